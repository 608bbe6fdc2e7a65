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
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile("w+") as output:
        variables = {**os.environ, "TEMPCORE_CACHE": str(cache or scratch), **(env or {})}
        started = time.perf_counter()
        child = psutil.Popen(
            list(map(str, command)), cwd=cwd, env=variables, stdout=output, stderr=subprocess.STDOUT
        )
        together, sampled = 0, 0.0
        while not (ended := os.wait4(child.pid, os.WNOHANG))[0]:
            if time.perf_counter() - sampled > 0.1:
                together, sampled = max(together, _resident(child)), time.perf_counter()
            time.sleep(0.01)
        wall = time.perf_counter() - started
        child.poll()
        output.seek(0)
        printed = output.read()
    _, status, usage = ended
    if status != 0:
        raise RuntimeError(f"{' '.join(map(str, command))} failed:\n{printed[-3000:]}")
    largest = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Measurement(wall, usage.ru_utime + usage.ru_stime, max(largest, together) / 1e9, printed)


def _resident(process):
    try:
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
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
