"""The `[programme]` table: the releases of a real tagging programme, and their recaptures."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from ibmtag.common.errors import InputError, warn
from ibmtag.common.settings import Date, Settings
from ibmtag.tables import Filter, TableSettings
from ibmtag.tables.assessments.files import parse_assessment
from ibmtag.tables.read import load, parse_table
from ibmtag.tables.roles import ColumnRoles, Names, expected_names
from ibmtag.tables.tags.event_dates import has_dates
from ibmtag.tables.tags.events import mean_lengths
from ibmtag.tables.tags.one_table import read_one_table, refuse_recaptures_alone
from ibmtag.tables.tags.programme import Programme
from ibmtag.tables.tags.two_tables import read_releases_alone, read_two_tables
from ibmtag.tables.tags.vocabulary import OF_RECAPTURES, OF_RELEASES

__all__ = ["Programme", "ProgrammeSettings"]

_MOST_RELEASES = 200_000


class TagTableSettings(TableSettings):
    where: dict[str, Any] = Field(
        {},
        description='Keeps the rows with these values, such as { species = "SKJ", length = "40..60" }. '
        "The recaptures of releases that are dropped go with them.",
    )
    columns: dict[str, str] = Field(
        {}, description='Names columns that are not recognised, by role, such as { release_date = "Tagged" }.'
    )

    first_release: Date | None = Field(
        None,
        description="For a Stock Synthesis file that numbers its quarters as years: when the earliest release's began.",
    )

    def tables(self, names: Names, event: str) -> tuple[list[ColumnRoles], tuple[str, ...]]:
        """The file's table, or the releases and recaptures of an assessment's file with its notes."""
        named = {f"{event}_{role}" if role in ("date", "lon", "lat") else role: c for role, c in self.columns.items()}
        expected = [*expected_names(names, named), *self.where]
        source, content = load(self.path, self.options)
        if (tags := parse_assessment(source, content)) is None:
            if self.first_release:
                raise InputError(f"{source}: `first_release` is for a Stock Synthesis file. Leave it out.")
            return [ColumnRoles(parse_table(source, content, expected, self.options), names, named)], ()
        if event != "release":
            raise InputError(f"{source}: holds releases with their recaptures. Give it as `[programme] releases`.")
        if tags.numbered and not self.first_release:
            raise InputError(
                f"{source}: its years, from {tags.releases['year'].min()}, are numbered steps and not dates. Say when "
                'that one began: releases = { path = "...", first_release = 2005-04-01 }.'
            )
        releases, recaptures = tags.tables(self.first_release)
        return [ColumnRoles(releases, names, named), ColumnRoles(recaptures, OF_RECAPTURES)], tags.notes


def _path_alone(table: Any) -> Any:
    return {"path": table} if isinstance(table, str | Path) else table


TableOrPath = Annotated[TagTableSettings, BeforeValidator(_path_alone)]


class ProgrammeSettings(Settings):
    releases: TableOrPath | None = Field(
        None,
        description="A table with the columns release (an id), date, lon, lat and released, and perhaps size "
        "(degrees), length_cm and group. An area may stand for lon and lat. Or a row for each tag and its recapture, "
        "or a MULTIFAN-CL or Stock Synthesis file.",
    )
    recaptures: TableOrPath | None = Field(
        None,
        description="A table with the columns release, date, lon and lat, and perhaps fleet and count. Without "
        "`releases`, each row gives its release_date, release_lon and release_lat, and only movement can be fitted.",
    )
    length_class_cm: float | None = Field(
        None,
        gt=0,
        description="Splits each release into length classes of this width, in cm. Without it, the fish of one "
        "release are given their mean length.",
    )

    @model_validator(mode="after")
    def _require_a_table(self) -> Self:
        if self.releases is None and self.recaptures is None:
            raise ValueError("names no table. Give `releases`, `recaptures` or both.")
        return self

    def read(self) -> Programme:
        """Read the tables. What cannot be used is counted by cause in the result's `left_out`, with a warning."""
        programme = _usable(self._as_listed())
        programme = _pooled(programme, self.length_class_cm)
        if programme.releases.empty:
            causes = "; ".join(programme.left_out.query("table == 'releases'")["cause"]) or "no tags were released"
            raise InputError(f"{programme.source}: has no release that can be used: {causes}. Check the table.")
        if len(programme.releases) > _MOST_RELEASES:
            raise InputError(
                f"{programme.source}: releases: {len(programme.releases):,} is over the limit of {_MOST_RELEASES:,}. "
                "Round their dates and positions, or keep fewer with `where`."
            )
        if len(programme.left_out):
            warn(f"{programme.source}: some rows were left out: {programme.causes}.")
        return replace(programme, notes=(_totals(programme), *programme.notes))

    def _as_listed(self) -> Programme:
        if self.releases is None:
            assert self.recaptures is not None
            tables, notes = self.recaptures.tables(OF_RECAPTURES, "recapture")
            programme = _recaptures_alone(tables[0], self.recaptures.where)
        else:
            tables, notes = self.releases.tables(OF_RELEASES, "release")
            if self.recaptures is not None and notes:
                raise InputError(f"{self.releases.path}: holds its own recaptures. Leave `[programme] recaptures` out.")
            tables += self.recaptures.tables(OF_RECAPTURES, "recapture")[0] if self.recaptures else []
            if len(tables) == 2:
                caught = self.recaptures.where if self.recaptures else None
                programme = read_two_tables(tables[0], tables[1], self.releases.where, caught, None)
            elif has_dates(tables[0], "recapture"):
                programme = read_one_table(tables[0], self.releases.where, None)
                refuse_recaptures_alone(programme, " To fit movement alone, give the file as `recaptures`.")
            else:
                programme = read_releases_alone(tables[0], self.releases.where, None)
            programme = programme.without_releases(programme.releases["released"].isna(), "no number released")
        return programme.noting(*notes or (f"{Path(roles.table.source).name}: {roles.report()}" for roles in tables))


def _recaptures_alone(roles: ColumnRoles, where: Filter) -> Programme:
    if not has_dates(roles, "release"):
        raise InputError(
            f"{roles.table.source}: does not say when and where each fish was released. Give `[programme] releases`, "
            "or add the columns release_date, release_lon and release_lat."
        )
    programme = read_one_table(roles, where, None)
    assert programme.recaptures is not None
    programme = programme.with_releases(programme.releases.index.isin(programme.recaptures["release"]))
    return replace(programme, releases=programme.releases.assign(released=np.nan))


def _usable(programme: Programme) -> Programme:
    programme = programme.without_releases(programme.releases["time"].isna(), "no readable date")
    nowhere = programme.releases["lon"].isna() & (programme.releases["area"] == "")
    programme = programme.without_releases(nowhere, "no position or area")
    if (recaptures := programme.recaptures) is None:
        return programme
    if (garbled := recaptures["date_stated"] & recaptures["earliest"].isna()).any():
        warn(
            f"{programme.source}: {garbled.sum():,} recaptures have a date that is no date (first on line "
            f"{recaptures['line'][garbled].iloc[0]}). They were kept as recaptures of unknown date."
        )
    caught, released = recaptures["count"].sum(), programme.releases["released"].sum()
    if caught > 0.8 * released >= 16:
        warn(
            f"{programme.source}: {caught:,.0f} of {released:,.0f} tags came back, so this may list the recaptures and "
            "not all the tags released. If so, every rate will be wrong. List the tags that never came back too."
        )
    return replace(programme, recaptures=recaptures.drop(columns="date_stated")).without_early_recaptures()


def _pooled(programme: Programme, length_class: float | None) -> Programme:
    """One release for all the rows that differ only in length, and none for a release of no fish."""
    rows, recaptures = programme.releases, programme.recaptures
    if len(rows) and (rows["released"] == 1).all() and rows["release"].is_unique:  # the ids are those of single tags
        rows = rows.assign(release="")
    rows = rows.assign(length_class=rows["length_cm"] // length_class if length_class else 0)
    same = ["release", "earliest", "latest", "lon", "lat", "size", "group", "area", "length_class"]
    pool = rows.groupby(same, dropna=False, sort=False).ngroup().to_numpy()
    releases = rows[~pd.Index(pool).duplicated()].reset_index(drop=True)
    releases["length_cm"] = mean_lengths(rows, pool)
    releases["released"] = rows["released"].groupby(pool).sum(min_count=1)
    releases["release"] = _unique_ids(releases["release"])
    if recaptures is not None:
        recaptures = recaptures.assign(release=pool[recaptures["release"]])
    programme = replace(programme, releases=releases.drop(columns="length_class"), recaptures=recaptures)
    if len(releases) < len(rows):
        lengths = ", with their mean length" if releases["length_cm"].notna().any() else ""
        programme = programme.noting(f"{len(rows):,} rows were pooled by date and place into releases{lengths}.")
    if recaptures is not None:
        caught = np.bincount(recaptures["release"], recaptures["count"], len(releases))
        excess = caught > releases["released"].to_numpy() * (1 + 1e-9)
        programme = programme.without_releases(excess, "more recaptures than tags")
    return programme.with_releases(programme.releases["released"] != 0)


def _unique_ids(ids: pd.Series) -> pd.Series:
    """Releases without an id are numbered, and the parts of one id become 7.1, 7.2."""
    ids = ids.where(ids != "", (ids.index + 1).astype(str) if (ids == "").all() else "unnamed")
    return ids.where(~ids.duplicated(keep=False), ids + "." + (ids.groupby(ids).cumcount() + 1).astype(str))


def _totals(programme: Programme) -> str:
    releases, recaptures = programme.releases, programme.recaptures
    tags = "An unknown number of" if releases["released"].isna().all() else f"{releases['released'].sum():,.0f}"
    dates = f"{releases['earliest'].min():%Y-%m-%d} to {releases['latest'].max():%Y-%m-%d}"
    text = f"{tags} tags in {len(releases):,} releases, from {dates}."
    if recaptures is None:
        return text
    count = recaptures["count"]
    gaps = {
        "date": recaptures["earliest"].isna(),
        "position": recaptures["lon"].isna(),
        "fleet": recaptures["fleet"] == "",
    }
    lacking = ", ".join(f"{count[gap].sum():,.0f} without a {what}" for what, gap in gaps.items() if gap.any())
    return f"{text} {count.sum():,.0f} recaptured{f' ({lacking})' if lacking else ''}."
