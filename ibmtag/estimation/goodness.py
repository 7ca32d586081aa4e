"""Observed against expected recaptures, in the ways that show how a fit fails."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common.dates import to_datetime64
from ibmtag.common.grid import EARTH_RADIUS, RegularGrid
from ibmtag.common.scores import sums_by
from ibmtag.estimation.cells import cells_of_size
from ibmtag.estimation.expectation import CELLS_PER_BATCH, recaptures_by_period
from ibmtag.estimation.fitting import expect
from ibmtag.estimation.observed import Observed
from ibmtag.estimation.sample import Batch, Floats, thinned
from ibmtag.estimation.trials import Job, TrialOcean, Trials, TrialValues
from ibmtag.simulation.planning.zones import index_of
from ibmtag.simulation.running.sums import Partial, Sums

MAP_CELLS_PER_ZONE = 5  # along each side
MAP_SHARE = 0.5  # of the particles
DISTANCES = np.array([0, 0.5, 1.6, 2.7, 4.5, 7.2, 10.8, 18, 27, 45])  # lower bounds of the classes, in map cells


class Goodness(NamedTuple):
    tables: dict[str, pd.DataFrame]
    pearson_ratio: float  # 1 if counts scatter as Poisson's do
    unreached: float  # recaptures in cells that no particle reached
    share_at_edge: float


class _MapPart(NamedTuple):
    batch: Batch  # whose rows number its origins
    origins: Floats  # (origin, 2): longitude and latitude
    factors: Floats  # (origin, period, fleet): from simulated recaptures to those with a date and a position


def assess(trials: Trials, observed: Observed, trial: TrialValues, sample: list[Batch]) -> Goodness:
    cells = observed.cells
    (simulated,) = expect(trials, "Expected recaptures", observed, [trial], sample)
    recaptures = simulated.values[..., 0].mean(axis=1)
    arranged = observed.arrange(simulated.keys)
    expected = arranged.expected(recaptures)
    period, zone, _ = cells.indices(arranged.keys)[1:]
    located = (period < cells.periods) & (zone < cells.unknown[1])
    row, when, _, fleet = cells.indices(simulated.keys)
    factors = np.zeros((cells.rows, cells.periods, len(cells.fleets)))
    factors[row, when, fleet] = arranged.adder.T @ (located * arranged.scale(arranged.adder @ recaptures))

    tables, at_edge = _in_space(trials, observed, trial, sample, factors)
    by_zone = (sums_by(zone[located], each[located], cells.unknown[1]) for each in (arranged.counts, expected))
    tables["recaptures_by_zone"] = _on_cells(cells.zones, *by_zone)
    if not observed.movement_only:
        tables |= in_time(observed, simulated, trials.study.time.edges[:: trials.study.time.parts])
    enough = expected >= min(1, expected.max() / 2)
    pearson = np.mean((arranged.counts - expected)[enough] ** 2 / expected[enough])
    return Goodness(tables, float(pearson), float(arranged.counts[expected == 0].sum()), at_edge)


def in_time(observed: Observed, simulated: Sums, edges: Floats) -> dict[str, pd.DataFrame]:
    """Of the dated recaptures. Skipped periods are in the table by time at liberty only."""
    periods, dated = observed.cells.periods, observed.dated
    row, period, _, _ = observed.cells.indices(simulated.keys)
    share_dated = sum(share for pattern, share in observed.completeness.items() if pattern[0])
    expected, at_liberty = simulated.values[..., 0].mean(axis=1) * share_dated, period - observed.cohorts[row]
    by_period = {
        "period": np.arange(1, periods + 1),
        "start": to_datetime64(edges[:-1]),
        "observed": sums_by(dated["period"], dated["count"] * (dated["at_liberty"] >= observed.skip), periods),
        "expected": sums_by(period, expected * (at_liberty >= observed.skip), periods),
    }
    by_liberty = {
        "periods_at_liberty": np.arange(periods),
        "observed": sums_by(dated["at_liberty"], dated["count"], periods),
        "expected": sums_by(at_liberty, expected, periods),
        "fitted": np.arange(periods) >= observed.skip,
    }
    return {"recaptures_by_period": pd.DataFrame(by_period), "recaptures_by_time_at_liberty": pd.DataFrame(by_liberty)}


def _in_space(
    trials: Trials, observed: Observed, trial: TrialValues, sample: list[Batch], factors: Floats
) -> tuple[dict[str, pd.DataFrame], float]:
    """Observed and simulated positions are both moved to the centres of the map's cells, so that they compare."""
    zones, releases = observed.cells.zones, observed.releases
    fine = cells_of_size(zones, zones.dlon / MAP_CELLS_PER_ZONE)
    size, placed = fine.nx * fine.ny, releases["lon"].notna().to_numpy()
    start = np.full(len(releases), -1)
    start[placed] = index_of(fine, *releases[["lon", "lat"]].to_numpy()[placed].T)
    origins, origin = np.unique(np.column_stack([releases["row"], start]), axis=0, return_inverse=True)
    centres, parts = np.where(origins[:, 1:] >= 0, _centres(fine, origins[:, 1]), np.nan), []
    for whole in thinned(sample, MAP_SHARE):
        labels = origin.ravel()[whole.particles["release"]]
        for batch in whole.split(labels, CELLS_PER_BATCH // (size * len(observed.cells.fleets))):
            own, batch.particles["row"] = np.unique(batch.particles["row"], return_inverse=True)
            parts.append(_MapPart(batch, centres[own], factors[origins[own, 0]]))
    (found,) = trials.run("Mapping recaptures", [Job(trial, partial(_map_recaptures, fine), parts)])

    def dense(name: str, length: int) -> Floats:
        return sums_by(found[name].keys, found[name].values, length)

    seen = observed.dated[(observed.dated["at_liberty"] >= observed.skip) & observed.dated["lon"].notna()]
    cell = index_of(fine, seen["lon"].to_numpy(), seen["lat"].to_numpy())
    moved = _distance_class(centres[origin.ravel()[seen["release"]]], cell, fine)
    km = DISTANCES * np.radians(fine.dlat) * EARTH_RADIUS / 1000
    by_distance = {
        "from_km": km,
        "to_km": np.append(km[1:], np.nan),
        "observed": sums_by(moved, seen["count"], len(km) + 1)[:-1],
        "expected": dense("distance", len(km) + 1)[:-1],
    }
    tables = {
        "recaptures_by_distance": pd.DataFrame(by_distance),
        "recapture_map": _on_cells(fine, sums_by(cell, seen["count"], size), dense("map", size)),
    }
    alive = dense("edge", 2)
    return tables, float(alive[1] / alive.sum())


def _map_recaptures(fine: RegularGrid, ocean: TrialOcean, part: _MapPart) -> Partial:
    totals = {"map": np.zeros(fine.nx * fine.ny), "distance": np.zeros(len(DISTANCES) + 1), "edge": np.zeros(2)}
    for period, (origin, cell, fleet), sums, alive in recaptures_by_period(ocean, part.batch, fine):
        recaptures = sums[..., 0].mean(axis=1) * part.factors[origin, period, fleet]
        np.add.at(totals["map"], cell, recaptures)
        np.add.at(totals["distance"], _distance_class(part.origins[origin], cell, fine), recaptures)
        totals["edge"] += alive
    return {name: Sums(np.flatnonzero(values), values[values != 0]) for name, values in totals.items()}


def _centres(cells: RegularGrid, index: NDArray[np.intp]) -> Floats:
    row, column = np.divmod(index, cells.nx)
    return np.column_stack([cells.lon[column], cells.lat[row]])


def _distance_class(origins: Floats, cell: NDArray[np.intp], fine: RegularGrid) -> NDArray[np.intp]:
    """One more than the last for a fish that was released in an area."""
    (lon, lat), (to_lon, to_lat) = np.radians(origins).T, np.radians(_centres(fine, cell)).T
    haversine = np.sin((to_lat - lat) / 2) ** 2 + np.cos(lat) * np.cos(to_lat) * np.sin((to_lon - lon) / 2) ** 2
    cells = np.degrees(2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))) / fine.dlat
    return np.where(np.isnan(cells), len(DISTANCES), np.searchsorted(DISTANCES, cells, "right") - 1)


def _on_cells(cells: RegularGrid, observed: Floats, expected: Floats) -> pd.DataFrame:
    used = np.flatnonzero(observed + expected)
    lon, lat = _centres(cells, used).T
    table = {"lon": lon, "lat": lat, "size": cells.dlon, "observed": observed[used], "expected": expected[used]}
    return pd.DataFrame(table)


def misplaced(table: pd.DataFrame) -> tuple[float, float]:
    """The share of recaptures that would have to change class for the two to agree, and the share that chance gives."""
    used = table[table["fitted"]] if "fitted" in table else table
    observed, expected = used["observed"].to_numpy(), used["expected"].to_numpy()
    if not (observed.any() and expected.any()):
        return np.nan, np.nan
    expected = expected * observed.sum() / expected.sum()
    by_chance = np.minimum(np.sqrt(2 * expected / np.pi), 2 * expected)  # about a Poisson count's mean deviation
    return np.abs(observed - expected).sum() / (2 * observed.sum()), by_chance.sum() / (2 * observed.sum())
