"""The columns of the effort tables that agencies publish."""

import re

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.common.text import listing
from ibmtag.fields.effort.grid import ICES_RECTANGLE, size_text
from ibmtag.fields.effort.rectangles import RECTANGLE, rectangle_centres
from ibmtag.tables import Table
from ibmtag.tables.dates import month_number
from ibmtag.tables.names import LATITUDE, LONGITUDE

EFFORT = ("effort", "E", "days", "fishing days", "days fished", "hooks", "hhooks", "sets", "fishing hours", "hours")
LON = ("lon_short", "lon5", *LONGITUDE, "lon1", "lonC1", "lonC5")
LAT = ("lat_short", "lat5", *LATITUDE, "lat1", "latC1", "latC5")
_DATE = ("date", "year month", "yyyymm", "datetime", "time", "month")
_YEAR = ("year", "yy", "yr", "yyyy")
_MONTH = ("month", "mm", "mon", "mo")
_QUARTER = ("quarter", "qtr", "qq")
_SIZE = ("res", "resolution", "cell size")
_SPECIES = ("species", "sp", "species code")
COLUMNS = (EFFORT, LON, LAT, RECTANGLE, _DATE, _YEAR, _MONTH, _QUARTER, _SIZE)

_SEASON = re.compile(r"month|quart|trimest|semest|season|week|period|half", re.IGNORECASE)
_CWP_SIZES = {"5": 1.0, "6": 5.0}  # by the first digit of the FAO's code for a square


def is_wcpfc(table: Table) -> bool:
    return table.has(LON[:2], LAT[:2]) or table.has("lon1", "lat1", "yy")


def in_rectangles(table: Table) -> bool:
    return table.has(RECTANGLE) and not table.has(LON, LAT)


def positions(table: Table) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    return rectangle_centres(table) if in_rectangles(table) else (table.longitudes(LON), table.latitudes(LAT))


def months(table: Table, effort: int) -> tuple[NDArray[np.datetime64], int]:
    """Each row's first month, and how many months a row covers."""
    if not table.has(_YEAR) or (table.has(_DATE) and not table.has(_MONTH)):
        first, last = table.date_spans(_DATE, precision="year").astype("datetime64[M]")
        lengths = (last - first).astype(int) + 1
        table.require(lengths == lengths[0], _DATE, "covers another length of time than the first row. Use one kind.")
        if lengths[0] > 1:
            return first, int(lengths[0])
    else:
        january = (12 * (table.integers(_YEAR, minimum=1800, maximum=2300) - 1970)).astype("datetime64[M]")
        if table.has(_MONTH):
            names, rows = np.unique(table.text(_MONTH), return_inverse=True)
            named = [month_number(name) for name in names]
            number = np.array(named)[rows] if all(named) else table.integers(_MONTH, minimum=1, maximum=12)
            first = january + number - 1
        elif table.has(_QUARTER):
            return january + 3 * (_quarters(table) - 1), 3
        else:
            _require_no_season(table, effort)
            return january, 12
    gaps = np.diff(np.unique(first)).astype(int)
    if len(gaps) and gaps[0] > 1 and (gaps == gaps[0]).all() and (len(gaps) > 2 or gaps[0] in (3, 12)):
        warn(
            f"{table.source}: has rows for one month in every {gaps[0]}, so the others have no effort. If the rows "
            "are yearly, give a column 'year' instead; if they are quarterly, columns 'year' and 'quarter'."
        )
    return first, 1


def _quarters(table: Table) -> NDArray[np.int64]:
    names, rows = np.unique(table.text(_QUARTER), return_inverse=True)
    if all(re.fullmatch("[Qq][1-4]", name) for name in names):
        return np.array([int(name[1]) for name in names])[rows]
    return table.integers(_QUARTER, minimum=1, maximum=4)


def _require_no_season(table: Table, effort: int) -> None:
    """A month under a name that is not known must not be spread over its year."""
    known = {effort, *(table.find(names) for names in COLUMNS)}
    for index, name in enumerate(table.columns):
        cells = set() if index in known else set(table.text(index))
        numbers = {int(cell) if cell.isdecimal() and len(cell) < 3 else month_number(cell) or 0 for cell in cells}
        if _SEASON.search(name) and len(cells) > 1 and index not in known:
            raise InputError(
                f"{table.source}: column '{name}' seems to divide the year. Name it 'month' or 'quarter' if it is one, "
                "or remove it to spread each year's effort evenly."
            )
        if len(numbers) > 1 and numbers <= set(range(1, 13)):
            warn(
                f"{table.source}: has no month or quarter, so each year's effort is spread evenly over the year. "
                f"If column '{name}' is the month or the quarter, give it that name."
            )


def warn_of_species(table: Table) -> None:
    if table.has(_SPECIES) and len(species := set(table.text(_SPECIES))) > 1:
        warn(
            f"{table.source}: the effort of {listing(sorted(species))} was added together. If their rows repeat "
            f"the same effort, choose one with `where = {{ {table.name(_SPECIES)} = ... }}`."
        )


def cell_sizes(table: Table, resolution: tuple[float, float] | None) -> NDArray[np.float64] | None:
    """The width and the height of each row's cell in degrees, if the user or the table states them."""
    stated = np.array(ICES_RECTANGLE)[:, None] if in_rectangles(table) else _stated_sizes(table)
    sizes = None if stated is None else np.broadcast_to(stated, (2, len(table)))
    if resolution is None:
        return sizes
    if sizes is not None and (sizes.max(axis=1) > resolution).any():
        raise InputError(
            f"{table.source}: has {size_text(*sizes.max(axis=1))} degree cells. Leave `resolution` out, or raise it."
        )
    return np.broadcast_to(np.array(resolution)[:, None], (2, len(table)))


def _stated_sizes(table: Table) -> NDArray[np.float64] | None:
    if table.has(_SIZE):
        return table.numbers(_SIZE, minimum=0.001, maximum=90)
    if table.has("cwp_grid"):
        digits = {code[:1] for code in set(table.text("cwp_grid"))}
        if len(digits) == 1 and digits <= set(_CWP_SIZES):
            return np.full(len(table), _CWP_SIZES[digits.pop()])
    if table.has(("lon5", "lonC5")):
        return np.full(len(table), 5.0)
    return np.ones(len(table)) if table.has("lon1") and is_wcpfc(table) else None


def of_fishery(table: Table, wanted: str | list[str] | None) -> Table:
    """The chosen fisheries of a SEAPODYM file. Each has its own unit of effort, so they are never added unasked."""
    if not table.has("f", "gr"):
        if wanted is not None:
            raise InputError(f"{table.source}: has no SEAPODYM fisheries (columns f and gr). Choose rows with `where`.")
        return table
    _require_all_records(table)
    names = np.array(
        [f"{gear}{number}".upper() for gear, number in zip(table.text("gr"), table.integers("f"), strict=True)]
    )
    present = list(dict.fromkeys(names))
    chosen = present[:1] if wanted is None else [name.upper() for name in np.atleast_1d(wanted)]
    if (wanted is None and len(present) > 1) or not chosen or not set(chosen) <= set(present):
        raise InputError(f"{table.source}: holds the fisheries {listing(present, 40)}. Set `fishery` to one of them.")
    return table.select(np.isin(names, chosen))


def _require_all_records(table: Table) -> None:
    counts = " ".join(table.preamble[-1]).split() if len(table.preamble) >= 2 else []
    if counts and all(count.isdecimal() and len(count) < 19 for count in counts):
        stated = sum(map(int, counts))
        if stated != len(table):
            raise InputError(
                f"{table.source}: its header promises {stated:,} records, but it has {len(table):,}. "
                "Copy the file again, or correct the counts."
            )
