"""The reference pages, which are written from the code each time the book is built."""

import csv
import importlib
import inspect
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import typer

from tempcore.book.chapter import literal
from tempcore.book.sources import chapters

PUBLIC_MODULES = (
    "io",
    "simulate",
    "templs",
    "berkeley",
    "homogenise",
    "screening",
    "extract",
    "report",
    "uncertainty",
    "moments",
    "comparison",
    "runtime.parallel",
    "stations",
    "series",
    "fields",
    "sphere.regions",
    "sphere.countries",
    "sphere.states",
    "sphere.cities",
    "sphere.domain",
    "plots.series",
    "plots.maps",
)
METHOD_TITLES = {
    "templs": "TempLS",
    "berkeley": "Berkeley Earth",
    "uncertainty": "Berkeley Earth's uncertainty",
    "moments": "Director and Bornn",
}


def write_reference(root: Path, app: typer.Typer | None = None) -> None:
    """Write the reference of `app`'s commands and of the library, and the index of equations."""
    written = {
        "commands.md": _commands(app),
        "equation_index.md": _equations(root),
        "api.rst": _library(),
        **{f"api/{name}.rst": _module_page(name) for name in PUBLIC_MODULES},
    }
    (root / "book" / "api").mkdir(exist_ok=True)
    for name, blocks in written.items():
        (root / "book" / name).write_text("\n\n".join(blocks) + "\n", encoding="utf-8")


def public_members(name: str) -> dict[str, Any]:
    """The functions and classes in a package's `__all__`, or those that a module defines."""
    module = importlib.import_module(f"tempcore.{name}")
    own = [
        key
        for key, value in vars(module).items()
        if key[0] != "_" and getattr(value, "__module__", None) == module.__name__
    ]
    offered = {key: getattr(module, key) for key in getattr(module, "__all__", own)}
    return {key: member for key, member in offered.items() if callable(member)}


def equation_tables(root: Path) -> dict[str, list[dict[str, str]]]:
    """The rows of each `book/equations/<method>.csv`, by method, in the book's order."""
    order = [*METHOD_TITLES, ""]
    paths = sorted((root / "book" / "equations").glob("*.csv"))
    paths.sort(key=lambda path: order.index(path.stem if path.stem in order else ""))
    return {
        path.stem: list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
        for path in paths
    }


def _equations(root: Path) -> Iterator[str]:
    yield "# Index of equations"
    yield (
        "Each equation of the sources, with the chapter that explains it, the function that "
        "computes it and a test that checks it."
    )
    links = {each.name: f"{{doc}}`/notebooks/{each.name}`" for each in chapters(root)}
    for method, rows in equation_tables(root).items():
        yield f"## {METHOD_TITLES.get(method, method.capitalize())}"
        for row in rows:
            number = (
                f"Equation {row['equation']}" if row["equation"][0].isdigit() else row["equation"]
            )
            places = (links.get(row["chapter"]), f"{{api}}`{row['function']}`", f"`{row['test']}`")
            yield f"{number}: {row['meaning']}\n: {'<br>'.join(filter(None, places))}"


def _commands(app: typer.Typer | None) -> Iterator[str]:
    yield "# Commands"
    yield (
        "Results go to standard output, and progress and warnings to standard error. "
        "Bad input ends a command with a message and a non-zero status. "
        "`tempcore --help` lists the commands."
    )
    if app is not None:
        yield from _subcommands(typer.main.get_command(app), "tempcore")


def _subcommands(group: Any, prefix: str) -> Iterator[str]:
    for name, command in group.commands.items():
        path = f"{prefix} {name}"
        context = command.context_class(command, info_name=path)
        yield f"## {path}"
        yield f"```text\n{path} {' '.join(command.collect_usage_pieces(context))}\n```"
        yield from map(_inline, (command.help or "").split("\n\n"))
        for parameter in command.params:
            if record := parameter.get_help_record(context):
                yield f"`{record[0]}`\n: {_inline(record[1]) or 'No description.'}"
        if hasattr(command, "commands"):
            yield from _subcommands(command, path)


def _library() -> Iterator[str]:
    yield "Library\n======="
    yield (
        "Data travels one way: a reader or the simulator gives a station dataset, a method turns "
        "that into a result dataset, and the result goes to a file or a figure. Bad input raises "
        "`tempcore.TempcoreError`."
    )
    yield _summary_table(f"tempcore.{name}" for name in PUBLIC_MODULES)


def _module_page(name: str) -> Iterator[str]:
    members = public_members(name)
    yield f"tempcore.{name}\n========={'=' * len(name)}"
    yield f".. automodule:: tempcore.{name}"
    yield _summary_table(members)
    for key, member in members.items():
        is_class = inspect.isclass(member)
        yield f".. autoclass:: {key}\n   :members:" if is_class else f".. autofunction:: {key}"


def _summary_table(names: Iterable[str]) -> str:
    return "\n   ".join([".. autosummary::", ":nosignatures:", "", *names])


def _inline(text: str) -> str:
    """Plain text on one line, in which only `code` is markup."""
    parts = re.split(r"( ?`[^`]+` ?)", " ".join(text.split()))
    return "".join(part if index % 2 else literal(part) for index, part in enumerate(parts))
