import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tempcore import comparison
from tempcore.book.sources import find_sources

DEFAULT = "With Student's t (our default)"


def test_hit_rates_of_known_normal_errors():
    shape, dims = (200, 175), ("seed", "year")
    study = xr.Dataset(
        {
            "error": (dims, np.random.default_rng(0).normal(size=shape)),
            "statistical": (dims, np.full(shape, 1.96 * 0.6)),
            "spatial": (dims, np.full(shape, 1.96 * 0.8)),
        },
        {"year": np.arange(1850, 2025)},
    )
    rates = comparison.hit_rates(study).iloc[:, 0]
    assert rates[DEFAULT] == pytest.approx(95, abs=0.7)
    assert rates["Spatial part alone"] == pytest.approx(88.3, abs=1)


def test_the_stored_study_is_what_the_library_gives_today():
    stored = pd.read_csv(find_sources() / "book/results/simulated_calibration.csv")
    study = stored.set_index(["seed", "year"]).to_xarray()
    assert study.sizes["seed"] >= 30
    again = comparison.calibration_study([int(study.seed[0])])
    xr.testing.assert_allclose(again, study.isel(seed=[0]), atol=0.01, rtol=0.05)
    assert comparison.hit_rates(study).loc[DEFAULT].iloc[::2].between(90, 99).all()
