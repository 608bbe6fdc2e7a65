"""Columns of fixed-width text, parsed for many lines at once."""

import numpy as np

from tempcore.errors import TempcoreError

BLANK, MINUS, ZERO = b" -0"


class FixedWidth:
    """Lines as a matrix of bytes. Blank lines are left out and stripped blanks are put back.

    >>> FixedWidth([b"A -12   7", b"B   3  40"], 1, 9, "x").integers(1, 4, count=2, step=4).tolist()
    [[-12, 7], [3, 40]]
    """

    def __init__(self, lines: list[bytes], first_line: int, width: int, label: str) -> None:
        self.label = label
        self.line = first_line + np.arange(len(lines), dtype=np.int32)
        if max(map(len, lines)) > width:
            lines = [line.rstrip() for line in lines]
            too_long = np.array([len(line) > width for line in lines])
            self.refuse(too_long, f"the line is longer than the format's {width} characters")
        padded = np.array(lines, dtype=f"S{width}").view(np.uint8).reshape(-1, width)
        self.bytes = np.maximum(padded, BLANK)
        if (self.bytes[:, 0] == BLANK).any():
            filled = (self.bytes != BLANK).any(axis=1)
            self.bytes, self.line = self.bytes[filled], self.line[filled]

    def refuse(self, bad: np.ndarray, problem: str) -> None:
        """Raise an error at the first line marked `bad`, if there is one."""
        if bad.any():
            raise TempcoreError(f"{self.label}, line {self.line[bad.argmax()]}: {problem}")

    def text(self, start: int, width: int) -> np.ndarray:
        """The bytes of one field, counting columns from 0."""
        return self.bytes[:, start : start + width].copy().view(f"S{width}")[:, 0]

    def integers(self, start: int, width: int, count: int = 1, step: int = 1) -> np.ndarray:
        """`count` right-aligned whole numbers a line, which begin `step` columns apart."""
        shape = (len(self.bytes), count)
        number = np.zeros(shape, np.int32)
        negative, begun, bad = (np.zeros(shape, bool) for _ in range(3))
        for column in range(start, start + width):
            byte = self.bytes[:, column : column + count * step : step].copy()
            digit = byte - np.uint8(ZERO)
            is_digit, is_minus, is_blank = digit < 10, byte == MINUS, byte == BLANK
            bad |= ~is_digit & (begun | ~(is_minus | is_blank))
            begun |= ~is_blank
            negative |= is_minus
            number *= 10
            number += digit * is_digit
        bad |= ~is_digit
        if bad.any():
            row, field = np.argwhere(bad)[0]
            first = start + field * step
            found = self.text(first, width)[row].decode("latin-1")
            problem = f"expected a number in columns {first + 1}-{first + width}, found {found!r}"
            raise TempcoreError(f"{self.label}, line {self.line[row]}: {problem}")
        return np.where(negative, -number, number)
