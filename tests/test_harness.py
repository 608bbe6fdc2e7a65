"""The benchmarks' harness measures the child that it runs."""

import runpy
import sys
from pathlib import Path

import pytest

measure = runpy.run_path(str(Path(__file__).parent / "benchmarks" / "harness.py"))["measure"]


def test_the_childs_memory_and_cpu_are_measured_and_its_cache_is_empty(private_cache):
    private_cache.mkdir()
    (private_cache / "entry").touch()
    script = (
        "import os, time; block = b'x' * 300_000_000\n"
        "while time.process_time() < 0.3: pass\n"
        "print(os.listdir(os.environ['TEMPCORE_CACHE']))"
    )
    run = measure(sys.executable, "-c", script)
    assert run.memory >= 0.3 and run.cpu >= 0.29 and run.output == "[]\n"


def test_the_benchmarks_own_memory_is_not_counted():
    block = b"x" * 300_000_000
    assert measure(sys.executable, "-c", "pass").memory < len(block) / 3e9


def test_a_failed_command_is_not_a_measurement():
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        measure(sys.executable, "-c", "1 / 0")
