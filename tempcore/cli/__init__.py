"""The `tempcore` command. Each subcommand is the function, or the Typer `app`, in its module."""

import gc
import importlib
import logging
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from tempcore.cli.terminal import spell_what_cannot_be_shown
from tempcore.errors import TempcoreError
from tempcore.version import __version__

COMMANDS = (
    "book",
    "templs",
    "berkeley",
    "extract",
    "report",
    "moments",
    "homogenise",
    "results",
    "fetch",
    "cache",
)
# `cli.report` is the writer that the commands share, so that command has a module of another name.
MODULES = {"report": "monthly"}
# The others start quicker without Numba.
COMPILING = {"templs", "berkeley", "homogenise"}


def make_app(commands: Sequence[str] = COMMANDS) -> typer.Typer:
    """The command-line application, with the named subcommands."""
    app = typer.Typer(
        name="tempcore",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_tempcore)
    for name in commands:
        module = importlib.import_module(f"tempcore.cli.{MODULES.get(name, name)}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name, **getattr(module, "COMMAND_SETTINGS", {}))(getattr(module, name))
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line and exit. Bad input gives a message and status 1, never a traceback."""
    spell_what_cannot_be_shown()
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    # Only the command that runs is imported, which keeps the start quick.
    needed = [name for name in COMMANDS if arguments[:1] == [name]]
    # Importing the libraries makes many objects and no garbage, so frequent sweeps only cost time.
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    log = logging.getLogger("tempcore")
    handler, level = _Messages(), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        app = make_app(needed if needed or arguments == ["--version"] else COMMANDS)
        if COMPILING.intersection(needed):
            importlib.import_module("tempcore.runtime.compiling").announce_once()
        app(arguments, prog_name="tempcore")
    except (TempcoreError, OSError, MemoryError) as error:
        print(f"error: {_explain(error)}", file=sys.stderr)
        sys.exit(1)
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        gc.set_threshold(*thresholds)


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory: try fewer years (--start, --end) or fewer stations"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


class _Messages(logging.Handler):
    """Writes to standard error, and gives each warning once however often it is raised."""

    def __init__(self) -> None:
        super().__init__()
        self.warned: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno < logging.WARNING:
            print(message, file=sys.stderr)
        elif message not in self.warned:
            self.warned.add(message)
            print(f"warning: {message}", file=sys.stderr)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"tempcore {__version__}")
        raise typer.Exit


def _tempcore(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """From raw weather-station records to the Earth's temperature history."""
