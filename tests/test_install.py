"""Installed away from the checkout, the commands still run. Nothing is downloaded."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_package_builds_the_book_and_runs_templs(source, tmp_path):
    site, home = tmp_path / "site", tmp_path / "home"
    home.mkdir()

    def run(*command):
        environment = os.environ | {"PYTHONPATH": str(site)}
        done = subprocess.run(command, cwd=home, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    if source == "wheel":
        run(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this copy is not a git repository")
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", site, package)

    where = "from tempcore.book.sources import find_sources; print(find_sources())"
    assert Path(run(sys.executable, "-c", where).strip()).is_relative_to(site)
    command = site / "bin" / "tempcore"
    assert "SIMULATED" in run(command, "templs", "demo", "--start", "2015", "--out", "result")
    assert (home / "result/map.png").is_file()
    run(command, "book", "--only", "data", "-p", "n_stations", "200")
    assert "200 stations" in (home / "_build/html/notebooks/data.html").read_text(encoding="utf-8")
