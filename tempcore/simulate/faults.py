"""What goes wrong at simulated stations: noise, steps, drifts and outliers."""

from dataclasses import dataclass

import numpy as np

from tempcore.simulate.climate import red_noise


@dataclass(frozen=True)
class Faults:
    """The faults to plant. Changing one kind leaves the draws of all the others as they were."""

    #: The typical station's monthly noise, in °C. Stations differ by a factor of about 1.4.
    noise: float = 0.35
    #: The share of stations that have steps, as from moves and new instruments.
    step_share: float = 0.5
    #: The mean time between steps at such a station, in years.
    step_interval: float = 35.0
    #: The mean and the standard deviation of a step, in °C.
    step_mean: float = 0.0
    step_spread: float = 0.7
    #: The share of stations that drift, and the standard deviation of drifts, in °C a century.
    drift_share: float = 0.08
    drift_spread: float = 0.8
    #: The share of values that are wrong by 4 to 15 °C, as from a lost sign or digit.
    outlier_share: float = 0.001


def draw_faults(
    rng: np.random.Generator, faults: Faults, shape: tuple[int, int]
) -> dict[str, np.ndarray]:
    """The error that each kind of fault adds, by station and month."""
    count, months = shape
    for_noise, for_steps, for_drifts, for_outliers = rng.spawn(4)

    loudness = faults.noise * for_noise.lognormal(0, 0.33, (count, 1))
    noise = loudness * red_noise(for_noise, shape, 0.2)

    stepping = for_steps.random((count, 1)) < faults.step_share
    happens = for_steps.random(shape, np.float32) < 1 / (12 * faults.step_interval)
    jumps = np.zeros(shape, np.float32)
    jumps[happens] = for_steps.normal(faults.step_mean, faults.step_spread, happens.sum())

    drifting = for_drifts.random(count) < faults.drift_share
    rates = drifting * for_drifts.normal(0, faults.drift_spread, count)

    wild = for_outliers.random(shape, np.float32) < faults.outlier_share
    outlier = np.zeros(shape, np.float32)
    outlier[wild] = for_outliers.uniform(4, 15, wild.sum()) * for_outliers.choice(
        [-1, 1], wild.sum()
    )
    return {
        "noise": noise.astype(np.float32),
        "step": np.cumsum(jumps * stepping, axis=1),
        "drift": np.outer(rates, (np.arange(months) - months / 2) / 1200).astype(np.float32),
        "outlier": outlier,
    }
