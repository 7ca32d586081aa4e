"""A programme's recaptures as counts in cells, with all that cannot be fitted counted by cause."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from ibmtag.common.dates import DAY, to_seconds
from ibmtag.common.errors import InputError, warn
from ibmtag.common.scores import ratio, sums_by
from ibmtag.estimation.cells import CountCells, fished, zones_of
from ibmtag.estimation.parameters import fishing
from ibmtag.estimation.sample import Floats
from ibmtag.fields import Fields
from ibmtag.simulation.planning.zones import index_of
from ibmtag.study import Study
from ibmtag.tables.tags.programme import Programme

VAGUEST_DATE = 1.5  # periods; a date that spans more is taken as unknown
WORTH_A_WARNING = 0.05  # of the recaptures
CELL = ["row", "period", "zone", "fleet_number"]


class Arranged(NamedTuple):
    """The counts that are fitted, and the matrix that adds the simulator's cells into theirs."""

    keys: NDArray[np.int64]
    counts: Floats
    adder: sparse.csr_array
    strata: NDArray[np.intp] | None  # if the fit is conditional on the total of each

    def scale(self, expected: Floats) -> Floats:
        """What brings the expected counts of each stratum to its observed total."""
        if self.strata is None:
            return np.ones_like(expected)
        return np.nan_to_num(ratio(*(sums_by(self.strata, each) for each in (self.counts, expected))))[self.strata]

    def expected(self, simulated: Floats) -> Floats:
        expected = self.adder @ simulated
        return expected * self.scale(expected)


@dataclass(frozen=True)
class Observed:
    """`releases` has `time` in seconds, `row` and `tags`. `recaptures` has the columns `CELL` and `count`."""

    cells: CountCells
    releases: pd.DataFrame
    recaptures: pd.DataFrame
    skip: int = 0
    movement_only: bool = False  # the numbers released are unknown, so only the places of recaptures are fitted

    @cached_property
    def cohorts(self) -> NDArray[np.intp]:
        """Of each row."""
        cohorts = np.zeros(self.cells.rows, np.intp)
        cohorts[self.releases["row"]] = self.releases["cohort"]
        return cohorts

    @cached_property
    def released(self) -> Floats:
        """By period of release."""
        return sums_by(self.releases["cohort"], self.releases["tags"], self.cells.periods)

    @cached_property
    def dated(self) -> pd.DataFrame:
        dated = self.recaptures[self.recaptures["period"] < self.cells.periods]
        return dated.assign(at_liberty=dated["period"] - self.cohorts[dated["row"]])

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """An undated recapture may lie in a skipped period, so it then counts only towards `completeness`."""
        return self.dated[self.dated["at_liberty"] >= self.skip] if self.skip else self.recaptures

    @cached_property
    def completeness(self) -> dict[tuple[bool, ...], float]:
        """The share of recaptures by whether their period, zone and fleet are known."""
        known = self.recaptures[CELL[1:]] < np.array(self.cells.unknown)
        totals = self.recaptures["count"].groupby([known[name] for name in known]).sum()
        return {pattern: 1.0 if self.movement_only else total / totals.sum() for pattern, total in totals.items()}

    def arrange(self, simulated: NDArray[np.int64]) -> Arranged:
        """A recapture counts in the coarser cell that is known of it. What is missing is taken to be so by chance."""
        cells = self.cells
        row, *indices = cells.indices(simulated)
        seen = cells.keys(*self.fitted[CELL].to_numpy().T)
        kept = np.flatnonzero(indices[0] - self.cohorts[row] >= self.skip)
        targets, sources, shares = [seen], [], []
        for pattern, share in self.completeness.items():
            if pattern[0] or not self.skip:
                coarse = [index[kept] if known else n for index, known, n in zip(indices, pattern, cells.unknown)]  # noqa: B905
                keys = cells.keys(row[kept], *coarse)
                used = np.isin(self._stratum(keys), self._stratum(seen)) if self.movement_only else slice(None)
                targets.append(keys[used])
                sources.append(kept[used])
                shares.append(np.full(len(sources[-1]), share))
        keys, place = np.unique(np.concatenate(targets), return_inverse=True)
        pairs = place[len(seen) :], np.concatenate(sources)
        adder = sparse.csr_array((np.concatenate(shares), pairs), shape=(len(keys), len(simulated)))
        strata = np.unique(self._stratum(keys), return_inverse=True)[1] if self.movement_only else None
        return Arranged(keys, sums_by(place[: len(seen)], self.fitted["count"], len(keys)), adder, strata)

    def _stratum(self, keys: NDArray[np.int64]) -> NDArray[np.int64]:
        row, period, _, fleet = self.cells.indices(keys)
        return self.cells.keys(row, period, 0, fleet)


def observe(programme: Programme, study: Study, fields: Fields) -> tuple[Observed, Programme]:
    """`programme` is placed on the grid. It comes back without the recaptures that cannot be fitted."""
    where = f"{study.source}: programme"
    if programme.recaptures is None:
        raise InputError(f'{where}: has no recaptures to fit. Add recaptures = "recaptures.csv".')
    edges, zones = study.time.edges[:: study.time.parts], zones_of(study, fields.grid)
    releases = programme.releases
    movement_only = bool(releases["released"].isna().all())
    releases = releases.assign(
        time=to_seconds(releases["time"].to_numpy()),
        row=np.arange(len(releases)) if movement_only else releases["cohort"],
        tags=1.0 if movement_only else releases["released"],
    )
    names = tuple(hazard.name for hazard in fishing(fields))
    cells = CountCells(len(releases) if movement_only else study.time.periods, study.time.periods, zones, names)
    table = programme.recaptures
    own = releases.iloc[table["release"]]
    x, y = fields.grid.to_cells(table["lon"], table["lat"])
    on_grid = (x < fields.grid.nx) & (y >= 0) & (y < fields.grid.ny)
    zone = np.full(len(table), cells.unknown[1])
    zone[on_grid] = index_of(zones, table["lon"].to_numpy()[on_grid], table["lat"].to_numpy()[on_grid])
    table = table.assign(
        row=own["row"].to_numpy(),
        cohort=own["cohort"].to_numpy(),
        period=_periods(table, own["time"].to_numpy(), edges),
        zone=np.where(on_grid | table["lon"].isna(), zone, -1),
        fleet_number=_fleets(table["fleet"], names, any_name=not study.fleets and len(names) == 1),
    )
    programme = replace(programme, recaptures=table)
    programme = _without(programme, table["period"] < 0, "a date after the last period")
    in_time = _table(programme)["count"].sum()  # later recaptures are not expected either, so they bias nothing
    if (late := 1 - in_time / table["count"].sum()) > WORTH_A_WARNING and in_time:
        warn(f"programme: {late:.0%} of the recaptures came after the last period. Raise time.periods to use them.")
    for name in _table(programme).query("fleet_number < 0")["fleet"].unique():
        cause = f"the fleet {name!r:.40}, which the study lacks"
        programme = _without(programme, _table(programme)["fleet"] == name, cause)
    programme = _without(programme, _table(programme)["zone"] < 0, "a position off the grid")
    unexplained = ~_has_effort(_table(programme), fished(fields, edges, zones))
    programme = _without(programme, unexplained, "no effort of their fleet in their zone and period")
    if movement_only:
        vague = (_table(programme)[["period", "zone"]] == np.array(cells.unknown[:2])).any(axis=1)
        programme = _without(programme, vague, "no date or no position, in a fit of movement alone")

    observed = Observed(cells, releases, _table(programme), study.estimate.skip_periods, movement_only)
    _check(observed, programme, in_time, where)
    return observed, programme


def _table(programme: Programme) -> pd.DataFrame:
    assert programme.recaptures is not None
    return programme.recaptures


def _without(programme: Programme, unusable: pd.Series | NDArray[np.bool_], cause: str) -> Programme:
    return programme.without_recaptures(np.asarray(unusable), cause)


def _periods(table: pd.DataFrame, released: Floats, edges: Floats) -> NDArray[np.intp]:
    """The period that holds the middle of a date; the number of periods if unknown, and -1 if after them all."""
    periods, dated = np.full(len(table), len(edges) - 1), table["earliest"].notna().to_numpy()
    start = np.maximum(to_seconds(table["earliest"].to_numpy()[dated]), released[dated])
    end = np.maximum(to_seconds(table["latest"].to_numpy()[dated]) + DAY, start + 1)
    first, middle, last = (np.searchsorted(edges, times, "right") - 1 for times in (start, (start + end) / 2, end - 1))
    vague = (first != last) & (end - start > VAGUEST_DATE * np.diff(edges).max())
    late = np.where(vague, first, middle) >= len(edges) - 1
    periods[dated] = np.select([late, vague], [-1, len(edges) - 1], middle)
    counts = table["count"].to_numpy()[dated]
    if (straddling := counts[(first != last) & ~late & (end - start > DAY)].sum()) > WORTH_A_WARNING * counts.sum():
        warn(
            f"programme: the dates of {straddling:,.0f} recaptures span more than one period. They count in the period "
            "of their middle, or as undated if they span several. Choose time.start and time.period to match the dates."
        )
    return periods


def _fleets(written: pd.Series, names: tuple[str, ...], any_name: bool) -> NDArray[np.intp]:
    """The number of fleets if unknown, and -1 for a fleet that the study lacks."""

    def plain(name: str) -> str:
        return "".join(filter(str.isalnum, name.casefold())) or name

    numbers = {plain(name): n for n, name in enumerate(names)} | {"": len(names) if len(names) > 1 else 0}
    found = {name: names.index(name) if name in names else numbers.get(plain(name), -1) for name in written.unique()}
    return np.zeros(len(written), np.intp) if any_name else written.map(found).to_numpy(np.intp)


def _has_effort(table: pd.DataFrame, effort: NDArray[np.bool_]) -> NDArray[np.bool_]:
    for axis in 1, 2:
        effort = np.concatenate([effort, effort.any(axis=axis, keepdims=True)], axis=axis)
    cohort, period, zone, fleet = table[["cohort", *CELL[1:]]].to_numpy().T
    ever_after = np.logical_or.accumulate(effort[::-1])[::-1]
    dated = period < len(effort)
    return np.where(dated, effort[np.where(dated, period, 0), zone, fleet], ever_after[cohort, zone, fleet])


def _check(observed: Observed, programme: Programme, before: float, where: str) -> None:
    left_out = programme.left_out.query("table == 'recaptures'")
    causes = "; ".join(f"{row.tags:,.0f} with {row.cause}" for row in left_out.itertuples())
    if not (observed.fitted["period"] < observed.cells.periods).any():
        raise InputError(
            f"{where}: no dated recapture is left to fit{f' ({causes})' * bool(causes)}. Check [time], the "
            "positions, the fleets' names and effort, and estimate.skip_periods."
        )
    lost = 1 - observed.recaptures["count"].sum() / before
    if lost > WORTH_A_WARNING:
        effect = "" if observed.movement_only else " They count as unreported, which lowers catchability and f."
        warn(f"programme: {lost:.0%} of the recaptures of these releases cannot be fitted; see left_out.csv.{effect}")
