"""The page "How much has my country warmed?", opened from the disk, against the stored results."""

import json
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from playwright.sync_api import expect

from tempcore.book.sources import find_sources
from tempcore.sphere.countries import countries

BOOK = os.environ.get("TEMPCORE_BOOK")
pytestmark = pytest.mark.skipif(not BOOK, reason="TEMPCORE_BOOK does not name a built book")

STORED = json.loads((find_sources() / "book/results/my_country_series.json").read_bytes())
PLACES = STORED["countries"] | STORED["states"] | STORED["cities"]
COLUMNS = ["anomaly", "uncertainty", "n_stations", "constrained"]
NAMES = {country.code: country.name for country in countries()} | {
    "GB-ENG": "England, United Kingdom",
    "GB-SCT": "Scotland, United Kingdom",
    "US-GA": "Georgia, United States",
    "Munich, DE-BY": "Munich, Germany",
}
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}

ROBINSON = pyproj.Proj("+proj=robin +R=1")
HALF_WIDTH = ROBINSON(180, 0)[0]
MAP_BOX = """() => {
    const map = document.querySelector("#country-map svg");
    map.scrollIntoView({ block: "center", behavior: "instant" });
    const [shown, box] = [map.viewBox.baseVal, map.getBoundingClientRect()];
    const sea = map.querySelector(".map-sea").getBBox();
    const scale = box.width / shown.width;
    return [box.x - scale * shown.x, box.y - scale * shown.y, scale * sea.width];
}"""
NOTE_CHOICES = """() => {
    window.choices = [];
    const name = document.getElementById("country-name");
    addEventListener("click", () => choices.push(name.textContent));
}"""
TRACES = """() => Object.fromEntries(
    document.getElementById("country-chart").data.map(({ name, x, y, z }) => [name, { x, y, z }])
)"""


@pytest.fixture
def visit(browser):
    """Opens the page. Any error, and any request that leaves the disk, fails the test."""
    faults, contexts = [], []

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    def opened(query="", **device):
        usual = {"viewport": {"width": 1280, "height": 900}, "locale": "en-NZ"}
        contexts.append(browser.new_context(**usual | device, offline=True))
        contexts[-1].route(re.compile("^https?:"), refuse)
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.goto(Path(BOOK, "book/real_record/my_country.html").resolve().as_uri() + query)
        page.locator("#country-map [data-code=BRA]").wait_for()
        return page

    yield opened
    for context in contexts:
        context.close()
    assert faults == []


def stored(code):
    own, years = PLACES[code], np.array(STORED["years"])
    counts = sum((years >= first) & (years <= last) for first, last in own["years_that_count"])
    columns = {name: own[name] for name in COLUMNS} | {"counts": counts}
    return pd.DataFrame(columns, years, dtype=float)


def pixel(page, lon, lat):
    (left, top, width), (x, y) = page.evaluate(MAP_BOX), ROBINSON(lon, lat)
    return left + x * width / (2 * HALF_WIDTH), top - y * width / (2 * HALF_WIDTH)


def choose(page, text, *keys):
    page.get_by_role("combobox").fill(text)
    for key in (*keys, "Enter"):
        page.keyboard.press(key)


def numbers(text):
    found = re.findall(r"[−+]?\d[\d,]*(?:\.\d+)?", text)
    return [float(each.replace("−", "-").replace(",", "")) for each in found]


def assert_shows(page, code, since=1960):
    """Every number in the words, the chart and the table is the stored one, or follows from it."""
    expect(page.locator("#country-name")).to_have_text(NAMES[code])
    expect(page.get_by_role("combobox", name="Country")).to_have_value(NAMES[code])
    rows, last = stored(code), STORED["years"][-1]
    period = STORED["periods"].index(f"{since}-{last}")
    trend, width = (PLACES[code][x][period] for x in ("trend", "trend_uncertainty"))
    added = PLACES[code].get("trend_correction", [])[period : period + 1]
    firm = rows.anomaly.where(rows.counts == 1)
    used = firm.loc[since:].dropna()
    start, end = used.index[[0, -1]]

    change, error, *corrected = np.array([trend, width, *added]) * (end - start) / 100
    answer = numbers(page.locator("#country-answer").text_content())
    assert answer == pytest.approx([change, error, start, *corrected], abs=0.0051)
    facts = [numbers(text) for text in page.locator("#country-facts b").all_text_contents()]
    assert numbers(page.locator("#country-facts dd").first.text_content()) == [trend, width, *added]
    assert facts[1] == pytest.approx([used.iloc[-10:].mean()], abs=0.0051)
    assert facts[2:] == [list(firm.index[firm == firm.max()]), [rows.n_stations[last]]]

    traces = page.evaluate(TRACES)
    assert traces["curve"]["x"] == traces["stripes"]["x"] == STORED["years"]
    for drawn in (traces["curve"]["y"], traces["stripes"]["z"][0]):
        np.testing.assert_array_equal(np.array(drawn, float), firm)
    assert traces["stations"]["y"] == list(rows.n_stations)
    band = pd.Series(traces["band"]["y"], dtype=float).groupby(np.array(traces["band"]["x"], float))
    known = rows.dropna()
    np.testing.assert_allclose(band.max(), known.anomaly + known.uncertainty, atol=1e-9)
    np.testing.assert_allclose(band.min(), known.anomaly - known.uncertainty, atol=1e-9)
    line = np.polyval(np.polyfit(used.index, used, 1), [start, end])
    assert traces["trend"]["y"] == pytest.approx(line, abs=0.01)

    cells = page.locator("#country-rows tr:first-child > *").all_text_contents()
    assert numbers(" ".join(cells)) == pytest.approx(
        [last, *rows.loc[last, COLUMNS] * [1, 1, 1, 100]]
    )


def assert_downloads(page, code, press):
    with page.expect_download() as download:
        press(page.get_by_role("link", name="Download the CSV"))
    assert download.value.suggested_filename == f"tempcore_{code}.csv"
    table = pd.read_csv(download.value.path(), index_col="year")
    assert set(table.pop("region")) == {NAMES[code]}
    assert set(table.pop("baseline")) == {"1961-1990"}
    pd.testing.assert_frame_equal(table.astype(float), stored(code), check_names=False)


def test_built_countries_are_picked_with_the_mouse(visit):
    page = visit()
    assert_shows(page, "NZL")  # from the browser's language
    places = {"BRA": (-52, -10), "DEU": (10, 51), "USA": (-152, 65), "MUS": (57.57, -20.28)}
    for code, place in places.items():
        page.mouse.click(*pixel(page, *place), delay=80)
        assert_shows(page, code)
    page.mouse.click(*pixel(page, -130, -45), delay=80)  # open sea
    page.get_by_role("radio", name="1979").check()
    assert_shows(page, "MUS", 1979)
    page.get_by_role("combobox").click()
    expect(page.get_by_role("option")).to_have_count(len(STORED["countries"]))
    page.get_by_role("option", name="Japan").click()
    assert_shows(page, "JPN", 1979)
    assert_downloads(page, "JPN", lambda link: link.click())

    page.mouse.move(*pixel(page, 10, 51))
    germany = PLACES["DEU"]
    tip = numbers(page.locator(".map-tip").text_content())
    assert tip == [germany["trend"][-1], germany["trend_uncertainty"][-1]]
    # The faster a country warms, the darker its red.
    fill = "code => getComputedStyle(document.querySelector(`path[data-code=${code}]`)).fill"
    codes = sorted(("DEU", "BRA", "IND", "CAN"), key=lambda code: PLACES[code]["trend"][-1])
    greens = [numbers(page.evaluate(fill, code))[1] for code in codes]
    assert greens == sorted(greens, reverse=True) and greens[0] > greens[-1]


@pytest.mark.parametrize(("device", "fewest"), [(PHONE, 100), ({}, 140)], ids=["phone", "desktop"])
def test_built_map_opens_every_country_that_is_large_enough_to_see(visit, device, fewest):
    # In so tall a window a choice scrolls nothing, and the map keeps its place.
    page = visit(**device | {"viewport": {"width": 360 if device else 1280, "height": 1100}})
    page.evaluate("Plotly.react = () => {}")  # the other tests read the chart, which is slow
    page.evaluate(NOTE_CHOICES)
    press = page.touchscreen.tap if device else page.mouse.click
    left, top, width = page.evaluate(MAP_BOX)
    one_pixel, tapped = 2 * HALF_WIDTH / width, []
    for country in countries():
        flat = shapely.transform(
            country.outline.segmentize(1), lambda x: np.column_stack(ROBINSON(*x.T))
        )
        largest = max(shapely.get_parts(flat), key=lambda piece: piece.area)
        radius = shapely.maximum_inscribed_circle(largest, one_pixel / 10)
        # It is large enough if it holds a disc two pixels wide, whose centre is tapped.
        if radius.length >= one_pixel:
            x, y = radius.coords[0]
            press(left + x / one_pixel, top - y / one_pixel)
            tapped.append(country.name)
    assert page.evaluate("choices") == tapped
    assert len(tapped) >= fewest and {"Germany", "United Kingdom"} <= set(tapped)


def test_built_map_zooms_to_the_smallest_countries(visit):
    page = visit("?country=Austria", **PHONE)
    name, whole = page.locator("#country-name"), page.evaluate(MAP_BOX)[2]
    for _ in range(4):
        page.get_by_role("button", name="Zoom in").tap()
    choose(page, "Liechtenstein")
    for country, place in {"Switzerland": (8.8, 47), "Liechtenstein": (9.55, 47.14)}.items():
        page.touchscreen.tap(*pixel(page, *place))
        expect(name).to_have_text(country)

    # A drag moves the map and picks nothing.
    x, y = pixel(page, 8.8, 47)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 40, y + 20, steps=3)
    page.mouse.up()
    assert pixel(page, 8.8, 47) == pytest.approx((x + 40, y + 20), abs=1)
    expect(name).to_have_text("Liechtenstein")
    page.get_by_role("button", name="Whole world").tap()
    assert page.evaluate(MAP_BOX)[2] == pytest.approx(whole)

    # Two fingers that spread to three times their distance.
    (x, y), fingers = pixel(page, 35, 31), page.context.new_cdp_session(page)
    for kind, gap in ("Start", 20), ("Move", 40), ("Move", 60), ("End", 0):
        points = [{"x": x + side * gap, "y": y, "id": side + 1} for side in (-1, 1) if gap]
        fingers.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    assert page.evaluate(MAP_BOX)[2] == pytest.approx(3 * whole, rel=0.01)
    page.touchscreen.tap(*pixel(page, 34.8, 30.7))
    expect(name).to_have_text("Israel")


def test_built_search_finds_states_and_cities_and_takes_no_weak_guess(visit):
    page = visit()
    name, status = page.locator("#country-name"), page.locator("#search-status")
    for text, code in {"England": "GB-ENG", "München": "Munich, DE-BY"}.items():
        choose(page, text)
        assert_shows(page, code)
    spellings = {"Scotland": "GB-SCT", "Georgia": "GEO", "Georgia, US": "US-GA", "España": "ESP"}
    for text, code in (spellings | {"Leeds": "GB-ENG"}).items():
        choose(page, text)
        expect(name).to_have_text(NAMES[code])
    expect(status).to_contain_text("Leeds has no curve of its own")

    for guess in ("Siberia", "Korea", "Africa", "Swizerland"):
        choose(page, guess)
        expect(page.get_by_role("option").first).to_be_visible()
        expect(name).to_have_text(NAMES["GB-ENG"])
    expect(page.get_by_role("option").first).to_have_text(re.compile(r"Switz.*\d\s°C/century"))
    choose(page, "Swizerland", "ArrowDown")
    expect(name).to_have_text("Switzerland")


def test_built_history_and_links_keep_the_place(visit):
    page = visit(permissions=["clipboard-read", "clipboard-write"])
    choose(page, "Kenya")
    choose(page, "Munich")
    page.get_by_role("radio", name="1979").check()
    page.get_by_role("button", name="Copy a link").click()
    expect(page.locator("#link-status")).to_have_text("Copied.")
    link = page.evaluate("navigator.clipboard.readText()")
    page.go_back()
    assert_shows(page, "KEN")
    page.go_back()
    expect(page.locator("#country-name")).to_have_text("New Zealand")
    page.goto(link)
    assert_shows(page, "Munich, DE-BY", 1979)


def test_built_site_search_leads_to_the_country(browser):
    # Not by `visit`: from a disk, Sphinx's search logs that it cannot fetch its excerpts.
    page = browser.new_page(offline=True)
    page.goto(Path(BOOK, "search.html").resolve().as_uri() + "?q=Brazil")
    page.locator("#search-results").get_by_role("link", name="How much has my country").click()
    page.locator("#country-map [data-code=BRA]").wait_for()
    expect(page.locator("#country-name")).to_have_text("Brazil")
    page.close()


def test_built_countries_are_picked_with_the_keyboard(visit):
    page = visit()
    box, keys = page.get_by_role("combobox", name="Country"), page.keyboard
    box.focus()
    keys.type("united")
    expect(box).to_have_attribute("aria-expanded", "true")
    keys.press("ArrowDown")
    active = page.get_by_role("option", selected=True)
    expect(active).to_contain_text("United Kingdom")
    expect(box).to_have_attribute("aria-activedescendant", active.get_attribute("id"))
    keys.press("Enter")
    expect(box).to_have_attribute("aria-expanded", "false")
    assert_shows(page, "GBR")

    spellings = {"cote d’iv": "CIV", "de": "DEU", "Niger": "NER", "usa": "USA"}
    for text, code in spellings.items():
        keys.type(text)
        keys.press("Enter")
        expect(page.locator("#country-name")).to_have_text(NAMES[code])
    keys.type("qqq")
    expect(page.locator("#search-status")).to_contain_text("No place here is called")
    for key in ("Enter", "Escape", "Tab", "ArrowLeft"):
        keys.press(key)
    assert_shows(page, "USA", 1900)
    for _ in range(4):  # past the map's buttons
        keys.press("Tab")
    expect(page.get_by_role("link", name="Download the CSV")).to_be_focused()
    assert_downloads(page, "USA", lambda _: keys.press("Enter"))


def test_built_links_name_a_country(visit):
    page = visit("?country=south+korea&since=1979")
    assert_shows(page, "KOR", 1979)
    page.get_by_role("combobox").fill("Saint Helena")
    page.keyboard.press("Enter")
    assert page.url.endswith("?country=SHN&since=1979")
    page.reload()
    assert_downloads(page, "SHN", lambda link: link.click())  # its name holds a comma

    address = page.url.partition("?")[0]
    page.goto(f"{address}?country=AQ&since=1900")
    expect(page.locator("#country-answer")).to_have_text(
        "has too little data for a trend since 1900."
    )
    first = stored("ATA").n_stations.gt(0).idxmax()
    expect(page.locator("#country-note")).to_contain_text(f"before {first}")
    page.goto(f"{address}?country=<b>Atlantis&since=soon")
    expect(page.locator("#search-status")).to_contain_text("“<b>Atlantis”, which is not among")
    expect(page.locator("#country-card")).to_be_hidden()


def test_built_countries_are_picked_on_a_phone_in_either_theme(visit):
    page = visit(**PHONE)
    page.touchscreen.tap(*pixel(page, 134, -25))
    assert_shows(page, "AUS")
    page.get_by_role("combobox").tap()
    page.keyboard.type("south geo")
    page.get_by_role("option").first.tap()
    expect(page.locator("#country-name")).to_have_text(NAMES["SGS"])
    expect(page.locator("#country-answer")).to_be_in_viewport()
    page.get_by_text("Show every year's numbers").tap()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    for plot in ("map", "chart"):
        box = page.locator(f"#country-{plot} svg").first.bounding_box()
        assert box["width"] > 280 and box["x"] + box["width"] <= 360

    label = page.locator("#country-chart .annotation-text").first
    expect(label).to_have_css("fill", "rgb(34, 39, 46)")
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    expect(label).to_have_css("fill", "rgb(238, 241, 244)")


def test_built_pages_load_plotly_only_where_it_is_needed():
    loading = [
        page.name for page in Path(BOOK).rglob("*.html") if b"plotly.min" in page.read_bytes()
    ]
    assert loading == ["my_country.html"]
