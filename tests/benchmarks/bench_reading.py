"""Reading time and memory, from a simulated file of 2,800 stations to one ten times as large.

Each station has 50 years, about the mean of the real record. Costs are net of starting Python.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import hardware, measure

STATIONS, YEARS, SCALES = 2800, 50, (1, 3, 10)
READ = """
import sys, time
from tempcore.io import read_stations
started = time.process_time()
stations = read_stations(sys.argv[1])
print(time.process_time() - started, stations.sizes["station"])
"""


def write_files(folder, count):
    """The same simulated stations as GHCN, a long table and a wide table."""
    rng = np.random.default_rng(0)
    paths = {name: folder / name for name in ("ghcn.dat", "long.csv", "wide.csv")}
    with (
        paths["ghcn.dat"].open("w") as data,
        (folder / "ghcn.inv").open("w") as inventory,
        paths["long.csv"].open("w") as long,
        paths["wide.csv"].open("w") as wide,
    ):
        long.write("station,latitude,longitude,elevation,date,temperature\n")
        wide.write("station,lat,lon,elev,year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n")
        fixed = {value: f"{value:5d}   " for value in range(-3000, 3500)}
        decimal = {value: f"{value / 100:.2f}" for value in fixed}
        for number in range(count):
            label, lat, lon = f"XX{number:09d}", rng.uniform(-90, 90), rng.uniform(-180, 180)
            inventory.write(f"{label} {lat:8.4f} {lon:9.4f}  100.0 SIMULATED\n")
            site = f"{label},{lat:.4f},{lon:.4f},100"
            table = rng.integers(-3000, 3500, (YEARS, 12)).tolist()
            for year, row in enumerate(table, rng.integers(1850, 1975)):
                cells = [decimal[value] for value in row]
                data.write(f"{label}{year}TAVG{''.join(fixed[value] for value in row)}\n")
                wide.write(f"{site},{year},{','.join(cells)}\n")
                long.writelines(f"{site},{year}-{m:02d},{c}\n" for m, c in enumerate(cells, 1))
    return paths


def main():
    idle = measure(sys.executable, "-c", "import tempcore.io").memory
    rows = {}
    for scale in SCALES:
        with tempfile.TemporaryDirectory() as folder:
            for name, path in write_files(Path(folder), scale * STATIONS).items():
                run = measure(sys.executable, "-c", READ, path)
                seconds, count = map(float, run.output.split())
                assert count == scale * STATIONS
                rows[name, scale] = (path.stat().st_size / 1e6, seconds, run.memory - idle)
    print(hardware(), "\n")
    print("| file | stations | size (MB) | CPU (s) | memory (GB) | CPU ratio | memory ratio |")
    print("|:--|--:|--:|--:|--:|--:|--:|")
    for (name, scale), (size, seconds, memory) in sorted(rows.items()):
        _, first_seconds, first_memory = rows[name, 1]
        print(
            f"| {name} | {scale * STATIONS:,} | {size:.0f} | {seconds:.1f} | {memory:.2f} "
            f"| {seconds / first_seconds:.1f} | {memory / first_memory:.1f} |"
        )


if __name__ == "__main__":
    main()
