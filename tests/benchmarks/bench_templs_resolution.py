"""How the LOESS and FEM constants were chosen: by integrating and mapping known fields.

The fields are months of simulated weather, read with noise at the stations of three dates. The
stations are the real ones if TEMPCORE_REAL_DATA names their folder, and otherwise simulated.
Each cell gives the rms error of the global mean, and of the map, in °C.
"""

import os
import time
from pathlib import Path

import numpy as np

from tempcore.io import read_sst, read_stations
from tempcore.simulate import simulate_earth
from tempcore.sphere.domain import make_domain
from tempcore.sphere.geometry import even_points, lat_lon
from tempcore.stations import combine
from tempcore.templs import Settings
from tempcore.templs.weightings import make_weighting

DATES = ("1900-07", "1950-01", "2020-01")
LAND_NOISE, SEA_NOISE = 0.4, 0.12
MAPPED_MONTHS = 24
TRIALS = [
    *((method, {}) for method in ("grid", "infill", "mesh")),
    *(
        ("loess", {"loess_divisions": divisions, "loess_neighbours": neighbours, "loess_km": km})
        for divisions, neighbours in ((8, 20), (16, 10), (16, 20), (16, 40), (24, 20))
        for km in (100.0, 200.0, 400.0, 800.0)
    ),
    *(
        ("fem", {"fem_divisions": divisions, "laplace": laplace})
        for divisions in (8, 16, 24, 32)
        for laplace in (0.0001, 0.003, 0.01, 0.03, 0.1, 0.3)
    ),
]


def main():
    earth = simulate_earth(start=1980, end=2019)
    if folder := os.environ.get("TEMPCORE_REAL_DATA"):
        land = read_stations(Path(folder) / "ghcnm.tavg.latest.qcu.tar.gz")
        sea = read_sst(Path(folder) / "sst.mnmean.nc")
    else:
        land, sea = simulate_earth().stations, simulate_earth().sst
    network = combine(land, sea).sel(time=[np.datetime64(date) for date in DATES])
    network = network.isel(station=network.value.notnull().any("time").values)
    months = [np.flatnonzero(np.isfinite(column)) for column in network.value.values.T]
    readings = earth.anomaly_at(network.lat, network.lon).values.astype(float)
    noise = np.where(network.is_sea, SEA_NOISE, LAND_NOISE)[:, None]
    readings += noise * np.random.default_rng(0).standard_normal(readings.shape)
    globe, targets = make_domain("land and ocean"), even_points(5000)
    true_mean, true_map = earth.true_mean(globe).values, earth.anomaly_at(*lat_lon(targets)).values

    print("Stations:", network.attrs["source"], "\n")
    print("| weighting |", " | ".join(DATES), "| negative weight | ms a month |")
    print("|:--|" + "--:|" * (len(DATES) + 2))
    for method, changes in TRIALS:
        weighting = make_weighting(method, network.lat, network.lon, globe, Settings(**changes))
        surface, cells, negative, seconds = weighting.interpolator(targets), [], 0, 0
        weighting.weights(months[0])  # compiles the loops
        for rows in months:
            started = time.process_time()
            weights = weighting.weights(rows)
            seconds += time.process_time() - started
            mean = weights @ readings[rows] / weights.sum()
            drawn = np.array([surface(rows, readings[rows, t]) for t in range(MAPPED_MONTHS)])
            drawn = np.where(np.isnan(drawn), mean[:MAPPED_MONTHS, None], drawn)
            errors = (mean - true_mean, drawn - true_map.T[:MAPPED_MONTHS])
            cells.append("{:.4f}, {:.3f}".format(*(np.sqrt(np.mean(e**2)) for e in errors)))
            negative = max(negative, -weights[weights < 0].sum())
        label = " ".join([method, *(f"{value:g}" for value in changes.values())])
        cost = 1000 * seconds / len(DATES)
        print(f"| {label} | {' | '.join(cells)} | {negative:.3f} | {cost:.1f} |")


if __name__ == "__main__":
    main()
