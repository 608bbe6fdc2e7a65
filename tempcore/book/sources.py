"""Where the book's text is, which chapters it has, and the parameters that they take."""

import ast
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jupytext
import yaml
from nbformat import NotebookNode

from tempcore.errors import TempcoreError


def find_sources() -> Path:
    """The folder with `_toc.yml`: the copy inside an installed wheel, or else the checkout."""
    packaged = Path(__file__).parent / "text"
    return packaged if packaged.is_dir() else Path(__file__).parents[2]


@dataclass(frozen=True)
class Chapter:
    """An executable chapter, known by its jupytext file."""

    path: Path

    @property
    def name(self) -> str:
        """What the command line calls it."""
        return self.path.stem

    def read(self) -> NotebookNode:
        """The chapter as a notebook without outputs, whose cells are numbered in order."""
        notebook = jupytext.read(self.path, fmt="py:percent")
        for number, cell in enumerate(notebook.cells):
            cell.id = f"cell-{number}"
            cell.metadata.pop("lines_to_next_cell", None)
        notebook.metadata = {
            "jupytext": {"formats": "ipynb,py:percent"},
            "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
            "language_info": {"name": "python", "pygments_lexer": "ipython3"},
        }
        return notebook

    def defaults(self) -> dict[str, Any]:
        """The parameters, with their default values."""
        cells = [c for c in self.read().cells if "parameters" in c.metadata.get("tags", ())]
        if len(cells) != 1:
            raise TempcoreError(f"chapter {self.name} needs one cell tagged 'parameters'")
        try:
            lines: list[Any] = ast.parse(cells[0].source).body
            return {line.targets[0].id: ast.literal_eval(line.value) for line in lines}
        except (AttributeError, SyntaxError, ValueError) as error:
            raise TempcoreError(
                f"chapter {self.name}: the parameters cell may only give names plain values"
            ) from error


def pages(root: Path) -> list[str]:
    """The pages in `_toc.yml`, in reading order, as paths without a suffix."""

    def walk(node: Any) -> Iterator[str]:
        if isinstance(node, list):
            for entry in node:
                yield from walk(entry)
        elif isinstance(node, dict):
            for key, value in node.items():
                yield from [value] if key in ("root", "file") else walk(value)

    return list(walk(yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8"))))


def chapters(root: Path) -> list[Chapter]:
    """The book's executable chapters, in reading order."""
    return [Chapter(root / f"{page}.py") for page in pages(root) if page.startswith("notebooks/")]


def choose(available: Sequence[Chapter], names: Sequence[str]) -> list[Chapter]:
    """The chapters with these names or paths; all of them if there are no names."""
    wanted = {Path(name).stem for name in names}
    known = [chapter.name for chapter in available]
    if unknown := sorted(wanted.difference(known)):
        raise TempcoreError(f"there is no chapter {unknown[0]!r}: choose from {', '.join(known)}")
    return [chapter for chapter in available if not wanted or chapter.name in wanted]


def share_out(
    selected: Sequence[Chapter], data: Mapping[str, str], given: Mapping[str, str]
) -> dict[Chapter, dict[str, Any]]:
    """Each chapter's own part of the data's paths and of the parameters given as text.

    Papermill only warns of a parameter that a notebook lacks, so a slip would pass unnoticed.
    """
    defaults = {chapter: chapter.defaults() for chapter in selected}
    known = {name for each in defaults.values() for name in each}
    if unknown := sorted(set(given) - known):
        which = "chapter " + selected[0].name if len(selected) == 1 else "any chapter"
        listed = "".join(f"\n  {each.name}: {', '.join(defaults[each])}" for each in selected)
        raise TempcoreError(f"{unknown[0]!r} is not a parameter of {which}. They take:{listed}")
    texts = {**data, **given}
    return {
        chapter: {
            name: _typed(texts[name], default) for name, default in own.items() if name in texts
        }
        for chapter, own in defaults.items()
    }


def _typed(text: str, default: Any) -> Any:
    """A parameter's value. It stays text where the default is text, as a station's id must.

    >>> _typed("007", ""), _typed("1900", None), _typed("1961-1990", None), _typed("False", True)
    ('007', 1900, '1961-1990', False)
    """
    if isinstance(default, str):
        return text
    constants = {"none": None, "true": True, "false": False}
    for convert in (lambda word: constants[word.lower()], int, float):
        try:
            return convert(text)
        except (KeyError, ValueError):
            continue
    return text
