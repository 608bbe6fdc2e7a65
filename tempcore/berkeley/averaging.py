"""The joint iteration for θ, the baselines and the weights (eq. 7, 13, 21, 22 and 29 to 35)."""

from collections import deque
from concurrent.futures import Executor

import numpy as np

from tempcore.berkeley.baseline_step import AveragedFactor, BaselineStep
from tempcore.berkeley.epoch import EPOCH_MONTHS, Epoch, Sums
from tempcore.berkeley.fragments import Fragments
from tempcore.berkeley.quadrature import Quadrature
from tempcore.berkeley.settings import Settings
from tempcore.progress import track

# How many passes Anderson acceleration remembers, and how many come before it starts.
MEMORY = 15
SETTLING_PASSES = 2
# Outlier weights push back on smooth patterns in the baselines, which the step does not know.
DAMPING = 1.5e-4
# They push back harder where more of the weight is trimmed.
TRIMMED_DAMPING = 0.05
# After the first, no pass moves a baseline by more than this, in °C.
LARGEST_STEP = 2.0
# The baselines' remaining step may be this many times θ's tolerance.
BASELINE_SLACK = 10
# A month with fewer reports is far less certain, and its tolerance grows in proportion.
WELL_OBSERVED = 100
# Keeps eq. 32 and 34 defined for records with no noise at all.
SMALLEST_MISFIT = 1e-4


class Anderson:
    """Anderson acceleration: the mixture of recent iterates whose steps most nearly cancel."""

    def __init__(self, weights: np.ndarray) -> None:
        self.scale = np.sqrt(weights)
        self.targets: deque[np.ndarray] = deque(maxlen=MEMORY + 1)
        self.steps: deque[np.ndarray] = deque(maxlen=MEMORY + 1)

    def advance(self, state: np.ndarray, step: np.ndarray) -> np.ndarray:
        """The next state, where the plain iteration would give `state + step`."""
        self.targets.append(state + step)
        self.steps.append(step * self.scale)
        changes = np.diff(self.steps, axis=0)
        shares = np.linalg.lstsq(changes @ changes.T, changes @ self.steps[-1], rcond=1e-12)[0]
        return self.targets[-1] - shares @ np.diff(self.targets, axis=0)


class Average:
    """The fit of one set of fragments. After `iterate`, the attributes hold its estimates."""

    def __init__(
        self,
        fragments: Fragments,
        points: np.ndarray,
        land: Quadrature,
        settings: Settings,
        pool: Executor,
        progress: bool = False,
    ) -> None:
        self.fragments, self.settings, self.pool, self.progress = (
            fragments,
            settings,
            pool,
            progress,
        )
        self.reports = np.isfinite(fragments.values).sum(axis=0)
        spans = [
            slice(max(stop - EPOCH_MONTHS, 0), stop)
            for stop in range(self.reports.size, 0, -EPOCH_MONTHS)
        ]
        # The largest go first, so that the threads finish together.
        spans = [span for span in spans if self.reports[span].any()]
        spans.sort(key=lambda span: -self.reports[span].max())
        built = pool.map(lambda span: Epoch(fragments, points, span, land, settings), spans)
        self.epochs = list(track(built, "Kriging", progress, len(spans)))
        factors = list(pool.map(AveragedFactor, self.epochs))
        self.baseline_step = BaselineStep(factors, fragments, points, settings.correlation)

        self.baselines = sum(epoch.gather(epoch.values) for epoch in self.epochs) / fragments.counts
        self.reliability = np.ones_like(self.baselines)
        self.typical_misfit = np.inf
        self.history: list[tuple[float, float]] = []
        self.converged = False

    @property
    def theta(self) -> np.ndarray:
        """The land mean by month, with NaN where there are no reports. Its zero is arbitrary."""
        theta = np.zeros(self.reports.size)
        for epoch in self.epochs:
            theta[epoch.months] = epoch.theta
        return np.where(self.reports > 0, theta, np.nan)

    def iterate(self) -> None:
        """Pass over the record until θ and the baselines settle, or the passes run out."""
        counts, tolerance = self.fragments.counts, self.settings.tolerance
        # A fragment matters by its share of its months' reports: most of all in the early years.
        share = np.sum([e.gather(e.mask / self.reports[e.months].clip(1)) for e in self.epochs], 0)
        anderson = Anderson(np.tile(share / share.sum() + counts / counts.sum(), 2))
        slack = min(WELL_OBSERVED, self.reports.max()) / self.reports.clip(1, WELL_OBSERVED)
        with track(None, "Iterating", self.progress) as bar:
            while True:
                before = self.theta
                baseline_step, reliability_step = self._one_pass()
                change = self.theta - before
                moved = float(np.nanmax(np.abs(change - np.nanmedian(change)) / slack))
                remaining = float(np.sqrt(np.average(baseline_step**2, weights=counts)))
                self.history.append((moved, remaining))
                bar.set_postfix_str(f"θ moved {moved:.4f}, baselines {remaining:.4f} °C", False)
                bar.update()
                self.converged = (
                    len(self.history) > SETTLING_PASSES
                    and max(moved, self.history[-2][0], remaining / BASELINE_SLACK) < tolerance
                )
                if self.converged or len(self.history) >= self.settings.max_passes:
                    return
                state = np.concatenate([self.baselines, self.reliability])
                step = np.concatenate([baseline_step, reliability_step])
                settled = len(self.history) > SETTLING_PASSES
                state = anderson.advance(state, step) if settled else state + step
                self.baselines, reliability = np.split(state, 2)
                self.reliability = reliability.clip(2 / (1 + self.settings.misfit_cap**2), 2)

    def _one_pass(self) -> tuple[np.ndarray, np.ndarray]:
        """Update θ, W and ω, and give the steps that the baselines and reliabilities then need."""
        settings, counts = self.settings, self.fragments.counts
        state = (self.baselines, self.reliability, self.typical_misfit)
        by_epoch = self.pool.map(lambda epoch: epoch.update(*state), self.epochs)
        sums = Sums(*np.sum(list(by_epoch), axis=0))
        e = max(np.sqrt(sums.squared_misfit.sum() / counts.sum()), SMALLEST_MISFIT)  # eq. 31
        self.typical_misfit = float(e)
        reliability = self.reliability
        if settings.reliability_weights:
            reliability = 2 * e**2 / (e**2 + sums.capped_misfit / counts)  # eq. 33 and 34

        # Eq. 7. An error common to all baselines would only trade a constant with θ for ever.
        error = sums.weighted_error / sums.weight
        influence = self.reliability * sums.denominator
        error -= np.average(error, weights=influence)
        trimmed = 1 - sums.weight / counts
        damping = (DAMPING * settings.outlier_weights + TRIMMED_DAMPING * trimmed) * influence
        step = self.baseline_step(influence * error, self.reliability, damping)
        if self.history:
            step = step.clip(-LARGEST_STEP, LARGEST_STEP)
        return step - np.average(step, weights=counts), reliability - self.reliability

    def weather(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """W and the coverage F by point and month, at `points` in `compact_order`."""
        weather, coverage = np.zeros((2, len(points), self.reports.size), np.float32)

        def fill(epoch: Epoch) -> None:
            weather[:, epoch.months], coverage[:, epoch.months] = epoch.weather(points)

        list(self.pool.map(fill, self.epochs))
        return weather, coverage

    def outliers(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The station, month and weight ω of every value with ω < 1, by station and month."""
        found = []
        for epoch in self.epochs:
            row, month = np.nonzero(epoch.omega < epoch.mask)
            found.append((epoch.rows[row], epoch.months.start + month, epoch.omega[row, month]))
        station, month, weight = (np.concatenate(column) for column in zip(*found, strict=True))
        order = np.lexsort((month, station))
        return station[order], month[order], weight[order]
