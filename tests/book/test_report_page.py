"""A report's page in Chromium, and the stored trials of its chance of a warmest year."""

import json
import re
from functools import reduce

import numpy as np
import pytest

from tempcore import provenance, templs
from tempcore.book.quoted import entry, numbers
from tempcore.book.real_record.year_chance import refitted_trials
from tempcore.report import monthly_report, write_report
from tempcore.simulate import simulate_earth
from tempcore.templs.network import usable_network

NAME = '<b id="name">A & {anomaly} $x_$</b>'
READ = """() => {
    const rest = document.body.cloneNode(true);
    rest.querySelectorAll("data").forEach(each => each.remove());
    return {
        shown: [...document.querySelectorAll("data")].map(each => [each.value, each.innerText]),
        rest: rest.textContent,
        images: [...document.images].filter(each => each.naturalWidth && each.alt).length,
        overflow: document.documentElement.scrollWidth - innerWidth,
    };
}"""


@pytest.fixture(scope="module")
def stations():
    return simulate_earth(120, 2, 1959, 1990).stations


@pytest.fixture(scope="module")
def written(stations, tmp_path_factory):
    result = templs.fit(stations, method="grid", uncertainty=True, stored_weights=False)
    other = (1.5 * result[["anomaly"]]).assign_attrs(label=NAME, surface="land")
    result = provenance.with_notice(result.assign_attrs(source=NAME), f"station {NAME} is odd")
    report = monthly_report(result, month="1990-07", published={"other": other})
    write_report(report, folder := tmp_path_factory.mktemp("report"), title=NAME)
    return folder


def disagreements(shown, stored):
    """The keys whose text on the page is not the JSON's value, to the digits that are shown."""
    for key, text in shown:
        parts = (int(part) if part.isdecimal() else part for part in key.split("."))
        value = reduce(lambda inside, part: inside[part], parts, stored)
        if isinstance(value, str):
            agrees = text.replace("–", "-") == value.replace("–", "-")
        else:
            digits = re.search(r"-?[\d.]+", text.replace("−", "-").replace(",", ""))[0]
            value = (abs(value) if key == "change" else value) * (100 if "%" in text else 1)
            gap, step = value - float(digits), 10.0 ** -len(digits.partition(".")[2])
            sides = {"under": gap < 0, "over": gap > 0}
            agrees = sides.get(text.split()[0], abs(gap) <= 0.5001 * step)
        if not agrees:
            yield key


@pytest.mark.parametrize(("width", "media"), [(1280, "screen"), (320, "screen"), (680, "print")])
def test_the_pages_numbers_are_those_of_the_json(browser, written, width, media):
    page, asked = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("request", lambda request: asked.append(request.url))
    page.emulate_media(media=media)
    page.goto(address := (written / "index.html").as_uri())
    found, stored = page.evaluate(READ), json.loads((written / "report.json").read_text())

    assert list(disagreements(found["shown"], stored)) == []
    keys = {"anomaly", "uncertainty", "change", "rank", "n_stations", "season", "year_to_date"}
    keys |= {"chance_warmest_year", "published.0.anomaly"}
    moved = {key: stored[key] + 1 for key in keys if key in stored}
    assert keys <= dict(found["shown"]).keys()
    assert set(disagreements(found["shown"], stored | moved)) == set(moved)
    assert re.findall(r"\d+", found["rest"]) == ["95"]
    assert ("down" if stored["change"] < 0 else "up") in found["rest"].split()

    assert not page.query_selector("#name") and page.title() == f"{NAME}: July 1990"
    assert page.inner_text("body").count(NAME) == 4 and "SIMULATED DATA" in found["rest"]
    assert found["images"] == 4 and found["overflow"] <= 0
    assert [url for url in asked if not url.startswith("data:")] == [address]


def test_a_refitted_trial_is_the_report_of_a_fit_cut_at_its_month(stations):
    trials = refitted_trials(usable_network(stations, None, None, None), 1989)
    cut = templs.fit(stations.sel(time=slice(None, "1989-04")), field=False)
    found, trial = monthly_report(cut).numbers, trials.set_index(["year", "month"]).loc[1989, 4]
    margin = found["expected_year"] - found["warmest_years"][0]["anomaly"]
    np.testing.assert_allclose(
        [trial.chance, trial.uncertainty, trial.expected - trial.record],
        [found["chance_warmest_year"], found["expected_year_uncertainty"], margin],
        atol=1e-4,
    )
    assert len(trials) == 22


def test_claim_the_globes_chances_hold_and_the_lands_are_too_low():
    def ratio(area, rows):
        came, promised = (
            sum(int(entry(f"year_chance_bins / {row} / {area} / #{nth}")) for row in rows)
            for nth in (1, 2)
        )
        return came / promised

    ranges, scores = numbers("year_chance_bins").index, numbers("year_chance_scores")
    assert ratio("Globe", ranges) == pytest.approx(1, abs=0.1)
    assert ratio("Land", ranges) > 1.2 and ratio("Continents", ranges) > 1.2
    assert ratio("Land", ranges[1:3]) == pytest.approx(2, abs=0.5)
    held = scores["Inside the 95 % interval (%)"]
    assert held["Land"] < 93 <= held["Globe"] <= 97
