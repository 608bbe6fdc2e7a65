"""`tempcore moments` from file to figures, and the fast correlations against a loop over pairs.

    TEMPCORE_REAL_DATA=FOLDER python tests/benchmarks/bench_moments.py

Without the real records only the simulated demo is run.
"""

import itertools
import os
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import TEMPCORE, measure, print_table

from tempcore.moments import pairwise_correlations

GHCN = "ghcnm.tavg.latest.qcu.tar.gz"
REAL_RUNS = {
    "CRUTEM3": ["crutem3_station_files.zip"],
    "GHCN v4 precipitation, 2,000 stations": ["ghcnm_v4_prcp_2000_stations.tar.gz"],
    "GHCN v4": [GHCN],
    "GHCN v4, --max-missing 0.9": [GHCN, "--max-missing", "0.9"],
}


def correlation_speed_up(stations=150, months=732):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(stations, months))
    values[rng.random(values.shape) < 0.05] = np.nan
    started = time.process_time()
    for first, second in itertools.combinations(values, 2):
        both = np.isfinite(first + second)
        np.corrcoef(first[both], second[both])
    loop, started = time.process_time() - started, time.process_time()
    for _ in range(20):
        pairwise_correlations(values)
    return 20 * loop / (time.process_time() - started)


def main():
    runs = {"demo (simulated)": ["demo"]}
    if folder := os.environ.get("TEMPCORE_REAL_DATA"):
        runs |= {label: [Path(folder) / name, *rest] for label, (name, *rest) in REAL_RUNS.items()}
    with tempfile.TemporaryDirectory() as out:
        print_table(
            {
                label: measure(*TEMPCORE, "moments", *run, "--out", out)
                for label, run in runs.items()
            }
        )
    print(f"\nCorrelations of 150 stations: {correlation_speed_up():.0f} times as fast as a loop")


if __name__ == "__main__":
    main()
