"""The page "How much has my country warmed?", opened from the disk, against the stored results."""

import json
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tempcore.book.sources import find_sources
from tempcore.sphere.countries import countries

BOOK = os.environ.get("TEMPCORE_BOOK")
pytestmark = pytest.mark.skipif(not BOOK, reason="TEMPCORE_BOOK does not name a built book")

STORED = json.loads((find_sources() / "book/results/my_country_series.json").read_bytes())
COLUMNS = ["anomaly", "uncertainty", "n_stations", "constrained"]
NAMES = {country.code: country.name for country in countries()}
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}

PIXEL = """place => {
    const map = document.getElementById("country-map");
    map.scrollIntoView({ block: "center", behavior: "instant" });
    const [x, y] = map._fullLayout.geo._subplot.projection(place);
    const box = map.getBoundingClientRect();
    return [box.x + x, box.y + y];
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
        page.locator("#country-map .choroplethlocation").first.wait_for()
        return page

    yield opened
    for context in contexts:
        context.close()
    assert faults == []


def stored(code):
    own = STORED["countries"][code]
    return pd.DataFrame({name: own[name] for name in COLUMNS}, STORED["years"], dtype=float)


def numbers(text):
    found = re.findall(r"[−+]?\d[\d,]*(?:\.\d+)?", text)
    return [float(each.replace("−", "-").replace(",", "")) for each in found]


def assert_shows(page, code, since=1960):
    """Every number in the words, the chart and the table is the stored one, or follows from it."""
    expect(page.locator("#country-name")).to_have_text(NAMES[code])
    expect(page.get_by_role("combobox", name="Country")).to_have_value(NAMES[code])
    rows, last = stored(code), STORED["years"][-1]
    period = STORED["periods"].index(f"{since}-{last}")
    trend, width = (STORED["countries"][code][x][period] for x in ("trend", "trend_uncertainty"))
    firm = rows.anomaly.where(rows.constrained >= 0.5)

    centuries = (last - since) / 100
    answer = numbers(page.locator("#country-answer").text_content())
    assert answer == pytest.approx([trend * centuries, width * centuries, since], abs=0.0051)
    facts = [numbers(text) for text in page.locator("#country-facts b").all_text_contents()]
    assert facts[0] == [trend, width]
    assert facts[1] == pytest.approx([rows.anomaly.iloc[-10:].mean()], abs=0.0051)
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
    used = rows.anomaly.loc[since:].dropna()
    line = np.polyval(np.polyfit(used.index, used, 1), [since, last])
    assert traces["trend"]["y"] == pytest.approx(line, abs=0.01)

    cells = page.locator("#country-rows tr:first-child > *").all_text_contents()
    assert numbers(" ".join(cells)) == pytest.approx([last, *rows.loc[last] * [1, 1, 1, 100]])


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
        page.mouse.click(*page.evaluate(PIXEL, list(place)), delay=80)
        assert_shows(page, code)
    page.mouse.click(*page.evaluate(PIXEL, [-130, -45]), delay=80)  # open sea
    page.get_by_role("radio", name="1979").check()
    assert_shows(page, "MUS", 1979)
    page.get_by_role("combobox").click()
    expect(page.get_by_role("option")).to_have_count(len(STORED["countries"]))
    page.get_by_role("option", name="Japan").click()
    assert_shows(page, "JPN", 1979)
    assert_downloads(page, "JPN", lambda link: link.click())

    coloured = page.evaluate("document.getElementById('country-map').data[0]")
    assert len(coloured["z"]) > 150
    assert coloured["z"] == [STORED["countries"][c]["trend"][-1] for c in coloured["locations"]]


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

    spellings = {"cote d’iv": "CIV", "de": "DEU", "Niger": "NER", "Swizerland": "CHE", "usa": "USA"}
    for text, code in spellings.items():
        keys.type(text)
        keys.press("Enter")
        expect(page.locator("#country-name")).to_have_text(NAMES[code])
    keys.type("qqq")
    expect(page.locator("#search-status")).to_contain_text("No country matches")
    for key in ("Enter", "Escape", "Tab", "ArrowLeft"):
        keys.press(key)
    assert_shows(page, "USA", 1900)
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
    page.touchscreen.tap(*page.evaluate(PIXEL, [134, -25]))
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
