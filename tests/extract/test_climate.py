import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from tempcore import berkeley, provenance
from tempcore.extract import climate, extract, normals_table
from tempcore.extract.climate import LocalClimate, Sites
from tempcore.extract.heights import heights_notice, usable_heights
from tempcore.extract.normals import Normals
from tempcore.sphere.domain import make_domain
from tempcore.sphere.surface import elevation_at
from tempcore.stations import month_axis, station_dataset

CYCLE = -9 * np.cos(np.pi * np.arange(12) / 6)


def alpine(count, seed=0):
    rng = np.random.default_rng(seed)
    lat, lon = rng.uniform(45.8, 47.5, count), rng.uniform(7, 13, count)
    return lat, lon, np.round(elevation_at(lat, lon) * rng.uniform(0.4, 1.1, count))


def truth(lat, lon, metres, lapse=-4.0):
    return (12 - 0.7 * (lat - 46) + np.sin(lon / 2) + lapse * metres / 1000)[:, None] + CYCLE


def known(lat, lon, metres, normals):
    return LocalClimate(lat, lon, metres, normals, np.zeros(lat.size))


def test_the_estimate_is_the_literal_kriging():
    where, target = alpine(12), Sites.at(*alpine(3, 1))
    local = known(*where, truth(*where))
    stations = local.sites

    def literal(a, i, b, j):
        km, total = 6371 * np.linalg.norm(a.points[i] - b.points[j]), climate.LEVEL**2
        for trait, size, reach, smooth in climate.FIELDS:
            fading = np.exp(-km / reach) * (1 + smooth * km / reach)
            total += size**2 * a.traits[i, trait] * b.traits[j, trait] * fading
        return total

    K = np.array([[literal(stations, i, stations, j) for j in range(12)] for i in range(12)])
    k = np.array([[literal(target, i, stations, j) for j in range(12)] for i in range(3)])
    kriged = k @ np.linalg.solve(K + climate.SITE_ERROR**2 * np.eye(12), local.departures)
    expected = climate.first_guess(target)[:, None] + kriged
    np.testing.assert_allclose(local.at(target).normals, expected, atol=1e-3)


@pytest.mark.parametrize("lapse", [-4.0, -8.0])
def test_the_lapse_rate_is_learnt_from_the_neighbours(lapse):
    where, wanted = alpine(120), alpine(60, 1)
    found = known(*where, truth(*where, lapse)).at(Sites.at(*wanted))
    misses = found.normals - truth(*wanted, lapse)
    assert np.sqrt(np.mean(misses**2)) < 0.2 and (abs(misses) < 2 * found.errors).all()
    assert found.lapse.mean() == pytest.approx(lapse, abs=0.8)


def test_a_station_with_a_wild_normal_is_distrusted(monkeypatch):
    where = alpine(60)
    normals, site = truth(*where), Sites.at(*(each[:1] for each in where))
    wrong = normals + 15 * (np.arange(60) == 0)[:, None]
    miss = abs(known(*where, wrong).at(site).normals - normals[0]).max()
    monkeypatch.setattr(climate, "WILD", np.inf)
    assert miss < 0.7 * abs(known(*where, wrong).at(site).normals - normals[0]).max()


def test_withheld_stations_have_no_say():
    where = alpine(60)
    normals, site = truth(*where), Sites.at(*(each[:1] for each in where))
    changed = normals + 3 * (np.arange(60) == 0)[:, None]
    first, second = (known(*where, each).at(site, 25) for each in (normals, changed))
    np.testing.assert_array_equal(first.normals, second.normals)
    assert first.error > known(*where, normals).at(site).error


def test_the_draws_give_a_mean_the_error_that_the_covariance_does(monkeypatch):
    monkeypatch.setattr(climate, "DRAWS", 1000)
    where, sites = alpine(15), Sites.at(*alpine(30, 1))
    local = known(*where, truth(*where))
    found = local.at(sites)
    weights = np.zeros((30, 15))
    np.put_along_axis(weights, np.argsort(local.rows)[found.rows], found.weights, axis=1)
    both = np.r_[found.scale @ weights, -found.scale] / 30
    everywhere = Sites(
        *(np.vstack([getattr(x, n) for x in (local.sites, sites)]) for n in vars(sites))
    )
    K = climate.covariance(everywhere, everywhere) + np.diag(np.r_[local.noise, np.zeros(30)])
    exact = np.sqrt(both @ K @ both + climate.SHARED_ERROR**2)
    assert local.error_draws(sites, found).mean(axis=0).std() == pytest.approx(exact, rel=0.15)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(1, 40), st.integers(0, 99), st.floats(-20, 20))
def test_order_does_not_matter_and_a_constant_passes_through(count, seed, shift):
    where, sites = alpine(count, seed), Sites.at(*alpine(4, 100))
    normals = truth(*where)
    order = np.random.default_rng(seed).permutation(count)
    first, second = known(*where, normals), known(*(x[order] for x in (*where, normals)))
    np.testing.assert_allclose(*(x.error_draws(sites, x.at(sites)) for x in (first, second)))
    moved = known(*where, normals + shift).at(sites).normals - first.at(sites).normals
    np.testing.assert_allclose(moved, shift, atol=0.01 + 0.03 * abs(shift))


def test_normals_are_of_the_last_site_and_resist_a_wild_report():
    time = xr.DataArray(month_axis("1951-01", 720), dims="time")
    field = np.random.default_rng(0).normal(0, 2, (1, 720))
    reports = np.repeat(np.tile(CYCLE, 60) + field, 2, axis=0)
    reports[0, :360] += 2
    reports[0, 700] = -65
    reports[1, 480:] = reports[1, 5::12] = np.nan
    normals = Normals.of(reports, field, np.zeros(2, int), time)
    np.testing.assert_allclose(normals.values[0], CYCLE, atol=0.01)
    assert np.isnan(normals.values[1]).tolist() == [month == 5 for month in range(12)]
    assert normals.closed.tolist() == [0, 20]


@pytest.mark.parametrize(
    ("factor", "words"),
    [(np.nan, "missing for 40 of 40"), (0, "0 where the terrain is high"), (3.28, "in feet")],
)
def test_bad_heights_get_a_notice(factor, words):
    lat, lon, metres = alpine(40)
    assert heights_notice(lat, lon, metres) is None
    assert words in heights_notice(lat, lon, metres * factor)


def test_a_height_of_zero_is_believed_on_a_coast():
    lat, lon = np.array([52.9, 46.8]), np.array([4.8, 9.8])
    heights, guessed = usable_heights(lat, lon, np.zeros(2))
    assert guessed.tolist() == [False, True] and heights[0] == 0 and heights[1] > 1500


@pytest.mark.parametrize("network", ["spread", "one town", "no heights"])
def test_the_levels_interval_holds_the_truth(network):
    (lat, lon, metres), region = alpine(14), "45.8,47.5,7,13"
    if network == "one town":
        lat, lon, metres = 47.3 + lat / 500, 8.4 + lon / 100, 400 + metres / 100
    values = np.tile(truth(lat, lon, metres, -5), 5)
    values += np.random.default_rng(0).normal(0, 0.2, values.shape)
    given_heights = metres * (np.nan if network == "no heights" else 1)
    stations = station_dataset(
        values, first_month="1961-01", lat=lat, lon=lon, elevation=given_heights
    )
    fit = berkeley.fit(stations, region=region, scalpel=False, uncertainty=False)
    for answer, area in ((fit, region), (extract(fit, region="46,47,9,11"), "46,47,9,11")):
        land = make_domain("land", area)
        true = land.shares @ truth(land.lat, land.lon, elevation_at(land.lat, land.lon), -5)
        assert abs(answer.absolute_mean - true.mean()) < answer.absolute_mean_uncertainty
        assert (answer.absolute_mean_uncertainty < 1) == (network == "spread")
        table = normals_table(answer)
        assert (abs(table.normal - true) < table.uncertainty).all()
    said = any("heights" in notice for notice in provenance.notices(fit))
    assert said == (network == "no heights")
