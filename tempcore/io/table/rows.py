"""The rows of a text file or a workbook, as lists of text."""

import codecs
import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from tempcore.errors import TempcoreError
from tempcore.io import limits
from tempcore.io.archives import Member

# Rows, and the line on which each starts.
Batch = tuple[list[list[str]], np.ndarray]
ROWS_AT_ONCE = 500
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class WrongEncoding(TempcoreError):
    """The bytes are not text in the encoding that was tried."""


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes show, by a byte-order mark or UTF-16's zeros."""
    for mark, encoding in MARKS.items():
        if head.startswith(mark):
            return encoding
    for half, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if half.count(0) > 0.5 * len(half) and head.count(0) < 0.6 * len(head):
            return encoding
    return None


def text_lines(member: Member, encoding: str) -> Iterator[str]:
    """A file's lines, with their endings, whichever system's they are."""

    def blocks() -> Iterator[io.StringIO]:
        decoder, rest, lines = codecs.getincrementaldecoder(encoding)(), "", 1
        for block in chain(member.blocks(), [b""]):
            try:
                text = rest + decoder.decode(block, final=not block)
            except UnicodeError as error:
                line = lines + block[: getattr(error, "start", 0)].count(b"\n")
                problem = f"this is not {encoding} text: name its encoding with --encoding"
                raise WrongEncoding(f"{member.label}, line {line}: {problem}") from None
            if "\0" in text:
                raise TempcoreError(f"{member.label} is not text, nor any format that is known")
            end = max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1 if block else len(text)
            rest, lines = text[end:], lines + text.count("\n")
            limits.require_within(len(rest), limits.MAX_LINE_BYTES, "bytes a line", member.label)
            yield io.StringIO(text[:end].replace("\ufeff", "").replace("\x1a", ""), newline="")

    return chain.from_iterable(blocks())


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line, taken alone."""
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def text_rows(lines: Iterator[str], delimiter: str, first: int, label: str) -> Iterator[Batch]:
    """Split lines into cells, starting from line number `first`."""
    # A last line that stays inside a cell betrays a quotation mark that was never closed.
    reader = csv.reader(chain(lines, ["\n", "\0"]), delimiter=delimiter, skipinitialspace=True)
    while True:
        start = first + reader.line_num
        try:
            rows = list(islice(reader, ROWS_AT_ONCE))
        except csv.Error:
            raise TempcoreError(
                f"{label}, line {start} to {first + reader.line_num - 1}: a cell is too long; "
                "is a quotation mark not closed?"
            ) from None
        if not rows:
            return
        numbers = start + np.arange(len(rows), dtype=np.int32)
        if first + reader.line_num != start + len(rows):
            breaks = np.array([sum(cell.count("\n") for cell in row) for row in rows])
            numbers += np.cumsum(breaks) - breaks
            for row in np.flatnonzero(breaks):
                # Two stray quotation marks would swallow all the rows between them.
                inner = [part for cell in rows[row] for part in cell.split("\n")[1:]]
                if any(part.count(delimiter) >= max(len(rows[row]) - 1, 2) for part in inner[:-1]):
                    rows[-1], numbers[-1] = ["\n\0"], numbers[row]
                    break
        if rows[-1] == ["\0"]:
            rows[-1] = []
        elif rows[-1] and rows[-1][-1].endswith("\0"):
            raise TempcoreError(f"{label}, line {numbers[-1]}: a quotation mark is not closed")
        yield rows, numbers


def is_workbook(path: Path) -> bool:
    """Whether a file, known to be sound and within the limits, is an xlsx workbook."""
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return False
    with zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, float):
        # The exponent keeps 1.234 from looking like a thousand.
        return (
            str(int(value)) if value.is_integer() else repr(value) + "e0" * (1 <= abs(value) < 1e3)
        )
    return "" if value is None else str(value)


def workbook_sheets(path: Path) -> dict[str, Iterator[Batch]]:
    """The rows of each visible sheet, read on demand. A formula gives its stored result."""
    import openpyxl  # slow to import, and seldom needed

    def damaged(error: Exception) -> TempcoreError:
        return TempcoreError(f"{path.name} is a damaged workbook ({error}): save it again")

    def batches(sheet: Any) -> Iterator[Batch]:
        sheet.reset_dimensions()  # some programs state a wrong size
        source: Iterator[Sequence[Any]] = sheet.iter_rows(values_only=True)
        for start in range(1, 2**20 + 1, ROWS_AT_ONCE):
            try:
                with warnings.catch_warnings(action="ignore"):
                    rows = [list(map(_cell_text, row)) for row in islice(source, ROWS_AT_ONCE)]
            except Exception as error:  # openpyxl has no error class of its own for damage
                raise damaged(error) from error
            if not rows:
                return
            yield rows, start + np.arange(len(rows), dtype=np.int32)

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(
                io.BytesIO(path.read_bytes()), read_only=True, data_only=True
            )
    except Exception as error:
        raise damaged(error) from error
    return {each.title: batches(each) for each in book.worksheets if each.sheet_state == "visible"}
