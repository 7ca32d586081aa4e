"""A table of releases, and a table of recaptures that names them by an id."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.common.text import listing
from ibmtag.tables.names import fold
from ibmtag.tables.roles import ColumnRoles
from ibmtag.tables.table import Filter, Table
from ibmtag.tables.tags import events
from ibmtag.tables.tags.programme import Programme
from ibmtag.tables.tags.vocabulary import IDS

_UNKNOWN, _AMBIGUOUS = -1, -2


def read_releases_alone(roles: ColumnRoles, where: Filter | None, by: events.Groups) -> Programme:
    table = roles.table.where(where)
    roles.use(where or (), "filter")
    column = roles.find("release")
    releases = _releases(table, roles, by).assign(release=events.labels(table, column))
    return Programme(releases, source=table.source)


def read_two_tables(
    of_releases: ColumnRoles, of_recaptures: ColumnRoles, where: Filter | None, caught: Filter | None, by: events.Groups
) -> Programme:
    """`where` chooses releases, and their recaptures with them. `caught` chooses among the recaptures."""
    first, second = of_releases.table, of_recaptures.table.where(caught)
    of_releases.use(where or (), "filter")
    of_recaptures.use(caught or (), "filter")
    own, named = _id_columns(of_releases, of_recaptures)
    chosen = first.matches(where)
    ids, claimed = _comparable(first.text(own), second.text(named))
    ids[first.missing(own)] = [f"\n{line}" for line in first.lines[first.missing(own)]]  # which no recapture names
    if pd.Index(ids).has_duplicates and of_releases.has("length_cm") and of_recaptures.has("length_cm"):
        ids, claimed = _with_lengths(ids, claimed, of_releases, second, of_recaptures)

    table = first.select(chosen)
    releases = _releases(table, of_releases, by).assign(release=events.labels(table, own))
    _refuse_divided(first, own, chosen, pd.Index(ids).isin(ids[chosen]) & pd.Index(ids).isin(claimed))
    shared = pd.Index(ids[chosen]).duplicated(keep=False)  # rows with recaptures in common cannot be parted by length
    pool = ids[chosen][shared]
    releases.loc[shared, "length_cm"] = events.mean_lengths(releases[shared], pool).reindex(pool).to_numpy()
    row = _rows(releases, ids[chosen], claimed)
    known = pd.Index(claimed).isin(ids)
    wanted = (row != _UNKNOWN) | ~known
    if len(second) and not known.any():
        raise InputError(
            f"{second.source}: no value in column '{second.columns[named]}', such as '{second.text(named)[0]:.60}', is "
            f"in column '{first.columns[own]}' of {first.source}. Name the column that joins the two tables with "
            "`columns` (--column release=NAME)."
        )
    second, row = second.select(wanted), row[wanted]
    recaptures = events.read_recaptures(second, of_recaptures, by).assign(release=row)
    if (column := events.find_count(of_recaptures, "count")) is None:
        events.warn_of_unused_counts(of_recaptures, "count")
    else:
        recaptures["count"] = second.counts(column)

    programme = Programme(releases, recaptures[recaptures["count"] > 0].reset_index(drop=True), source=first.source)
    for code, cause in ((_UNKNOWN, "an id that no release has"), (_AMBIGUOUS, "an id that different releases share")):
        assert programme.recaptures is not None
        programme = programme.without_recaptures(programme.recaptures["release"] == code, cause)
    return _without_repeats(programme, ids[chosen])


def _releases(table: Table, roles: ColumnRoles, by: events.Groups) -> pd.DataFrame:
    releases = events.read_releases(table, roles, by)
    column = roles.find("released")
    column = events.find_count(roles, "count") if column is None else column
    if column is not None:
        roles.taken[column] = "released"
        return releases.assign(released=table.counts(column, blank=np.nan))
    events.warn_of_unused_counts(roles, "released")
    if "tag" not in roles.taken.values() and roles.find("tag") is None:
        warn(f"{table.source}: has no column 'released', so each row was taken as one tag. Add it if rows hold more.")
    return releases.assign(released=1.0)


def _id_columns(*tables: ColumnRoles) -> list[int]:
    """The id that the user named, or the finest kind of id that both tables have."""
    named = [role for role in IDS for roles in tables if role in roles.named]
    for role in named or IDS:
        if all(roles.has(role) for roles in tables):
            return [roles.index(role) for roles in tables]
    kinds = [[role for role in IDS if roles.has(role)] for roles in tables]
    if all(len(found) == 1 for found in kinds):  # such as `id` in one and `release` in the other
        return [roles.index(found[0]) for roles, found in zip(tables, kinds, strict=True)]
    first, second = (roles.table for roles in tables)
    shared = [name for name in first.columns if name and second.has(name)]
    raise InputError(
        f"{first.source} and {second.source}: no id joins them. Give both a column 'release' or 'tag', or name the "
        f"column with `columns` (--column release=NAME).{f' Both have {listing(shared)}.' if shared else ''}"
    )


def _comparable(ids: NDArray[np.object_], claimed: NDArray[np.object_]) -> list[NDArray[np.object_]]:
    """Ids without their case, or the zeros that a spreadsheet adds and drops, unless those tell releases apart."""

    def plain(cell: str) -> str:
        return found[1] if (found := re.fullmatch(r"0*(\d+?)(?:[.,]0+)?", cell[:100])) else fold(cell)

    codes, cells = pd.factorize(np.concatenate([ids, claimed]))
    forms = np.array([plain(cell) for cell in cells], dtype=object)
    own = np.unique(codes[: len(ids)])
    return np.split((forms if len(set(forms[own])) == len(own) else cells)[codes], [len(ids)])


def _with_lengths(
    ids: NDArray, claimed: NDArray, of_releases: ColumnRoles, second: Table, of_recaptures: ColumnRoles
) -> tuple[NDArray, NDArray]:
    """A release may have a row for each length class, which its recaptures name by their length at release."""
    lengths = events.read_lengths(of_releases.table, of_releases), events.read_lengths(second, of_recaptures)
    own, theirs = (
        names + "\n" + length.astype(str).astype(object) for names, length in zip((ids, claimed), lengths, strict=True)
    )
    matched = pd.Index(theirs).isin(own) == pd.Index(claimed).isin(ids)
    return (own, theirs) if matched.all() else (ids, claimed)


def _refuse_divided(table: Table, column: int, chosen: NDArray[np.bool_], needed: NDArray[np.bool_]) -> None:
    table.require(
        chosen | ~needed,
        column,
        "has rows that `where` keeps and rows that it drops, and its recaptures do not say which they came from. "
        "Filter by what all the rows of a release share.",
    )


def _rows(releases: pd.DataFrame, ids: NDArray, claimed: NDArray) -> NDArray[np.int64]:
    """The first row with each claimed id. Rows that share an id must be one release."""
    distinct = releases[["time", "lon", "lat", "area", "group"]].assign(id=ids).drop_duplicates()
    rows = pd.Series(np.where(distinct["id"].duplicated(keep=False), _AMBIGUOUS, distinct.index), distinct["id"])
    return rows[~rows.index.duplicated()].reindex(claimed, fill_value=_UNKNOWN).to_numpy(dtype=np.int64)


def _without_repeats(programme: Programme, ids: NDArray) -> Programme:
    """A tag that is listed twice among the recaptures counts once, at its first date."""
    releases, recaptures = programme.releases, programme.recaptures
    assert recaptures is not None
    released = releases["released"].groupby(ids).transform("sum").to_numpy()
    single = (released[recaptures["release"].to_numpy()] == 1) & (releases["released"] == 1).all()
    again = recaptures.sort_values("earliest", kind="stable")["release"].duplicated().sort_index()
    return programme.without_recaptures(single & again, "a second recapture of one tag")
