import pytest
import xarray as xr

from tempcore import berkeley, templs, variables
from tempcore.extract import at_place, extract


def test_the_table_has_every_variable_of_both_methods_and_no_other(earth, settings, globe):
    quick = {"start": 1985, "uncertainty": True, "settings": templs.Settings(fem_divisions=4)}
    made = (globe, templs.fit(earth.stations, **quick), extract(globe, region="Peru", start=1970))
    made += (at_place(globe, (50, 20)), berkeley.fit(earth.stations, start=1988, settings=settings))
    found = {name for each in made for name in each}
    own = {name if name in variables.TABLE else name.removeprefix("land_") for name in found}
    listed = {name for name, row in variables.TABLE.items() if row.belongs_to != "other"}
    # `absolute` and `with_sea_mean` add the rest.
    assert own ^ listed == {"stand_in", *(f"{x}temperature" for x in ("", *variables.MEANS))}
    for result in (berkeley.land_part(globe), *made[1:]):
        for name, values in result.items():
            assert " ".join(values.dims) == variables.TABLE[name].axes, name


def test_a_users_own_series_is_not_passed_off_as_another_areas(land):
    marked = land.assign(smooth=land.anomaly.rolling(time=3).mean())
    xr.testing.assert_equal(extract(marked, season="JJA").smooth.variable, marked.smooth.variable)
    assert "smooth" not in extract(marked, region="Peru")


def test_a_variable_is_labelled_by_its_row():
    theta = variables.labelled("theta", [1.0], comment="ours")
    assert theta.dims == ("time",) and (theta.attrs["units"], theta.attrs["comment"]) == (
        "degC",
        "ours",
    )
    with pytest.raises(KeyError):
        variables.labelled("unheard_of", 1)
