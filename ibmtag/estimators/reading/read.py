"""Telling which layout a file of recaptures has."""

from collections.abc import Mapping, Sequence
from typing import Unpack

from ibmtag.common.errors import InputError
from ibmtag.common.text import listing
from ibmtag.estimators.reading import histories, mark
from ibmtag.estimators.reading.dated_periods import Calendar
from ibmtag.estimators.reading.long import read_long
from ibmtag.estimators.reading.matrix import read_matrix
from ibmtag.estimators.reading.records import read_records
from ibmtag.estimators.reading.roles import Roles, roles_with
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.tables import Filter, Table, TableOptions
from ibmtag.tables.read import Source, load, parse_table


def read_recaptures(
    path: Source,
    *,
    where: Filter | None = None,
    period: str = "year",
    parts: int = 1,
    start: object = None,
    end: object = None,
    drop_impossible: bool = False,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    **options: Unpack[TableOptions],
) -> Recaptures:
    """Read a recapture matrix, a long table, a Program MARK .inp file, or one row per tag.

    `where` keeps the rows with given values, such as {"species": "SKJ"}, or a MARK file's {"group": 2}.
    `columns` names columns that are not recognised, such as {"release_date": "Tagged"}.
    The `options` are `sheet`, `encoding`, `decimal` and `date_order`.

    One row per tag is tabulated by `period` ("year", "quarter" or "month"), each in `parts` equal parts, from `start`
    to `end` (a year, a month or a date). Impossible rows are an error that counts them, unless `drop_impossible`
    leaves their recaptures out.
    """
    calendar, roles = Calendar.parse(period, parts, start, end), roles_with(columns)
    source, content = load(path, options)
    if isinstance(content, str) and mark.is_inp(content):
        calendar.require_unused(source)
        return mark.read_inp(content, source, where)

    table = parse_table(source, content, [*roles.values(), *(where or ())], options)
    for role in columns or ():
        table.index(roles[role])
    layout = _layout(table, roles)
    if not len(table):
        raise InputError(f"{table.source}: has column names, but no rows below them. Check the file.")
    if layout == "records":
        return read_records(table.where(where), roles, calendar, drop_impossible)
    calendar.require_unused(source)
    if layout == "histories":
        return histories.read_histories(table, roles, where)
    return read_long(table, roles, where) if layout == "long" else read_matrix(table.where(where), roles)


def _layout(table: Table, roles: Roles) -> str:
    def has(*names: str) -> bool:
        found = [table.find(roles[name]) for name in names]
        return None not in found and len(set(found)) == len(found)

    if has("history"):
        return "histories"
    if has("released", "cohort", "period", "recaptures") and not has("tag"):
        return "long"
    if has("release_date", "recapture_date"):
        return "records"
    if has("released"):
        return "matrix"
    raise InputError(
        f"{table.source}: its columns, {listing(table.columns, 20)}, are not those of recapture data. "
        "A matrix has 'released' and a column for each period; a long table has 'cohort', 'released', 'period' and "
        "'recaptures'; one row per tag has 'release_date' and 'recapture_date'. "
        "Rename them, or name them with `columns` (--column released=NAME)."
    )
