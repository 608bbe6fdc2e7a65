"""The stand-in for the sea's grid, and the part that gives the warming, on a simulated Earth."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tempcore import TempcoreError, berkeley, io, provenance, series
from tempcore.berkeley.ocean.stand_in import stand_in_parts, with_sea_mean
from tempcore.book.quoted import entry
from tempcore.book.real_record import headline
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.inputs import Inputs
from tempcore.extract import extract
from tempcore.fields import period_map
from tempcore.simulate import simulate_earth
from tempcore.uncertainty import difference_uncertainty

EARTH = simulate_earth(n_stations=100, start=1850, end=2010)
GRIDDED = slice("1900", "2002")
ADDED = [*range(1854, 1900), 2003, 2004]


@pytest.fixture(scope="module")
def fits():
    """The fit with all of the sea's grid, and the same with the globe blank in other years."""
    grid = EARTH.sst_grid.assign_attrs(simulated=0)  # so that it bears the sea's error
    settings = berkeley.Settings(cell_degrees=10, jackknife_groups=3, tolerance=0.02)
    whole = berkeley.fit(EARTH.stations, sst=grid, settings=settings)
    names = ("anomaly", "correction", "jackknife_anomaly", "coverage_error", "ensemble", "field")
    cut = whole.assign(
        whole[[n for n in names if n in whole]].sel(time=GRIDDED).reindex(time=whole.time)
    )
    return whole, provenance.with_notice(cut, "the sea temperatures lack some months")


@pytest.fixture(scope="module")
def sea():
    """As ERSST's, this mean counts the water under the ice."""
    sst = EARTH.sst_grid.sst.sel(time=slice("1854", "2004"))
    mean = sst.weighted(np.cos(np.radians(sst.lat))).mean(["lat", "lon"])
    about = {"label": "A mean", "surface": "ocean", "inputs": '[{"name": "mean.nc"}]'}
    return xr.Dataset({"anomaly": series.anomalies(mean, "1971-2000")}, attrs=about)


@pytest.fixture(scope="module")
def extended(fits, sea):
    return with_sea_mean(fits[1], sea)


def test_the_stand_in_gives_the_years_that_the_grid_would(fits, extended):
    assert extended.correction.notnull().equals(extended.anomaly.notnull())
    assert headline.stood_in(extended).tolist() == ADDED
    assert extended.annual_anomaly.dropna("year").year.values.tolist() == [*range(1854, 2005)]
    missed = (extended.annual_anomaly - fits[0].annual_anomaly).sel(year=ADDED)
    assert (missed**2).mean() ** 0.5 < 0.02
    assert abs(extended.correction - fits[0].correction).max() < 0.03


def test_the_years_of_the_grid_keep_their_values_and_their_errors(fits, extended):
    for name in ("anomaly", "correction", "uncertainty", "sea_error", "ensemble"):
        ours, theirs = (each[name].sel(time=GRIDDED) for each in (extended, fits[1]))
        np.testing.assert_allclose(ours, theirs, atol=1e-3, err_msg=name)


def test_the_added_years_are_about_as_uncertain_as_with_the_grid(fits, extended):
    ratio = (extended.annual_uncertainty / fits[0].annual_uncertainty).sel(year=ADDED)
    assert 0.85 < ratio.mean() < 1.25
    ours, theirs = (
        difference_uncertainty(x, "1995-2004", "1854-1900") for x in (extended, fits[0])
    )
    assert ours.total == pytest.approx(theirs.total, rel=0.2)


def test_a_worse_mean_widens_the_added_years_alone(fits, sea, extended):
    noise = np.random.default_rng(0).normal(0, 0.3, sea.sizes["time"] // 12).repeat(12)
    worse = with_sea_mean(fits[1], sea.assign(anomaly=sea.anomaly + noise))
    wider = worse.annual_uncertainty - extended.annual_uncertainty
    assert wider.sel(year=ADDED).min() > 0.02
    assert abs(wider.drop_sel(year=ADDED)).max() < 1e-6


def test_the_scale_and_the_zero_of_the_mean_do_not_matter(fits, sea, extended):
    other = with_sea_mean(fits[1], sea.assign(anomaly=3 + sea.anomaly / 2))
    np.testing.assert_allclose(other.anomaly, extended.anomaly, atol=1e-5)


def test_the_air_over_the_ice_is_the_nearest_lands(fits, sea):
    polar = fits[1].land_field + (abs(fits[1].land_lat) > 50) * (fits[1].time.dt.year < 1900)
    before, after = (stand_in_parts(x, sea)[0] for x in (fits[1], fits[1].assign(land_field=polar)))
    ice = fits[1].weight * (1 - fits[1].land_fraction) * (1 - fits[1].water_share.fillna(0))
    rise = (after - before).sel(time="1880")
    np.testing.assert_allclose(rise, ice.sum(["lat", "lon"]), rtol=0.1)


def test_the_longer_result_says_so_has_no_maps_and_answers_again(extended, tmp_path):
    said = " ".join(provenance.notices(extended))
    assert "A mean stands in" in said and "576 months" in said and "temperatures lack" not in said
    assert provenance.inputs(extended)[-1] == {"name": "mean.nc"}
    with pytest.raises(TempcoreError, match="no field"):
        period_map(extended, 1880)
    io.save_result(extended, tmp_path / "result.nc")
    summer = extract(tmp_path / "result.nc", season="JJA", baseline="1854-1900")
    assert summer.stand_in.sum() == 576
    assert abs(summer.annual_anomaly.sel(year=slice(1854, 1900)).mean()) < 1e-6


def test_what_cannot_stand_in_is_refused(fits, sea):
    fit, year = fits[1], fits[1].time.dt.year
    for result, mean, why in (
        (berkeley.land_part(fit), sea, "whole globe"),
        (fit.drop_vars("field"), sea, "field=True"),
        (fit, sea.assign_attrs(surface="land"), "of the ocean"),
        (fit, sea.sel(time=slice("1980")), "lacks months of the base period"),
        (fit.assign(anomaly=fit.anomaly.where(year > 1990)), sea, "need 20 whole years"),
    ):
        with pytest.raises(TempcoreError, match=why):
            with_sea_mean(result, mean)


def written(fit, seas, root):
    """Run the part, with the fit's own years less 0.1 °C in place of IGCC's."""
    igcc = {}
    for name, annual in (("igcc", fit.annual_anomaly), ("igcc_land", fit.land_annual_anomaly)):
        annual = (annual - annual.sel(year=slice(1850, 1900)).mean() - 0.1).sel(year=slice(2004))
        igcc[name] = annual.to_dataset(name="annual_anomaly").assign_attrs(label=name)
    read = {"sea_means": seas, "igcc": igcc}
    inputs = Inputs(dict.fromkeys(read, "read"), None, read)
    inputs.blend = lambda: fit
    (out := root / "book" / "results").mkdir(parents=True)
    headline.write(inputs, Folder(out))
    return out


def test_with_the_whole_grid_nothing_stands_in(fits, sea, tmp_path):
    with pytest.raises(TempcoreError, match="too little of the global land"):
        headline.early_years(berkeley.land_part(fits[0]))
    # So few stations leave the early land unseen, which is beside the point here.
    seen = fits[0].assign(land_constrained_share=xr.ones_like(fits[0].land_constrained_share))
    out = written(seen, {"ersst": sea}, tmp_path)
    assert not any("†" in table.read_text("utf-8") for table in out.glob("*.md"))
    assert entry("warming_facts / Stand-in / Value", tmp_path) == "none"
    annual = pd.read_csv(out / "berkeley_global_annual.csv", index_col="year")
    np.testing.assert_allclose(annual.anomaly, fits[0].annual_anomaly, atol=1e-4)
    assert not annual.stand_in.any()
    for surface in ("ocean", "Land"):
        ours, theirs = (figure(surface, row, tmp_path) for row in ("Ours", "IGCC"))
        assert ours - theirs == pytest.approx(0.1, abs=0.011)


def test_every_row_that_rests_on_the_stand_in_is_marked(extended, tmp_path):
    Folder(tmp_path).series("globe", extended)
    for name, marked in (("annual", ADDED), ("ten_year", [*range(1858, 1904), 1998, 1999])):
        table = pd.read_csv(tmp_path / f"globe_{name}.csv")
        assert table.year[table.stand_in == 1].tolist() == marked


def test_a_sea_that_starts_late_needs_a_mean(fits, tmp_path):
    with pytest.raises(TempcoreError, match="does not reach back to 1854.*--sea-means"):
        written(fits[1], {}, tmp_path)


def figure(surface, row, root):
    return float(entry(f"warming / {surface} / {row} / Last ten / #1", root))
