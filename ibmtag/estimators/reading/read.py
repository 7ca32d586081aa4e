"""Telling which layout a file of recaptures has."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Unpack

from ibmtag.common.errors import InputError
from ibmtag.common.text import listing
from ibmtag.estimators.groups import GroupedRecaptures
from ibmtag.estimators.reading import histories, mark
from ibmtag.estimators.reading.counts import Counts
from ibmtag.estimators.reading.covariates import with_covariates
from ibmtag.estimators.reading.dated_periods import Calendar
from ibmtag.estimators.reading.long import one_design, read_long
from ibmtag.estimators.reading.matrix import read_matrix
from ibmtag.estimators.reading.occasions import occasion_columns, read_occasions
from ibmtag.estimators.reading.records import tabulate
from ibmtag.estimators.reading.roles import NAMES
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.tables import Filter, Table, TableOptions, read_table
from ibmtag.tables.assessments.files import parse_assessment
from ibmtag.tables.names import fold
from ibmtag.tables.read import Source, load, parse_table
from ibmtag.tables.roles import ColumnRoles, Named, expected_names
from ibmtag.tables.tags.event_dates import has_dates
from ibmtag.tables.tags.events import group_labels
from ibmtag.tables.tags.one_table import read_one_table, refuse_recaptures_alone
from ibmtag.tables.tags.two_tables import read_two_tables
from ibmtag.tables.tags.vocabulary import IDS, OF_RECAPTURES, OF_RELEASES


def read_recaptures(
    path: Source,
    *,
    recaptures: Source | None = None,
    where: Filter | None = None,
    by: str | Sequence[str] | None = None,
    young: object = None,
    released_alive: Source | None = None,
    covariates: Source | None = None,
    period: str = "year",
    parts: int = 1,
    start: object = None,
    end: object = None,
    drop_impossible: bool = False,
    columns: Named | None = None,
    **options: Unpack[TableOptions],
) -> Recaptures | GroupedRecaptures:
    """Read tags and their recaptures for the one-region models. The layout is told from the content.

    Parameters
    ----------
    path : path or DataFrame
        A recapture matrix, a long table, one row per tag, capture histories, a table of releases, a Program MARK
        .inp file, a MULTIFAN-CL .tag file or a Stock Synthesis data file.
    recaptures : path or DataFrame, optional
        A table of recaptures, joined by an id to the releases in `path`.
    where : mapping, optional
        Keeps the rows with given values, such as ``{"species": "SKJ", "length": "40..60"}``.
    by : str or sequence of str, optional
        The columns that divide the fish into groups. For a MARK file it is ``"group"``.
    young : str or sequence of str, optional
        The value of the group that was tagged young, or several values, youngest first. Without `by`, the column
        that holds it is found.
    released_alive : path or DataFrame, optional
        The fish that were caught and let go, in the layout of those that were kept.
    covariates : path or DataFrame, optional
        A table with a column `period`, the columns of `by`, or both, and a column of numbers for each covariate.
    period : {"year", "quarter", "month"}
        The periods into which dated tags are counted.
    parts : int
        Equal parts to a period, such as 2 for half years.
    start, end : year, month or date, optional
        Tags released outside them, and recaptures after `end`, are left out. Periods begin at `start`.
    drop_impossible : bool
        Leave out what is impossible, such as a recapture dated before its release, with a warning. Without it, such
        rows are an error that counts them.
    columns : mapping, optional
        Names columns that are not recognised, by role, such as ``{"release_date": "Tagged"}``.
    **options
        `sheet`, `encoding`, `decimal` and `date_order`, for a file that cannot say these for itself.

    Returns
    -------
    Recaptures or GroupedRecaptures
        The second if there are groups. Its `notes` give the dates, the columns used and what was left out.

    Examples
    --------
    >>> import pandas as pd
    >>> tags = pd.DataFrame({"release_year": [2005, 2005], "recapture_year": [2006, None], "n": [7, 93]})
    >>> read_recaptures(tags).counts.tolist()
    [[0.0, 7.0]]
    """
    calendar = Calendar.parse(period, parts, start, end)
    reader = _Reader(where or {}, _listed(by), _listed(young), calendar, drop_impossible, columns or {}, options)
    counts, alive = reader.read(path, recaptures), None
    if released_alive is not None:
        alive = reader.read(released_alive, None) if recaptures is None else reader.read(path, released_alive)
        counts.notes.append(f"{alive.recaptured.sum():,.0f} of the recaptures were released alive.")
    tables = counts.tables(alive)
    if covariates is not None:
        tables, note = with_covariates(tables, reader.by, covariates, {**options, "sheet": None})
        counts.notes.append(note)
    if not reader.by:
        return tables[""].replace(notes=counts.notes)
    groups = {tuple(group.splitlines()): table for group, table in tables.items()}
    return GroupedRecaptures(groups, reader.by, reader.young or None, counts.source, counts.notes)


def _listed(values: object) -> list[str]:
    return [] if values is None else list(map(str, values if isinstance(values, list | tuple) else [values]))


@dataclass
class _Reader:
    where: Filter
    by: list[str]
    young: list[str]
    calendar: Calendar
    drop_impossible: bool
    named: Named
    options: TableOptions

    def read(self, path: Source, recaptures: Source | None) -> Counts:
        expected = [*expected_names(NAMES, self.named), *self.where, *self.by]
        source, content = load(path, self.options)
        is_inp = isinstance(content, str) and mark.is_inp(content)
        assessment = parse_assessment(source, content)
        if recaptures is not None and (is_inp or assessment):
            raise InputError(f"{source}: holds its own recaptures. Leave `recaptures` (--recaptures) out.")
        if assessment:
            if assessment.numbered and self.calendar.months != 12:
                raise InputError(f"{source}: its years are numbered steps, not dates. Leave `period` (--period) out.")
            return self._two_tables(*assessment.tables(), assessment.notes)
        if isinstance(content, str) and is_inp:
            self.calendar.require_unused(source)
            self.by = self.by or ["group"] * bool(self.young)
            return mark.read_inp(content, source, self.where, self.by)
        if recaptures is None:
            return self._one_table(parse_table(source, content, expected, self.options))
        beside: TableOptions = {**self.options, "sheet": None}
        second = read_table(recaptures, expected_names(OF_RECAPTURES, {}), **beside)
        return self._two_tables(parse_table(source, content, expected, self.options), second)

    def _one_table(self, table: Table) -> Counts:
        self._find_age_column(table)
        roles = ColumnRoles(table, NAMES, self.named)
        layout = _layout(roles)
        if not len(table):
            raise InputError(f"{table.source}: has column names, but no rows below them. Check the file.")
        if layout == "records":
            roles = ColumnRoles(table, {**NAMES, "released": OF_RELEASES["released"]}, self.named)
            programme = read_one_table(roles, self.where, self.by)
            refuse_recaptures_alone(programme)
            counts = tabulate(programme, self.calendar, self.drop_impossible, len(programme.releases))
        else:
            table = table.where(self.where)
            table = one_design(table, self.where, self.by) if layout == "long" else table
            groups = group_labels(table, self.by)
            roles.use(self.by, "group")
            roles.use(self.where, "filter")
            if layout == "occasions":
                counts = read_occasions(table, roles, groups, self.calendar, self.drop_impossible)
            else:
                self.calendar.require_unused(table.source)
                read = {"histories": histories.read_histories, "long": read_long, "matrix": read_matrix}[layout]
                counts = read(table, roles, groups)
        counts.notes.append(roles.report())
        return counts

    def _two_tables(self, first: Table, second: Table, notes: Sequence[str] = ()) -> Counts:
        self._find_age_column(first)
        named: list[dict] = [{}, {}]
        for role, column in self.named.items():
            if role in IDS and (first.has(column) or second.has(column)):
                owners = [i for i, table in enumerate((first, second)) if table.has(column)]
            else:
                owners = [int(role.startswith("recapture") or role in ("count", "fleet"))]
            for i in owners:
                named[i]["count" if role == "recaptures" else role] = column
        roles = ColumnRoles(first, OF_RELEASES, named[0]), ColumnRoles(second, OF_RECAPTURES, named[1])
        caught = {name: value for name, value in self.where.items() if second.has(name) and not first.has(name)}
        chosen = {name: value for name, value in self.where.items() if name not in caught}
        programme = read_two_tables(*roles, chosen, caught, self.by)
        if not notes:
            programme = replace(programme, source=f"{first.source} with {second.source}")
            notes = [f"Releases. {roles[0].report()}", f"Recaptures. {roles[1].report()}"]
        return tabulate(programme.noting(*notes), self.calendar, self.drop_impossible, len(first) + len(second))

    def _find_age_column(self, table: Table) -> None:
        if self.young and not self.by:
            wanted = set(map(fold, self.young))
            found = [name for i, name in enumerate(table.columns) if wanted <= set(map(fold, set(table.text(i))))]
            if len(found) != 1:
                problem = f"each of the columns {listing(found)} holds" if found else "no column holds"
                raise InputError(
                    f"{table.source}: {problem} {listing(self.young)}. Check `young` (--young), and name the column "
                    "of ages with `by` (--by)."
                )
            self.by = found


def _layout(roles: ColumnRoles) -> str:
    def distinct(*names: str) -> bool:
        found = [ranks[0][0] for name in names if (ranks := roles.candidates(name))]
        return len(set(found)) == len(names)

    table = roles.table
    if roles.has("history"):
        return "histories"
    if distinct("released", "cohort", "period", "recaptures") and not roles.has("tag"):
        return "long"
    if has_dates(roles, "release") and has_dates(roles, "recapture"):
        return "records"
    recovery = has_dates(roles, "recapture") or roles.has("period")
    if (recovery or not roles.has("released")) and len(occasion_columns(table)) > 1:
        return "occasions"
    if roles.has("released"):
        return "matrix"
    raise InputError(
        f"{table.source}: its columns, {listing(table.columns, 20)}, are not those of recapture data. "
        "A matrix has 'released' and a column for each period; a long table has 'cohort', 'released', 'period' and "
        "'recaptures'; one row per tag has 'release_date' and 'recapture_date'. "
        "Rename them, or name them with `columns` (--column released=NAME). "
        "If this table lists releases alone, give their `recaptures` (--recaptures) too."
    )
