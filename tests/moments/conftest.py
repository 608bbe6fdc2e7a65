import numpy as np
import pytest

from tempcore.stations import station_dataset


@pytest.fixture(scope="session")
def weather():
    """Simulated stations of unit variance, every pair of which has the same correlation."""

    def make(n, months=732, correlation=0.6, seed=0):
        rng = np.random.default_rng(seed)
        shared, local = rng.normal(size=months), rng.normal(size=(n, months))
        return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * local

    return make


@pytest.fixture(scope="session")
def in_boxes():
    """A station dataset with each array's rows in a 5° box of their own, eastwards from 0°."""

    def make(*boxes, first_month="1950-01", **options):
        lon = np.concatenate([5 * k + np.linspace(1, 4, len(box)) for k, box in enumerate(boxes)])
        values = np.concatenate(boxes)
        return station_dataset(values, first_month=first_month, lat=42, lon=lon, **options)

    return make
