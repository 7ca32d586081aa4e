"""A file that is one stream of numbers, with `#` comments, as programs built on AD Model Builder read it."""

import re
from collections.abc import Iterable, Sequence
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d{1,30}(\.\d*)?|\.\d+)([eE][+-]?\d\d?)?", re.ASCII)


def words_of(line: str) -> list[str]:
    return line.partition("#")[0].split()


def is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word))


class NumberStream:
    def __init__(self, lines: Sequence[str], source: str, program: str, start: int = 0) -> None:
        words = [words_of(line) for line in lines[start:]]
        self._words = [word for line in words for word in line]
        self._lines = np.repeat(np.arange(len(words)) + start + 1, [len(line) for line in words])
        self._at, self._source, self._program = 0, source, program

    @property
    def left(self) -> int:
        return len(self._words) - self._at

    @property
    def line(self) -> int:
        """The line of the next number, or at the end of the file that of the last."""
        return int(self._lines[min(self._at, len(self._lines) - 1)]) if len(self._lines) else 1

    def take(self, count: int, what: str) -> NDArray[np.float64]:
        if count > self.left:
            self.fail(int(self._lines[-1]) if len(self._lines) else 1, f"the file ends before the end of {what}")
        words = self._words[self._at : self._at + count]
        for i, word in enumerate(words):
            if not is_number(word):
                self.fail(self._lines[self._at + i], f"'{word:.60}' is not a number, in {what}")
        self._at += count
        return np.array(words, dtype=float)

    def whole(self, what: str, least: int = 0, most: int = 10**9) -> int:
        line, value = self.line, self.take(1, what)[0]
        if value % 1 or not least <= value <= most:
            self.fail(line, f"{what} cannot be {value:g}")
        return int(value)

    def rows(self, count: int, columns: Sequence[str], what: str) -> pd.DataFrame:
        """`count` rows of these columns, and the `line` on which each begins."""
        start, values = self._at, self.take(count * len(columns), what)
        frame = pd.DataFrame(values.reshape(count, len(columns)), columns=list(columns))
        return frame.assign(line=self._lines[start : self._at : len(columns)])

    def require(self, rows: pd.DataFrame, column: str, least: float, most: float = 1e15, whole: bool = True) -> None:
        """A number that is missing or spare shifts all that follow, and is caught by one that cannot be."""
        values = rows[column].to_numpy()
        for row in np.flatnonzero((values < least) | (values > most) | (whole & (values % 1 != 0)))[:1]:
            self.fail(rows["line"].iloc[row], f"the {column} cannot be {values[row]:g}")
        if whole:
            rows[column] = values.astype(np.int64)

    def fail(self, line: int, problem: str) -> NoReturn:
        raise InputError(
            f"{self._source}, line {line}: {problem}. It was read as a {self._program} file: check that it is whole, "
            "and that the numbers of groups and rows that it states are right."
        )


def number_text(value: float) -> str:
    """Every digit, and no decimal point for a whole number."""
    return str(int(value)) if value == int(value) else repr(float(value))


def comment_text(text: object) -> str:
    """One line of plain ASCII, which is all that these programs are sure to skip."""
    return re.sub(r"[^ -~]", "?", " ".join(str(text).split()))


def row_text(values: Iterable[float]) -> str:
    return " ".join(map(number_text, values))
