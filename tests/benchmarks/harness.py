"""Measuring a command in a child process: its wall time, CPU time and peak memory.

A benchmark is a script beside this file, run by hand: `python tests/benchmarks/bench_NAME.py`.
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

TEMPCORE = (sys.executable, "-m", "tempcore")
# A child starts with its parent's peak memory on its record, so a small process must launch it.
LAUNCHER = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as file:
    wall = time.perf_counter() - started
    print(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss, file=file)
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Measurement:
    """Seconds on the clock, seconds of CPU, peak gigabytes of memory, and what was printed."""

    wall: float
    cpu: float
    memory: float
    output: str


def measure(*command, cache=None, cwd=None, env=None):
    """Run a command to its end, with an empty cache unless `cache` names a folder to use.

    CPU time includes the command's own children. Memory is the greater of the largest single
    process's exact peak and the peak of all the processes together, sampled ten times a second.
    """
    words = list(map(str, command))
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile("w+") as output:
        usage = Path(scratch, "usage")
        fresh = {"TEMPCORE_CACHE": str(cache or Path(scratch, "cache"))}
        Path(scratch, "cache").mkdir()
        launcher = psutil.Popen(
            [sys.executable, "-S", "-c", LAUNCHER, usage, *words],
            cwd=cwd,
            env=os.environ | fresh | (env or {}),
            stdout=output,
            stderr=subprocess.STDOUT,
        )
        together = 0
        while launcher.poll() is None:
            together = max(together, _resident(launcher))
            time.sleep(0.1)
        output.seek(0)
        printed = output.read()
        if launcher.returncode != 0:
            raise RuntimeError(f"{' '.join(words)} failed:\n{printed[-3000:]}")
        wall, cpu, largest = map(float, usage.read_text().split())
    largest *= 1 if sys.platform == "darwin" else 1024
    return Measurement(wall, cpu, max(largest, together) / 1e9, printed)


def _resident(process):
    try:
        return sum(each.memory_info().rss for each in process.children(recursive=True))
    except psutil.Error:
        return 0


def hardware():
    """One line that says what the figures were measured on."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (
        f"{names[0] if names else platform.machine()}, {cores} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}, "
        f"Python {platform.python_version()}"
    )


def print_table(measurements):
    """Print measurements, given by label, as a Markdown table under the hardware line."""
    print(
        hardware(), "", "| run | wall (s) | CPU (s) | memory (GB) |", "|:--|--:|--:|--:|", sep="\n"
    )
    for label, run in measurements.items():
        print(f"| {label} | {run.wall:.1f} | {run.cpu:.1f} | {run.memory:.2f} |")
