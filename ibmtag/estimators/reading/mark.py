"""Program MARK's .inp files: recovery matrices and live-dead histories in, recovery matrices out."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError, warn
from ibmtag.common.text import listing, write_text
from ibmtag.estimators.groups import MOST_GROUPS, GroupedRecaptures
from ibmtag.estimators.reading import histories
from ibmtag.estimators.reading.counts import Counts
from ibmtag.estimators.reading.periods import require_periods
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.tables import Filter

_MATRIX = re.compile(r"recovery matrix(?: group ?= ?(\d{1,6}))?", re.IGNORECASE)
_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_NUMBER = re.compile(r"[+-]?(\d{1,15}(\.\d*)?|\.\d+)([eE][+-]?\d\d?)?", re.ASCII)
_OPENING = re.compile(
    r"recovery\s+matrix\s*(group|;)|known\s+fate\s+group|proc\s+(title|chmatrix)|[012.]{2,}[ \t]+[-\d][-\d. \t]*(;|$)",
    re.IGNORECASE | re.MULTILINE,
)
_LABELS = ("proc", "glabel")  # statements of older files that hold no data


class Statement(NamedTuple):
    line: int
    words: list[str]


def is_inp(text: str) -> bool:
    """By content, since RMark's tables are called .inp too, and MARK's files are not always."""
    start = _COMMENT.sub(" ", text[:200_000]).lstrip()
    return text.lstrip().startswith("/*") or bool(_OPENING.match(start))


def read_inp(text: str, source: str, where: Filter, by: Sequence[str]) -> Counts:
    if [name.lower() for name in by] not in ([], ["group"]):
        raise InputError(f"{source}: a MARK file has no column {listing(by)}. Its groups are told apart by `group`.")
    statements = [found for found in _statements(text, source) if not found.words[0].lower().startswith(_LABELS)]
    if not statements:
        raise InputError(f"{source}: has no data outside its comments. Check the file.")
    if _MATRIX.fullmatch(" ".join(statements[0].words)):
        return _read_matrices(statements, source, where, bool(by))
    return _read_histories(statements, source, where, bool(by))


def _statements(text: str, source: str) -> list[Statement]:
    def blank(comment: re.Match[str]) -> str:
        if not comment[1]:
            line = text.count("\n", 0, comment.start()) + 1
            raise InputError(f"{source}, line {line}: the comment is never closed. End it with */.")
        return " " + "\n" * comment[0].count("\n")

    statements, line = [], 1
    for piece in _COMMENT.sub(blank, text).split(";"):
        if words := piece.split():
            statements.append(Statement(line + piece.count("\n", 0, piece.find(words[0])), words))
        line += piece.count("\n")
    if words:  # the last number of a file that was cut short may be half a number
        raise InputError(
            f"{source}, line {statements[-1].line}: has no closing semicolon. Add it, if the file is whole."
        )
    return statements


def _numbers(words: list[str], line: int, source: str) -> NDArray[np.float64]:
    for word in words:
        if not _NUMBER.fullmatch(word):
            raise InputError(
                f"{source}, line {line}: '{word:.60}' is not a number. Correct it, or end the line before with ;"
            )
    return np.array(words, dtype=float)


def _groups(present: list[int], source: str, where: Filter, apart: bool) -> list[int]:
    """The chosen groups, which are pooled unless they are to be kept `apart`."""
    wanted = {name.lower(): values for name, values in where.items()}
    if not wanted and (apart or len(present) == 1):
        return present
    chosen = {str(value) for value in np.atleast_1d(wanted.get("group", []))}
    if set(wanted) != {"group"} or not chosen or not chosen <= set(map(str, present)):
        raise InputError(
            f"{source}: has the groups {listing(present)}. Choose one with `where` (--where group={present[0]}), "
            "or several to pool them, or fit them as groups with `by` (--by group)."
        )
    return sorted(map(int, chosen))


def _read_histories(statements: list[Statement], source: str, where: Filter, apart: bool) -> Counts:
    lines, codes = [found.line for found in statements], [found.words[0] for found in statements]
    histories.require_dead_recoveries(codes, lines, source)
    width = len(statements[0].words)
    for line, words in statements:
        if len(words) != width or width < 2:
            raise InputError(
                f"{source}, line {line}: has {len(words) - 1} numbers after the history, and line {lines[0]} has "
                f"{width - 1}. Give every history a frequency for each group, and end it with a semicolon."
            )
    values = np.array([_numbers(words[1:], line, source) for line, words in statements])
    # Individual covariates follow the frequencies, and nothing marks where they start but a fraction.
    whole = np.logical_and.accumulate((values == np.round(values)).all(axis=0))
    groups = _groups(list(range(1, max(int(whole.sum()), 1) + 1)), source, where, apart)
    limits.require_within(len(groups), MOST_GROUPS, f"{source}: groups", "Choose fewer with `where`.")
    names = np.repeat([str(group) * apart for group in groups], len(codes))
    fish = values[:, np.array(groups) - 1].T.ravel()
    counts = histories.tabulate(codes * len(groups), fish, names, lines * len(groups), source)
    counts.notes.append(f"Live-dead histories for Program MARK, with the frequencies of group {listing(groups)}.")
    return counts


def _read_matrices(statements: list[Statement], source: str, where: Filter, apart: bool) -> Counts:
    blocks: dict[int, list[Statement]] = {}
    for statement in statements:
        if heading := _MATRIX.fullmatch(" ".join(statement.words)):
            group = int(heading[1] or 1)
            if group in blocks:
                raise InputError(f"{source}, line {statement.line}: group {group} comes twice. Renumber one.")
            blocks[group] = []
        blocks[group].append(statement)
    groups = _groups(list(blocks), source, where, apart)
    matrices = [_matrix(blocks[group], source) for group in groups]
    if len({matrix.shape for matrix in matrices}) > 1:
        raise InputError(f"{source}: the groups cover different numbers of periods. Choose one.")
    cohorts, names = np.arange(len(matrices[0])), [str(group) * apart for group in groups]
    counts = Counts(source, names, [str(cohort + 1) for cohort in cohorts])
    for name, matrix in zip(names, matrices, strict=True):
        counts.release(np.full(len(cohorts), name), cohorts, matrix[:, 0])
        counts.recapture(np.full(len(cohorts), name), cohorts, slice(None), matrix[:, 1:])
    counts.notes.append(f"Recovery matrices for Program MARK, of group {listing(groups)}.")
    return counts


def _matrix(block: list[Statement], source: str) -> NDArray[np.float64]:
    """A row for each period: the number released, then the recoveries."""
    if len(block) < 3:
        raise InputError(f"{source}, line {block[0].line}: the matrix needs a row for each cohort, then the releases.")
    _, *rows, releases = block
    periods = len(rows[0].words)
    require_periods(max(periods, len(rows)), source)
    matrix = np.zeros((periods, periods + 1))
    for i, (line, words) in enumerate(rows):
        values = _numbers(words, line, source)
        if len(values) == periods and not values[:i].any():  # zeros below the diagonal
            values = values[i:]
        if i >= periods or len(values) != periods - i or (values < 0).any():
            raise InputError(
                f"{source}, line {line}: row {i + 1} of the matrix should be {max(periods - i, 0)} counts, one per "
                f"period from its release on, not '{' '.join(words):.60}'. Check the semicolons."
            )
        matrix[i, i + 1 :] = values
    released = _numbers(releases.words, releases.line, source)
    if not len(rows) <= len(released) <= periods or released[len(rows) :].any() or (released < 0).any():
        raise InputError(
            f"{source}, line {releases.line}: the last line should be the numbers released in each of the "
            f"{len(rows)} cohorts, not '{' '.join(releases.words):.60}'. Add or correct it."
        )
    matrix[: len(released), 0] = released
    return matrix


def write_inp(recaptures: Recaptures | GroupedRecaptures, path: str | os.PathLike[str]) -> None:
    """Write recovery matrices for the dead-recovery models of Program MARK.

    MARK takes whole periods and whole numbers, so parts of periods are added together and fractional counts are
    rounded, with a warning.

    Parameters
    ----------
    recaptures : Recaptures or GroupedRecaptures
        The data. Each group gets a matrix, numbered from 1, with its name in a comment.
    path : path
        The .inp file to write.

    Examples
    --------
    >>> write_inp(Recaptures([100], [[12, 5]]), "tags.inp")  # doctest: +SKIP
    """
    if isinstance(recaptures, GroupedRecaptures):
        tables = dict(zip(recaptures.names, recaptures.tables, strict=True))
    else:
        tables = {"": recaptures}
    if any(table.released_alive is not None for table in tables.values()):
        raise InputError(f"{path}: MARK's recovery matrix has no place for fish released alive. Leave those out.")
    if recaptures.parts > 1:
        warn(f"{path}: MARK has no parts of periods, so the {recaptures.parts} parts of each were added together.")
    if any((table.pooled().counts % 1).any() or (table.released % 1).any() for table in tables.values()):
        warn(f"{path}: MARK takes whole numbers, so fractional counts were rounded.")
    lines = []
    for number, (name, table) in enumerate(tables.items(), 1):
        comment = f" /* {re.sub(r'[*/;]', ' ', name)} */" if name else ""
        lines += [f"recovery matrix group={number};{comment}", *_matrix_lines(table)]
    write_text("".join(f"{line}\r\n" for line in lines), Path(path))  # MARK is a Windows program


def _matrix_lines(table: Recaptures) -> list[str]:
    # Rounding the running total keeps each cohort's sum, and keeps it within the number released.
    whole = np.diff(np.rint(np.cumsum(table.pooled().counts, axis=1)), prepend=0).astype(np.int64)
    released = np.maximum(np.rint(table.released).astype(np.int64), whole.sum(axis=1))
    more = table.periods - table.cohorts
    square, released = np.pad(whole, ((0, more), (0, 0))), np.pad(released, (0, more))
    width = len(str(released.max())) + 1
    rows = [" " * width * i + "".join(f"{n:{width}}" for n in row[i:]) for i, row in enumerate(square)]
    return [f"{row};" for row in (*rows, "".join(f"{n:{width}}" for n in released))]
