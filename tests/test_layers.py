"""Imports point down only, and no method imports another."""

import ast
import pkgutil
import re
from graphlib import TopologicalSorter
from pathlib import Path

import tempcore

PACKAGE = Path(tempcore.__file__).parent
METHODS = ("berkeley", "templs", "moments")
# Whatever is not named here is on the ground floor.
FLOORS = {
    **dict.fromkeys(("__main__", "cli"), 6),
    "book": 5,
    **dict.fromkeys(("report", "plots"), 4),
    "comparison": 3,
    **dict.fromkeys(METHODS, 2),
    **dict.fromkeys(("uncertainty", "extract", "homogenise", "io", "outputs", "simulate"), 1),
}


def imported_parts(source):
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        yield from (name.split(".")[1] for name in names if name.startswith("tempcore."))


def forbidden(part, source):
    return sorted(
        other
        for other in set(imported_parts(source)) - {part}
        if FLOORS.get(other, 0) > FLOORS.get(part, 0) or (part in METHODS and other in METHODS)
    )


def test_imports_point_down():
    found = {
        path.relative_to(PACKAGE).as_posix(): forbidden(
            path.relative_to(PACKAGE).parts[0].removesuffix(".py"), path.read_text(encoding="utf-8")
        )
        for path in PACKAGE.rglob("*.py")
    }
    assert "series.py" in found
    assert {name: others for name, others in found.items() if others} == {}


def test_no_two_packages_import_each_other():
    packages = {path.parent.name: path.parent for path in PACKAGE.glob("*/__init__.py")}
    imports = {
        name: {
            other
            for path in folder.rglob("*.py")
            for other in imported_parts(path.read_text(encoding="utf-8"))
            if other in packages and other != name
        }
        for name, folder in packages.items()
    }
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("io") < order.index("book") < order.index("cli")


def test_the_check_sees_each_way_of_importing():
    assert forbidden("series", "def f():\n    from tempcore import io, errors") == ["io"]
    assert forbidden("templs", "import tempcore.berkeley.fit") == ["berkeley"]
    assert forbidden("book", "from tempcore.cli import make_app") == ["cli"]
    assert forbidden("io", "from tempcore.plots.maps import map_axes") == ["plots"]


def test_the_contributors_map_names_every_part_on_its_floor():
    page = (Path(__file__).parents[1] / "book" / "contributing.md").read_text(encoding="utf-8")
    rows = page.partition("| In `tempcore/`")[2].partition("\n\n")[0].splitlines()[2:]
    named = [name for row in rows for name in re.findall(r"`(\w+)", row.split("|")[1])]
    parts = {each.name for each in pkgutil.iter_modules(tempcore.__path__)} - {"__main__"}
    floors = [FLOORS.get(name, 0) for name in named]
    assert sorted(named) == sorted(parts) and floors == sorted(floors, reverse=True)
