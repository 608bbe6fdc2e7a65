"""Stations' heights: which can be believed, and what to say of a network whose heights cannot."""

import numpy as np

from tempcore.sphere.surface import SURFACE_GRID, elevation_at

# Heights outside this range, in metres, are codes or slips, and give way to the terrain's.
PLAUSIBLE_ELEVATIONS = (-450.0, 6000.0)
# Where all the terrain round a station is above this many metres, a height of zero is a blank.
INLAND_METRES = 50.0
# A notice is given if this share of the heights is missing.
MANY = 0.1
# Heights in feet are 3.3 times the terrain's, or rather less, as stations favour valleys.
FEET_RATIO = 1.8


def usable_heights(
    lat: np.ndarray, lon: np.ndarray, reported: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each reported height if it is plausible, else the terrain's; and where it is the latter."""
    low, high = PLAUSIBLE_ELEVATIONS
    guessed = ~((reported >= low) & (reported <= high))
    zero = np.flatnonzero(reported == 0)
    steps = SURFACE_GRID.degrees * np.arange(-1, 2)
    north = np.clip(lat[zero, None, None] + steps[:, None], -90, 90)
    around = elevation_at(north, lon[zero, None, None] + steps)
    guessed[zero] = (around > INLAND_METRES).all(axis=(1, 2))
    return np.where(guessed, elevation_at(lat, lon), reported), guessed


def heights_notice(lat: np.ndarray, lon: np.ndarray, reported: np.ndarray) -> str | None:
    """What to say if many of these stations' heights are missing, or zero, or look like feet."""
    terrain, guessed = elevation_at(lat, lon), usable_heights(lat, lon, reported)[1]
    judged = (terrain > INLAND_METRES) & (reported > 0) & (reported < 3.3 * PLAUSIBLE_ELEVATIONS[1])
    spared = "Anomalies do not depend on heights"
    ratio = np.median(reported[judged] / terrain[judged]) if judged.mean() >= MANY else 1
    if ratio > FEET_RATIO:
        return (
            f"the stations' heights disagree with the terrain: they are typically {ratio:.1f} "
            "times its height. Unless these are summits they are in feet, not metres, and the "
            f"absolute temperatures and their intervals are wrong. {spared}"
        )
    if guessed.mean() < MANY:
        return None
    zeros = int((guessed & (reported == 0)).sum())
    counts = {"are missing": int(guessed.sum()) - zeros, "are 0 where the terrain is high": zeros}
    faults = " and ".join(f"{fault} for {count:,}" for fault, count in counts.items() if count)
    return (
        f"the stations' heights {faults} of {guessed.size:,}, so the terrain's stand in. Stations "
        f"favour valleys, so in hills the absolute temperatures may be degrees too warm. {spared}"
    )
