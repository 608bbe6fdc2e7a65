from dataclasses import replace

import literal
import numpy as np
import pytest
import xarray as xr

from tempcore import berkeley, provenance, series
from tempcore.berkeley.errors.spatial import WeatherByCell, add_spatial_error
from tempcore.kriging import compact_order
from tempcore.simulate import simulate_earth
from tempcore.sphere.geometry import even_points
from tempcore.stations import month_axis

YEARS, CELLS = 12, 80


@pytest.fixture(scope="module")
def case():
    rng = np.random.default_rng(0)
    points = even_points(CELLS * 8)[:CELLS]
    area = rng.dirichlet(np.full(CELLS, 5))
    W = rng.normal(size=(CELLS, 12 * YEARS)).astype(np.float32)
    late = W[:, 48:].reshape(CELLS, 8, 12)
    W[:, 48:] = (late - late.mean(axis=1, keepdims=True)).reshape(CELLS, -1)
    F = rng.random(W.shape, np.float32)
    cells = WeatherByCell(points[compact_order(points)], area, area, W, F)
    bare = xr.Dataset(
        {"anomaly": ("time", np.zeros(12 * YEARS))}, {"time": month_axis("1991-01", 12 * YEARS)}
    )
    return (
        cells,
        bare,
        add_spatial_error(bare, cells, berkeley.Settings(reference_period=(1995, 2002))),
    )


def test_empirical_error_equals_eq_39_and_40(case):
    cells, _, result = case
    a, W, F = cells.land, cells.weather, cells.coverage

    def tau(j, m):
        return (a * F[:, j] * W[:, m]).sum() / (a * F[:, j]).sum()

    for j in (0, 17, 100):
        sample = [m for m in range(48, 12 * YEARS) if m % 12 == j % 12]
        sigma = np.sqrt(np.mean([(tau(j, m) - tau(m, m)) ** 2 for m in sample]))
        assert np.sqrt((result.spatial_error[:, j] ** 2).mean()) == pytest.approx(sigma, rel=1e-4)


def test_a_pattern_that_the_sample_years_share_is_no_error(case):
    cells, bare, result = case
    fixed = np.tile(np.random.default_rng(2).normal(0, 3, (CELLS, 12)), YEARS).astype(np.float32)
    settings = berkeley.Settings(reference_period=(1995, 2002))
    shifted = add_spatial_error(bare, replace(cells, weather=cells.weather + fixed), settings)
    xr.testing.assert_allclose(shifted, result, atol=1e-5)


def test_analytic_error_equals_eq_41_to_43(case):
    cells, _, result = case
    a, W, F = cells.land, cells.weather[:, 48:], cells.coverage
    H = np.where(F[:, 48:] >= 0.4, F[:, 48:], 0)
    V = np.sqrt((H * (W / F[:, 48:]) ** 2).sum(axis=1) / H.sum(axis=1))
    R = literal.correlation(cells.points, cells.points) / berkeley.Correlation().at_zero
    terms = (a * V)[:, None] * (1 - F / (a @ F))
    sigma = np.sqrt(np.einsum("xt,xy,yt->t", terms, R, terms))
    np.testing.assert_allclose(result.analytic_spatial_uncertainty, 1.96 * sigma, rtol=1e-3)
    assert float(result.unseen_error) == pytest.approx(np.sqrt(np.mean(sigma[48:] ** 2)), rel=1e-3)


def test_without_the_sample_years_it_takes_the_best_covered_years_and_says_so():
    rng = np.random.default_rng(1)
    F = np.tile(np.where(np.arange(480) // 12 >= 20, 0.9, 0.3), (4, 1)).astype(np.float32)
    cells = WeatherByCell(
        even_points(4), np.full(4, 0.25), np.full(4, 0.25), rng.normal(size=F.shape), F
    )
    bare = xr.Dataset({"anomaly": ("time", np.zeros(480))}, {"time": month_axis("1901-01", 480)})
    result = add_spatial_error(bare, cells, berkeley.Settings())
    assert result.attrs["reference_period"] == "1921-1940"
    assert "lacks 1960-2010" in provenance.notices(result)[0]
    short = WeatherByCell(cells.points, cells.land, cells.region, cells.weather[:, :24], F[:, :24])
    too_short = add_spatial_error(bare.isel(time=slice(24)), short, berkeley.Settings())
    assert "spatial_error" not in too_short and "too short" in provenance.notices(too_short)[0]


def test_a_region_has_its_own_uncertainty():
    stations = simulate_earth(250, seed=6, start=1921, end=1990).stations
    settings = berkeley.Settings(cell_degrees=6, jackknife_groups=4, reference_period=(1961, 1990))
    europe, antarctica = (
        berkeley.fit(stations, region=region, field=False, settings=settings)
        for region in ("40,60,-5,30", "-90,-65")
    )
    early = {"year": slice(1921, 1950)}
    for name in ("annual_spatial_uncertainty", "annual_coverage_uncertainty"):
        assert antarctica[name].sel(early).mean() > 3 * europe[name].sel(early).mean()
    parts = [europe[f"{x}_uncertainty"] for x in ("statistical", "coverage", "homogenisation")]
    np.testing.assert_allclose(europe.uncertainty, np.hypot.reduce(parts), rtol=1e-3)
    assert europe.annual_uncertainty.mean() < series.annual_means(europe.uncertainty).mean()
