"""Finding a table's header, and gathering the columns under it."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, count, islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from tempcore.errors import TempcoreError
from tempcore.io.archives import members
from tempcore.io.assemble import at_lines
from tempcore.io.options import Options
from tempcore.io.table import rows as source
from tempcore.io.table.column import Column
from tempcore.io.table.headings import Layout, find_layout, header_score
from tempcore.io.units import unit_named

HEADER_WITHIN = 100  # lines
EXAMPLE = "station,latitude,longitude,elevation,date,temperature"
GUARDED = re.compile(r"=\"(.*)\"|'(.*)'|'([-+=@\d].*)")
OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a locked workbook",
    b"application/vnd.oasis": "an OpenDocument file",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF",
    b"<": "a web page or XML",
}


@dataclass
class Sheet:
    """The columns of a table that have a role, as text."""

    label: str
    headings: list[str]
    layout: Layout
    columns: dict[int, Column]
    lines: np.ndarray
    dropped: Counter[str] = field(default_factory=Counter)
    notices: list[str] = field(default_factory=list)

    def __getitem__(self, role: str) -> Column:
        return self.columns[self.layout.roles[role]]

    def __contains__(self, role: str) -> bool:
        return role in self.layout.roles

    @property
    def where(self) -> Callable[[int], str]:
        return at_lines(self.label, self.lines)

    def drop(self, rows: np.ndarray, reason: str) -> None:
        """Remove some rows, and count them."""
        if rows.any():
            self.dropped[reason] += int(rows.sum())
            self.lines = self.lines[~rows]
            self.columns = {i: each.select(~rows, self.where) for i, each in self.columns.items()}

    def lacks(self, role: str, hint: str = "") -> TempcoreError:
        """The error for a column that is needed and was not found."""
        listed = ", ".join(repr(heading) for heading in self.headings[:20])
        return TempcoreError(
            f"{self.label} has no {role} column among {listed}: "
            f"name it with --column {role}=NAME{hint}"
        )


def _tidy(cell: str) -> str:
    """A cell without padding, or the quoting that keeps a spreadsheet from changing it."""
    text = cell.strip().strip("\u200b")
    if text[:1] in ("=", "'") and (quoted := GUARDED.fullmatch(text)):
        return "".join(quoted.groups(default=""))
    return text


def _is_aside(row: list[str], width: int) -> bool:
    """Whether a row is a title, a note or a comment, and not data."""
    filled = [cell for cell in row if cell.strip()]
    return len(filled) == 1 or (filled[0].lstrip().startswith("#") and len(row) != width)


def _regular(batch: source.Batch, width: int, label: str, dropped: Counter[str]) -> source.Batch:
    """The batch with every row as long as the header."""
    rows, kept = batch[0], []
    if set(map(len, rows)) == {width}:
        return batch
    for index, row in enumerate(rows):
        if not any(map(str.strip, row)):
            continue
        if _is_aside(row, width):
            dropped["lines of notes"] += 1
        elif any(map(str.strip, row[width:])):
            raise TempcoreError(
                f"{label}, line {batch[1][index]}: {len(row)} cells under a header of {width}. "
                "A name or a decimal comma needs quotation marks if it holds the separator"
            )
        else:
            row += [""] * (width - len(row))
            kept.append(index)
    return [rows[index] for index in kept], batch[1][kept]


def _gather(label: str, batches: Iterator[source.Batch], options: Options) -> Sheet:
    """The sheet whose header is the first row of the batches."""
    rows, lines = next(batches)
    headings, start = [_tidy(cell) for cell in rows[0]], 1
    while headings and not headings[-1]:
        headings.pop()
    if rows[1:] and any(map(unit_named, rows[1])) and not re.search(r"\d", "".join(rows[1])):
        for index, unit in enumerate(rows[1][: len(headings)]):
            headings[index] += f" ({unit.strip(' ()[]')})" * bool(unit.strip())
        start = 2
    layout = find_layout(headings, options.columns, f"{label}, line {lines[0]}")
    dropped: Counter[str] = Counter()
    codes: dict[int, list[np.ndarray]] = {index: [] for index in sorted(layout.used)}
    seen = {index: defaultdict[str, int](count().__next__) for index in codes}
    numbers = []
    for batch in chain([(rows[start:], lines[start:])], batches):
        rows, lines = _regular(batch, len(headings), label, dropped)
        numbers.append(lines)
        for index, code_of in seen.items():
            cells = map(code_of.__getitem__, map(itemgetter(index), rows))
            codes[index].append(np.fromiter(cells, np.int32, len(rows)))
    sheet = Sheet(label, headings, layout, {}, np.concatenate(numbers), dropped)
    for index in list(codes):
        texts = [_tidy(cell) for cell in seen.pop(index)]
        sheet.columns[index] = Column(
            headings[index], texts, np.concatenate(codes.pop(index)), sheet.where
        )
    _drop_asides(sheet)
    return sheet


def _drop_asides(sheet: Sheet) -> None:
    """Remove the rows that are as long as the header, yet hold no data."""
    columns = list(sheet.columns.values())
    filled, repeats = np.zeros((2, sheet.lines.size), np.int32)
    for column in columns:
        filled += column.matches(bool)
        repeats += column.matches(column.heading.__eq__)
    aside = (filled == 1) & columns[0].matches(bool) if columns[1:] else filled < 0
    sheet.drop(aside | (filled == 0) | (repeats == len(columns)), "lines of notes")
    sheet.dropped["lines of notes"] -= int((filled == 0).sum())
    for first in list(sheet.columns.values())[:1]:
        if not (commented := first.matches(lambda text: text[:1] == "#" and text != "#N/A")).all():
            sheet.drop(commented, "rows that start with #")


def _best_header(rows: Sequence[list[str]], options: Options) -> tuple[int, int]:
    """The score and the position of the row that is most like a header."""
    scores = [header_score(row, options.columns) for row in rows[:HEADER_WITHIN]] or [0]
    return max(scores), scores.index(max(scores))


def _no_header(label: str) -> TempcoreError:
    return TempcoreError(
        f"{label} is in no known format. A table needs a header such as {EXAMPLE}; "
        "other headings can be named with --column ROLE=NAME"
    )


def _read_text(path: Path, options: Options) -> Sheet:
    sheet = None
    for member in members(path):
        if sheet:
            raise TempcoreError(f"{path} holds several files: name the one table to read")
        for mark, kind in OTHER_FORMATS.items():
            if member.head.startswith(mark):
                raise TempcoreError(f"{path} is {kind}: save the table as CSV or xlsx")
        notices: list[str] = []
        lines = source.text_lines(member, options.encoding, notices)
        top = list(islice(lines, HEADER_WITHIN))
        if not "".join(top).strip():
            raise TempcoreError(f"{member.label} is empty")
        found = {
            mark: _best_header([source.split_line(line, mark) for line in top], options)
            for mark in ",;\t| "
        }
        # Blanks separate the words of any title too, so they are the last resort.
        delimiter = max(",;\t|", key=lambda mark: found[mark][0])
        if found[delimiter][0] < 2 and found[" "][0] >= 3:
            delimiter = " "
        score, position = found[delimiter]
        if score < 2 and len(source.split_line(top[position], delimiter)) < 3 or not score:
            raise _no_header(member.label)
        body = chain([top[position].lstrip("#% ")], top[position + 1 :], lines)
        if delimiter == " ":
            body = chain(line.strip() + "\n" for line in body)
        rows = source.text_rows(body, delimiter, position + 1, member.label)
        sheet = _gather(member.label, rows, options)
        sheet.notices += notices
    if sheet is None:
        raise TempcoreError(f"{path} holds no files")
    return sheet


def _read_workbook(path: Path, options: Options, for_sites: bool) -> Sheet:
    sheets = source.workbook_sheets(path)
    if options.sheet and not for_sites:
        if options.sheet not in sheets:
            raise TempcoreError(
                f"{path.name} has no sheet {options.sheet!r}: it has {list(sheets)}"
            )
        sheets = {options.sheet: sheets[options.sheet]}
    tables, fitting = {}, []
    for name, batches in sheets.items():
        rows, lines = next(batches, ([], np.zeros(0)))
        score, position = _best_header(rows, options)
        if score:
            tables[name] = chain([(rows[position:], lines[position:])], batches)
            layout = find_layout(rows[position], options.columns, f"{path.name}, sheet {name}")
            if score > 1 and ("latitude" in layout.roles if for_sites else layout.has_values):
                fitting.append(name)
    if not tables:
        raise _no_header(path.name)
    if fitting[1:]:
        remedy = "save the positions alone" if for_sites else "choose one with --sheet"
        raise TempcoreError(f"{path.name} has tables on the sheets {fitting}: {remedy}")
    name = [*fitting, *tables][0]
    return _gather(f"{path.name}, sheet {name}", tables[name], options)


def read_sheet(path: Path, options: Options, *, for_sites: bool = False) -> Sheet:
    """The one table in a file: of values, or of positions if `for_sites`."""
    if source.is_workbook(path):
        sheet = _read_workbook(path, options, for_sites)
    elif options.sheet and not for_sites:
        raise TempcoreError(f"--sheet does not apply to {path}, which is not a workbook")
    else:
        sheet = _read_text(path, options)
    if not sheet.lines.size:
        raise TempcoreError(f"{sheet.label} has a header, but no rows")
    return sheet
