"""Columns of words in a user's table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ibmtag.common.errors import suggest
from ibmtag.tables import Column, Table
from ibmtag.tables.names import fold, key


def choices(table: Table, column: Column | None, meanings: Mapping[str, str], blank: str | None = None) -> np.ndarray:
    """What each cell means, whatever its case and punctuation. An absent column is all `blank`."""
    if column is None:
        return np.full(len(table), blank, object)
    known = {key(word): meaning for word, meaning in meanings.items()}
    codes, cells = pd.factorize(table.text(column))
    found = np.array([known.get(key(cell)) for cell in cells], object)[codes]
    found[table.missing(column)] = blank
    for row in np.flatnonzero(pd.isna(found))[:1]:
        table.fail(row, column, f"is not known. {suggest(table.text(column)[row], dict.fromkeys(meanings.values()))}")
    return found


def region_numbers(table: Table, *columns: Column) -> tuple[list[str], list[np.ndarray]]:
    """The regions that these columns name, in any letter case, and each cell's position among them; -1 if blank."""
    # "NA" may well be the North Atlantic, so it counts as a region wherever the first column uses it.
    named = set(table.text(columns[0])) - {""}
    cells = [
        np.where(table.missing(column) & ~pd.Index(table.text(column)).isin(named), "", table.text(column))
        for column in columns
    ]
    codes, spellings = pd.factorize(np.concatenate(cells))
    names: dict[str, str] = {}
    for spelling in filter(None, spellings):
        names.setdefault(fold(spelling), spelling)
    order = sorted(names, key=lambda name: (len(name) if name.isdecimal() else np.inf, name))
    numbers = {name: number for number, name in enumerate(order)}
    positions = np.array([numbers.get(fold(spelling), -1) for spelling in spellings], int)[codes]
    return [names[name] for name in order], list(positions.reshape(len(columns), -1))
