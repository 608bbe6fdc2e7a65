import json
from dataclasses import dataclass

import numpy as np

from tempcore import __version__, provenance, results
from tempcore.stations import station_dataset


@dataclass(frozen=True)
class Settings:
    reach: float = 3.0


def result_of(level, first_month):
    stations = station_dataset(
        [level], first_month=first_month, lat=1, lon=2, simulated=True, inputs=[{"sha256": "ab"}]
    )
    return results.temperature_result(
        level,
        np.ones(level.size),
        stations,
        method="test",
        settings=Settings(),
        domain="somewhere",
        baseline=None,
    )


def test_a_result_is_on_the_baseline_whatever_the_levels_zero():
    level = np.repeat(np.arange(1961.0, 1992), 12)[:-1]
    result = result_of(level + 50, "1961-01")
    np.testing.assert_allclose(result.anomaly, level - 1975.5)
    np.testing.assert_allclose(result.annual_anomaly[-2:], [14.5, np.nan])
    assert result.ten_year_anomaly.sel(year=1965) == -10
    assert result.anomaly.units == "degC"


def test_a_result_says_how_it_was_made():
    result = result_of(np.zeros(360), "1961-01")
    assert json.loads(result.settings) == {"reach": 3.0}
    assert (result.tempcore_version, result.simulated) == (__version__, 1)
    assert provenance.inputs(result) == [{"sha256": "ab"}]
    assert (result.baseline, provenance.notices(result)) == ("1961-1990", [])


def test_a_fallback_baseline_is_recorded_with_a_notice():
    result = result_of(np.zeros(60), "2010-01")
    assert result.baseline == "2010-2014"
    assert "2010-2014" in provenance.notices(result)[0]
