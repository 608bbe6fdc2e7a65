import errno
import importlib
import pkgutil
import subprocess
import sys

import pytest

from tempcore import __version__, cli
from tempcore.book import build
from tempcore.cli import COMMANDS, main


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        main(list(map(str, arguments)))
    return ended.value.code, *capsys.readouterr()


def test_help_lists_every_command_and_version_gives_the_version(capsys):
    status, out, _ = run(capsys, "--help")
    assert status == 0 and all(f"\n  {name} " in out for name in COMMANDS)
    assert run(capsys, "--version") == (0, f"tempcore {__version__}\n", "")


def test_help_starts_without_the_numerical_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "tempcore", "--help"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "typer" in imported
    assert not imported & {"numpy", "xarray", "matplotlib"}


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--baseline", "61-90", "like 1961-1990"),
        ("--region", "atlantis", "'atlantis' is neither"),
        ("--map", "2022-13", "like 2022-05"),
        ("--trend-map", "2022-1979", "ends before it starts"),
        ("--out", __file__ + "/below", "is a file"),
    ],
)
def test_a_bad_option_is_caught_before_any_data_are_read(capsys, tmp_path, option, value, message):
    status, out, err = run(capsys, "templs", "absent.csv", "--out", tmp_path, option, value)
    assert (status, out) == (1, "")
    assert err.startswith("error: ") and message in err and err.count("\n") == 1


def test_a_system_error_gives_a_message_and_no_traceback(capsys, monkeypatch):
    def fail(*args, **kwargs):
        raise OSError(errno.ENOSPC, "No space left on device", "out/a")

    monkeypatch.setattr(build, "build_book", fail)
    assert run(capsys, "book") == (1, "", "error: out/a: No space left on device\n")


def test_the_books_options_reach_the_build(capsys, monkeypatch):
    asked = {}
    monkeypatch.setattr(build, "build_book", lambda out, **options: asked.update(options))
    words = "book --data real --sst a.nc -p region -10,10 -p name=a=b -p flag -p --only data"
    assert run(capsys, *words.split())[0] == 0
    assert asked.pop("app").registered_commands
    assert asked == {
        "data": {"stations": "ghcn", "sst": "a.nc", "published": "published"},
        "parameters": {"region": "-10,10", "name": "a=b", "flag": "-p"},
        "only": ["data"],
    }
    assert "needs a value" in run(capsys, "book", "-p", "start")[2]


def test_every_module_that_defines_a_command_is_registered():
    names = [module.name for module in pkgutil.iter_modules(cli.__path__)]
    defined = {name: vars(importlib.import_module(f"tempcore.cli.{name}")) for name in names}
    command = {name: name for name in names} | {v: k for k, v in cli.MODULES.items()}
    assert {command[x] for x in names if {command[x], "app"} & set(defined[x])} == set(COMMANDS)
