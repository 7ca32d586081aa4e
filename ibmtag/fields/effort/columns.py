"""The columns of the effort tables that agencies publish."""

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.common.text import listing
from ibmtag.tables import Table
from ibmtag.tables.dates import month_number
from ibmtag.tables.names import LATITUDE, LONGITUDE

EFFORT = ("effort", "E", "days", "fishing days", "days fished", "hooks", "hhooks", "sets", "fishing hours", "hours")
LON = ("lon_short", "lon5", *LONGITUDE, "lonC1", "lonC5")
LAT = ("lat_short", "lat5", *LATITUDE, "latC1", "latC5")
_DATE = ("date", "year month", "yyyymm", "datetime", "time", "month")
_YEAR = ("year", "yy", "yr", "yyyy")
_MONTH = ("month", "mm", "mon", "mo")
_QUARTER = ("quarter", "qtr", "qq")
_SIZE = ("res", "resolution", "cell size")
_SPECIES = ("species", "sp", "species code")
COLUMNS = (EFFORT, LON, LAT, _DATE, _YEAR, _MONTH, _QUARTER, _SIZE)

_CWP_SIZES = {"5": 1.0, "6": 5.0}  # by the first digit of the FAO's code for a square


def is_wcpfc(table: Table) -> bool:
    return table.has(LON[:2], LAT[:2])


def months(table: Table) -> tuple[NDArray[np.datetime64], int]:
    """Each row's first month, and how many months a row covers."""
    if table.has(_YEAR) and (table.has(_MONTH) or (table.has(_QUARTER) and not table.has(_DATE))):
        january = (12 * (table.integers(_YEAR, minimum=1800, maximum=2300) - 1970)).astype("datetime64[M]")
        if not table.has(_MONTH):
            return january + 3 * (table.integers(_QUARTER, minimum=1, maximum=4) - 1), 3
        names, rows = np.unique(table.text(_MONTH), return_inverse=True)
        named = [month_number(name) for name in names]
        found = january + (np.array(named)[rows] if all(named) else table.integers(_MONTH, minimum=1, maximum=12)) - 1
    else:
        found = table.dates(_DATE).astype("datetime64[M]")
    gaps = np.diff(np.unique(found)).astype(int)
    if len(gaps) > 2 and (gaps == gaps[0]).all() and gaps[0] > 1:
        warn(
            f"{table.source}: has rows for one month in every {gaps[0]}, so the others have no effort. "
            "If the rows are quarterly, give columns 'year' and 'quarter' instead."
        )
    return found, 1


def warn_of_species(table: Table) -> None:
    if table.has(_SPECIES) and len(species := set(table.text(_SPECIES))) > 1:
        warn(
            f"{table.source}: the effort of {listing(sorted(species))} was added together. If their rows repeat "
            f"the same effort, choose one with `where = {{ {table.name(_SPECIES)} = ... }}`."
        )


def cell_sizes(table: Table, resolution: float | None) -> NDArray[np.float64] | None:
    """Each row's cell size in degrees, if the user or the table states it."""
    stated = _stated_sizes(table)
    if resolution is None:
        return stated
    if stated is not None and stated.max() > resolution:
        raise InputError(f"{table.source}: has {stated.max():g} degree cells. Leave `resolution` out, or raise it.")
    return np.full(len(table), resolution)


def _stated_sizes(table: Table) -> NDArray[np.float64] | None:
    if table.has(_SIZE):
        return table.numbers(_SIZE, minimum=0.001, maximum=90)
    if table.has("cwp_grid"):
        digits = {code[:1] for code in set(table.text("cwp_grid"))}
        if len(digits) == 1 and digits <= set(_CWP_SIZES):
            return np.full(len(table), _CWP_SIZES[digits.pop()])
    return np.full(len(table), 5.0) if table.has(("lon5", "lonC5")) else None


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
