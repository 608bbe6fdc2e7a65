"""What goes wrong at simulated stations: noise, steps, drifts and outliers."""

from dataclasses import dataclass

import numpy as np

from tempcore.constants import make_plain
from tempcore.errors import TempcoreError
from tempcore.simulate.climate import red_noise

# The correlation of a station's slow noise from month to month: it fades over three years.
WANDER_CORRELATION = 0.973


@dataclass(frozen=True)
class Faults:
    """The faults to plant. Changing one kind leaves the draws of all the others as they were."""

    #: The typical station's monthly noise, in °C. Stations differ by a factor of about 1.4.
    noise: float = 0.35
    #: The share of stations that have steps, as from moves and new instruments.
    step_share: float = 0.5
    #: The mean time between steps at such a station, in years.
    step_interval: float = 35.0
    #: The mean of the steps, in °C.
    step_mean: float = 0.0
    #: Their standard deviation, in °C.
    step_spread: float = 0.7
    #: The share of stations that drift.
    drift_share: float = 0.08
    #: The standard deviation of the drifts, in °C a century.
    drift_spread: float = 0.8
    #: The share of values that are wrong by 4 to 15 °C, as from a lost sign or digit.
    outlier_share: float = 0.001
    #: The standard deviation of a station's slow noise, in °C, which can pass for steps.
    wander: float = 0.0
    #: The standard deviation of the amplitude of a step's annual cycle, in °C.
    step_season: float = 0.0
    #: The mean of the drifts, in °C a century, as where towns grow round the stations.
    drift_mean: float = 0.0
    #: The share of a station's drift that each of its steps undoes, as by a move out of town.
    drift_undone: float = 0.0
    #: The share of stations that change to one new practice, such as a kind of thermometer.
    changeover_share: float = 0.0
    #: The mean step that it makes, in °C. Stations differ by half of this.
    changeover_step: float = -0.3
    #: The changeover takes this many years, and is centred three quarters through the run.
    changeover_years: float = 15.0
    #: The share of a step's variance that the next step undoes. At 0 the steps add up to a random
    #: walk. At 1 each site has an error of its own, as real ones nearly do.
    step_passing: float = 0.0

    def __post_init__(self) -> None:
        make_plain(self)
        if not 0 <= self.step_passing <= 1:
            raise TempcoreError(f"step_passing is a share from 0 to 1, not {self.step_passing}")
        if self.step_interval == 0:
            raise TempcoreError("step_interval cannot be zero; for no steps, set step_share to 0")
        for name in ("step_spread", "step_season", "drift_spread"):
            if not (spread := getattr(self, name)) >= 0:
                raise TempcoreError(f"{name} is a standard deviation, and cannot be {spread}")


def draw_faults(
    rng: np.random.Generator,
    faults: Faults,
    shape: tuple[int, int],
    may_change: np.ndarray | bool = True,
) -> dict[str, np.ndarray]:
    """The error that each kind of fault adds, by station and month.

    Only the stations that `may_change` take part in a changeover.
    """
    count, months = shape
    for_noise, for_steps, for_drifts, for_outliers, for_wander, for_changeover = rng.spawn(6)

    loudness = faults.noise * for_noise.lognormal(0, 0.33, (count, 1))
    noise = loudness * red_noise(for_noise, shape, 0.2)
    if faults.wander:
        noise += faults.wander * red_noise(for_wander, shape, WANDER_CORRELATION)

    stepping = for_steps.random((count, 1)) < faults.step_share
    happens = for_steps.random(shape, np.float32) < 1 / (12 * faults.step_interval)
    jumps = np.zeros(shape, np.float32)
    lasting = faults.step_spread * np.sqrt(1 - faults.step_passing)
    jumps[happens] = for_steps.normal(faults.step_mean, lasting, happens.sum())
    step = np.cumsum(jumps * stepping, axis=1)
    if faults.step_passing:
        site = np.cumsum(happens.astype(int), axis=1)
        passing = faults.step_spread * np.sqrt(faults.step_passing / 2)
        errors = rng.spawn(1)[0].normal(0, passing, (count, site.max() + 1))
        step += stepping * np.take_along_axis(errors - errors[:, :1], site, axis=1)
    if faults.step_season:
        # Each cycle peaks within a month or two of midsummer or midwinter.
        cycles = np.zeros(shape, np.complex64)
        phases = np.exp(1j * for_steps.normal(0, 0.5, happens.sum()))
        cycles[happens] = for_steps.normal(0, faults.step_season, happens.sum()) * phases
        year = np.exp(2j * np.pi * np.arange(months) / 12).astype(np.complex64)
        step += (np.cumsum(cycles * stepping, axis=1) * year).real
    if faults.changeover_share:
        changing = for_changeover.random((count, 1)) < faults.changeover_share
        changing[:, 0] &= may_change
        dates = 0.75 * months + faults.changeover_years * for_changeover.uniform(-6, 6, (count, 1))
        sizes = faults.changeover_step * for_changeover.normal(1, 0.5, (count, 1))
        step += changing * sizes * (np.arange(months) >= dates)

    drifting = for_drifts.random(count) < faults.drift_share
    rates = drifting * for_drifts.normal(faults.drift_mean, faults.drift_spread, count)
    if faults.drift_undone:
        latest_step = np.maximum.accumulate(happens * stepping * np.arange(months), axis=1)
        step -= faults.drift_undone * rates[:, None] * latest_step / 1200

    wild = for_outliers.random(shape, np.float32) < faults.outlier_share
    outlier = np.zeros(shape, np.float32)
    outlier[wild] = for_outliers.uniform(4, 15, wild.sum()) * for_outliers.choice(
        [-1, 1], wild.sum()
    )
    return {
        "noise": noise.astype(np.float32),
        "step": step,
        "drift": np.outer(rates, (np.arange(months) - months / 2) / 1200).astype(np.float32),
        "outlier": outlier,
    }
