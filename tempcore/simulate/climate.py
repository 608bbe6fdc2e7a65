"""The simulated climate: formulas that give the true temperature at any place and month."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage, signal

from tempcore.sphere.geometry import EARTH_RADIUS_KM, lat_lon
from tempcore.sphere.surface import SURFACE_GRID, land_fractions

LAPSE_RATE_PER_M = 0.0055
# Forced warming in °C at these years, joined by straight lines.
WARMING = {1750: -0.4, 1910: -0.38, 1942: -0.05, 1975: 0.0, 2025: 0.95, 2100: 2.4}
# The cooling in °C just after each great eruption. It fades over two years.
ERUPTIONS = {1815.3: 0.5, 1883.6: 0.3, 1902.8: 0.2, 1963.2: 0.2, 1982.3: 0.15, 1991.5: 0.35}
WAVES = 400
# Shorter waves than about 670 km are left to the stations' own noise.
LARGEST_WAVENUMBER = 60.0


@cache
def _continentality_grid() -> np.ndarray:
    land = land_fractions().reshape(SURFACE_GRID.shape)
    return ndimage.uniform_filter(land, 33, mode=("nearest", "wrap"))


def continentality(points: np.ndarray) -> np.ndarray:
    """The share of land within about 4° of each point: 0 in mid-ocean, 1 far inland."""
    return _continentality_grid().ravel()[SURFACE_GRID.cell_of(*lat_lon(points))].clip(0, 1)


def winter(points: np.ndarray) -> np.ndarray:
    """By point and calendar month: 1 in a polar midwinter, -1 in midsummer, 0 on the equator."""
    return np.outer(points[:, 2], np.cos(2 * np.pi * (np.arange(12) - 0.2) / 12))


@dataclass(frozen=True, eq=False)
class RandomField:
    """A field of unit variance: plane waves through the globe, with random monthly amplitudes.

    Its correlation is close to a Matérn function and longer east to west than north to south,
    so it is not the spherical, isotropic kernel that the kriging assumes.
    """

    wave_vectors: np.ndarray
    amplitudes: np.ndarray

    @classmethod
    def draw(cls, rng: np.random.Generator, months: int, length_km: float) -> "RandomField":
        """A field with this correlation length, with memory of months and of years."""
        vectors = rng.normal(size=(WAVES, 3)) / np.sqrt(rng.exponential(size=(WAVES, 1)))
        vectors *= np.array([0.92, 0.92, 1.15]) * EARTH_RADIUS_KM / length_km
        vectors *= np.minimum(1, LARGEST_WAVENUMBER / np.linalg.norm(vectors, axis=1))[:, None]
        fast, slow = (red_noise(rng, (2 * WAVES, months), memory) for memory in (0.2, 0.97))
        amplitudes = (np.sqrt(0.975) * fast + np.sqrt(0.025) * slow) / np.sqrt(WAVES)
        return cls(vectors, amplitudes.astype(np.float32))

    def waves(self, points: np.ndarray) -> np.ndarray:
        """The value of every wave at every point."""
        phase = (points @ self.wave_vectors.T).astype(np.float32)
        return np.hstack([np.cos(phase), np.sin(phase)])

    def at(self, points: np.ndarray) -> np.ndarray:
        """The field by point and month."""
        return self.waves(points) @ self.amplitudes


def red_noise(rng: np.random.Generator, shape: tuple[int, ...], memory: float) -> np.ndarray:
    """Noise of unit variance along the last axis, with this correlation from step to step."""
    shocks = rng.standard_normal(shape)
    shocks[..., 1:] *= np.sqrt(1 - memory**2)
    return signal.lfilter([1], [1, -memory], shocks)


@dataclass(frozen=True, eq=False)
class Climate:
    """Forced warming, a tropical oscillation and weather, from one January onwards."""

    warming: np.ndarray
    oscillation: np.ndarray
    weather: RandomField
    geography: RandomField

    @classmethod
    def draw(cls, rng: np.random.Generator, start: int, end: int) -> "Climate":
        """The climate of the years `start` to `end`."""
        years = start + (np.arange(12 * (end - start + 1)) + 0.5) / 12
        warming = np.interp(years, list(WARMING), list(WARMING.values()))
        for date, cooling in ERUPTIONS.items():
            warming -= cooling * (years > date) * np.exp(-np.abs(years - date) / 2)
        return cls(
            warming,
            red_noise(rng, years.shape, 0.92),
            RandomField.draw(rng, years.size, 1200),
            RandomField.draw(rng, 1, 2500),
        )

    def normals(self, points: np.ndarray, elevation: np.ndarray) -> np.ndarray:
        """The unchanging part of the temperature, by point and calendar month."""
        polar, inland = np.abs(points[:, 2]), continentality(points)
        annual = (
            27.5
            - (30 + 14 * inland) * polar**2.8
            - 9 * polar**24
            - LAPSE_RATE_PER_M * elevation
            + (0.7 + 1.8 * polar) * self.geography.at(points)[:, 0]
        )
        return annual[:, None] - (4 + 16 * inland)[:, None] * winter(points)

    def anomaly(self, points: np.ndarray) -> np.ndarray:
        """The changing part of the temperature, by point and month."""
        weather = self.weather.at(points).reshape(len(points), -1, 12)
        weather *= _weather_strength(points)[:, None, :].astype(np.float32)
        modes = _patterns(points) @ np.stack([self.warming, self.oscillation])
        return weather.reshape(len(points), -1) + modes.astype(np.float32)

    def mean_anomaly(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """`weights @ anomaly(points)`, without forming the field."""
        by_wave = (weights[:, None] * _weather_strength(points)).T @ self.weather.waves(points)
        amplitudes = self.weather.amplitudes.reshape(2 * WAVES, -1, 12)
        weather = np.einsum("mw,wym->ym", by_wave, amplitudes).ravel()
        return weather + weights @ _patterns(points) @ np.stack([self.warming, self.oscillation])


def _weather_strength(points: np.ndarray) -> np.ndarray:
    """The weather's standard deviation: greatest inland, near the poles and in winter."""
    polar, inland = points[:, 2] ** 2, continentality(points)
    annual = 0.35 + 0.3 * inland + (0.4 + 1.7 * inland) * polar + 0.9 * (1 - inland) * polar**6
    return annual[:, None] * (1 + 0.4 * winter(points))


def _patterns(points: np.ndarray) -> np.ndarray:
    """Where the warming falls (most on land and in the Arctic), and where the oscillation does."""
    x, y, z = points.T
    warming = 0.72 + 0.45 * continentality(points) + 2.2 * np.maximum(z, 0) ** 10
    pacific = np.exp(3 * (-0.7 * x - 0.7 * y - 1))
    return np.stack([warming, (0.13 + 0.8 * pacific) * np.exp(-((z / 0.4) ** 2))], axis=1)
