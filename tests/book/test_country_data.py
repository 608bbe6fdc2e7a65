import json
import re
from functools import reduce

import numpy as np
import pytest
import shapely
import xarray as xr

from tempcore import TempcoreError, berkeley
from tempcore.answer import THIN_COVERAGE, Answer
from tempcore.berkeley.model import LEAST_COVERAGE
from tempcore.book import country_data, world_map
from tempcore.book.real_record import my_country, write_results
from tempcore.book.real_record.inputs import Inputs
from tempcore.book.sources import find_sources
from tempcore.extract import at_place, extract
from tempcore.extract.place import OWN_KM
from tempcore.simulate import simulate_earth
from tempcore.sphere.cities import find_city
from tempcore.sphere.countries import countries, country_at, country_of
from tempcore.sphere.states import states
from tempcore.uncertainty import trend_uncertainty

STORED = find_sources() / "book/results/my_country_series.json"


def years_that_count(row):
    return [year for first, last in row["years_that_count"] for year in range(first, last + 1)]


def test_the_part_stores_what_extract_answers(tmp_path, monkeypatch):
    stations = simulate_earth(60, start=1971, end=1990).stations
    # Germany's stations open late.
    stations.value[country_at(stations.lat, stations.lon) == "DEU", :36] = np.nan
    # A break to correct.
    stations.value[0, 120:] += 3
    land, munich = berkeley.fit(stations), find_city("Munich")[0]
    monkeypatch.setattr(my_country, "countries", lambda: map(country_of, ("DEU", "MLT")))
    monkeypatch.setattr(my_country, "large_cities", lambda: [munich])
    monkeypatch.setattr(my_country, "states", lambda: [x for x in states() if x.code == "DE-BY"])
    monkeypatch.setattr(Inputs, "land", lambda _: land)
    write_results(Inputs({}), tmp_path, ["my_country"])

    page = country_data.for_page(tmp_path / STORED.name)
    assert page["simulated"] and page["periods"] == ["1971-1990", "1979-1990"]
    assert [each["name"] for each in page["places"]] == ["Germany", "Malta", "Munich", "Bavaria"]
    asked = [extract(land, region=region) for region in ("DEU", "MLT", "Bavaria")]
    asked.insert(2, at_place(land, "Munich", normals=False))
    for shown, direct in zip(page["places"], asked, strict=True):
        answer = Answer(direct)
        assert page["years"] == list(direct.year) and page["baseline"] == direct.baseline
        assert years_that_count(shown) == list(answer.years)
        assert shown["n_stations"] == list(answer.most_in_year(answer.stations))
        trends = [trend_uncertainty(answer.counted, period) for period in page["periods"]]
        np.testing.assert_allclose(shown["trend"], [x.value for x in trends], atol=0.0051)
        widths = [each.total for each in trends]
        np.testing.assert_allclose(shown["trend_uncertainty"], widths, atol=0.0051)
        added = [each.correction for each in trends]
        np.testing.assert_allclose(shown["trend_correction"], added, atol=0.0051)
        for name in ("anomaly", "uncertainty"):
            np.testing.assert_allclose(shown[name], 100 * direct[f"annual_{name}"], atol=0.51)
    germany, _, _, bavaria = page["places"]
    assert years_that_count(germany)[0] >= 1974 > page["years"][0]
    assert any(germany["trend_correction"])
    assert "Nuremberg" in bavaria["towns"] and "Hamburg" in germany["towns"]


def test_a_gap_is_stored_as_null_and_text_cannot_end_the_script(tmp_path):
    table = xr.Dataset(
        dict.fromkeys(country_data.ANNUAL, (("year", "region"), [[np.nan], [1.234]]))
        | dict.fromkeys(country_data.BY_PERIOD, (("region", "period"), [[2.0]]))
        | {"counts": (("year", "region"), [[False], [True]])},
        {"year": [2000, 2001], "period": ["2000-2001"], "code": ("region", ["FJI"])},
        {"baseline": "</script>"},
    )
    country_data.save(table, tmp_path / "one.json")
    script = country_data.as_script(country_data.for_page(tmp_path / "one.json"))
    page = json.loads(re.fullmatch("<script[^<>]*>([^<]*)</script>", script)[1])
    (fiji,) = page["places"]
    assert page["baseline"] == "</script>" and fiji["trend_correction"] == [2]
    assert fiji["anomaly"] == [None, 123] and fiji["years_that_count"] == [[2001, 2001]]


def test_the_first_format_opens_and_counts_from_the_first_station(tmp_path):
    (tmp_path / "old.json").write_text(
        '{"format":1,"simulated":false,"baseline":"1961-1990","years":[2000,2001,2002,2003,2004],'
        '"periods":["2000-2004"],"countries":{"FJI":{"anomaly":[0.1,0.2,0.3,0.4,null],'
        '"uncertainty":[1,1,1,1,null],"n_stations":[0,1,0,0,1],"constrained":[1,1,0.4,1,null],'
        '"trend":[10],"trend_uncertainty":[1]}}}'
    )
    (fiji,) = country_data.for_page(tmp_path / "old.json")["places"]
    assert years_that_count(fiji) == [2001, 2003] and fiji["anomaly"] == [10, 20, 30, 40, None]


@pytest.mark.parametrize(
    ("stored", "message"),
    [({"format": 3}, "has format 3"), ({"format": 1, "countries": {"ZZZ": {}}}, "lacks: ZZZ")],
)
def test_data_that_this_version_cannot_show_are_refused(tmp_path, stored, message):
    (tmp_path / "other.json").write_text(json.dumps(stored))
    with pytest.raises(TempcoreError, match=message):
        country_data.for_page(tmp_path / "other.json")


def drawn_area(path):
    """The area that an SVG path of rings fills."""
    steps = (re.findall(r"-?\d+", ring) for ring in path.split("z")[:-1])
    rings = [shapely.Polygon(np.array(x, int).reshape(-1, 2).cumsum(axis=0)) for x in steps]
    return reduce(shapely.symmetric_difference, [ring.buffer(0) for ring in rings]).area


def test_the_stored_results_hold_every_place_with_a_shape_or_a_dot():
    page = country_data.for_page(STORED)
    assert not page["simulated"] and len(country_data.as_script(page).encode()) < 3.2e6
    areas = [*countries(), *my_country.large_cities(), *states()]
    for shown, area in zip(page["places"], areas, strict=True):
        assert shown["code"] == area.code
        if not shown["dot"]:
            true = shapely.transform(area.outline.segmentize(1), world_map._projected)
            assert 0.6 < drawn_area(shown["outline"]) / true.area < 1.15, area.name


def test_claim_the_pages_thresholds_are_the_librarys():
    assert (THIN_COVERAGE, LEAST_COVERAGE, OWN_KM) == (0.5, 0.2, 100)


def test_claim_the_band_is_wider_where_nothing_is_observed():
    antarctica = json.loads(STORED.read_bytes())["countries"]["ATA"]
    widths, seen = (np.array(antarctica[name]) for name in ("uncertainty", "constrained"))
    assert widths[seen < 0.1].min() > np.median(widths[seen > 0.9])
