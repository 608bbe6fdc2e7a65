"""Records cut into fragments, each with a baseline and a reliability of its own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tempcore.berkeley.settings import Settings
from tempcore.errors import TempcoreError
from tempcore.stations import linked_months

# Months that no record links to the rest are dropped if they hold less than this share of values.
STRAY_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Fragments:
    """`values` by station and month, with the season removed, and where each fragment `starts`.

    Fragments are numbered station by station, then in order of time.
    """

    values: np.ndarray
    starts: np.ndarray

    @cached_property
    def _places(self) -> np.ndarray:
        return np.flatnonzero(self.starts)

    @cached_property
    def station(self) -> np.ndarray:
        """The row of each fragment."""
        return self._places // self.values.shape[1]

    @cached_property
    def first(self) -> np.ndarray:
        """The month of each fragment's first value."""
        return self._places % self.values.shape[1]

    @cached_property
    def counts(self) -> np.ndarray:
        """The number of values in each fragment."""
        return np.diff(
            np.searchsorted(np.flatnonzero(np.isfinite(self.values)), self._places),
            append=np.count_nonzero(np.isfinite(self.values)),
        )

    @cached_property
    def last(self) -> np.ndarray:
        """The month of each fragment's last value."""
        places = np.flatnonzero(np.isfinite(self.values))
        return places[np.cumsum(self.counts) - 1] % self.values.shape[1]

    def number_at(self, station: np.ndarray, month: np.ndarray) -> np.ndarray:
        """The fragment that holds each given value."""
        place = station * self.values.shape[1] + month
        return np.maximum(np.searchsorted(self._places, place, side="right") - 1, 0)


def fragment_starts(present: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Mark each station's first value, and its first value at or after each cut."""
    places = np.flatnonzero(present)
    wanted = np.union1d(np.flatnonzero(cuts), np.arange(len(present)) * present.shape[1])
    following = np.searchsorted(places, wanted)
    starts = np.zeros(present.shape, bool)
    starts.ravel()[places[following[following < places.size]]] = True
    return starts


def cut_records(
    values: np.ndarray, cuts: np.ndarray, time: np.ndarray, settings: Settings
) -> tuple[Fragments, dict[str, int]]:
    """Cut the records, drop what cannot be used, and count the dropped values by reason."""
    values = np.array(values, order="C")
    short = f"values in fragments of under {settings.min_fragment_months} months"
    thin = f"values in months with under {settings.min_stations} reports"
    stray = "values in months that no record links to the rest"
    dropped = dict.fromkeys((short, thin, stray), 0)
    while True:
        present = np.isfinite(values)
        places = np.flatnonzero(present)
        if places.size == 0:
            raise TempcoreError(
                f"no month has {settings.min_stations} stations with "
                f"{settings.min_fragment_months} or more values each; "
                "a smaller network needs a lower --min-stations"
            )
        starts = fragment_starts(present, cuts)
        fragment = np.cumsum(starts.ravel()[places], dtype=np.int32) - 1
        month = places % values.shape[1]
        reason, unusable = short, (np.bincount(fragment) < settings.min_fragment_months)[fragment]
        if not unusable.any():
            reason, unusable = thin, (np.bincount(month) < settings.min_stations)[month]
        if not unusable.any():
            reason, unusable = stray, _strays(fragment, month, time)
        if not unusable.any():
            return Fragments(values, starts), dropped
        dropped[reason] += int(unusable.sum())
        values.ravel()[places[unusable]] = np.nan


def _strays(fragment: np.ndarray, month: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Which values lie outside the largest group of months whose levels can be compared."""
    group = linked_months(fragment, month, time.size)
    sizes = np.bincount(group[month])
    if sizes.max() < (1 - STRAY_SHARE) * sizes.sum():
        largest = np.sort(np.argsort(sizes)[-4:])
        spans = ", ".join(
            " to ".join(str(day)[:7] for day in time[group == label][[0, -1]]) for label in largest
        )
        raise TempcoreError(
            f"the records fall into groups that never overlap in time ({spans}), so their levels "
            "cannot be linked: choose one with --start and --end or, if every record is cut at "
            "one date, drop that break (for a gap, use --no-scalpel)"
        )
    return (group != sizes.argmax())[month]
