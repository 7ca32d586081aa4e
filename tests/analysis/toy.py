"""A toy ocean whose fish stay in their cells, so that every tally is a short formula over explicit particles."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ibmtag.common.grid import RegularGrid
from ibmtag.simulation.tallies import CAPTURE_EDGES, PATCH_BATCHES, SITE_BATCHES, Tallies, label
from ibmtag.study.schema import parse_study

GRID = RegularGrid(176.0, -3.0, 1.0, 1.0, 8, 6)  # across the date line
CELLS = GRID.nx * GRID.ny
IN_REGION = np.arange(CELLS) % GRID.nx < 5
M = 0.15


def toy_study(sites=2, time=(), **keys):
    if isinstance(sites, int):
        sites = [{} for _ in range(sites)]
    table = {
        "time": {"start": "2008-01-15", "periods": 6, **dict(time)},
        "synthetic": {},
        "region": {"box": [176, 181, -3, 3]},
        "sites": [{"name": chr(65 + k), "lon": 177.5, "lat": 0.5, **site} for k, site in enumerate(sites)],
        **keys,
    }
    return parse_study(table, Path("toy.toml"))


def patchy(periods=6, seed=0):
    """F per period, shaped (cell, period): heaviest in the first cells, and none in the last row."""
    level = 0.25 * 0.93 ** np.arange(CELLS) * (np.arange(CELLS) < CELLS - GRID.nx)
    return level[:, None] * np.random.default_rng(seed).uniform(0.7, 1.3, (CELLS, periods))


def uniform(periods=6):
    return np.tile(np.linspace(0.05, 0.2, periods), (CELLS, 1))


class Fish(NamedTuple):
    cell: np.ndarray  # (cohort, particle)
    fates: dict  # (cohort, particle, column)


def swim(cell, fishing, parts, vigour, leaving=0.0, reporting=1.0, shedding=0.0):
    """`vigour` scales each particle's F. A share `leaving` of the survivors leaves at the end of each period."""
    rate = np.repeat(fishing[cell] * vigour[..., None], parts, axis=-1) / parts
    fates = {name: np.zeros_like(rate) for name in ("alive", "left", "caught", "reported", "recaptured")}
    for cohort in range(len(cell)):
        alive = np.ones(cell.shape[1])
        for age, column in enumerate(range(cohort * parts, rate.shape[-1])):
            f = rate[cohort, :, column]
            z = f + M / parts
            caught = alive * f / z * -np.expm1(-z)
            left = alive * np.exp(-z) * leaving * ((column + 1) % parts == 0)
            alive = alive * np.exp(-z) - left
            values = alive, left, caught, caught * reporting, caught * reporting * (1 - shedding) ** age
            for name, value in zip(fates, values, strict=True):
                fates[name][cohort, :, column] = value
    return Fish(cell, fates)


class OpenScenario(NamedTuple):
    tallies: Tallies
    sites: list
    unmarked: Fish


def toy_world(study, fishing, homes=None, per_site=320, unmarked=2400, spread=0.0, seed=0, detail=True, **tags):
    """Site k's fish settle at random in the cells `homes[k]`; `spread` is the SD of each fish's log catchability."""
    rng = np.random.default_rng(seed)
    cohorts, parts = study.time.cohorts, study.time.parts
    homes = homes or [range(10 * k, 10 * k + 9) for k in range(len(study.sites))]

    def release(cell):
        return swim(cell, fishing, parts, rng.lognormal(0, spread, cell.shape), **tags)

    sites = [release(rng.choice(list(home), (cohorts, per_site))) for home in homes]
    wild = release(rng.integers(CELLS, size=(cohorts, unmarked)))
    lon, lat = np.meshgrid(GRID.lon, GRID.lat)
    arrays = {"patch_cell": np.arange(CELLS), "patch_in_region": IN_REGION.astype(np.int8)}
    arrays |= {"cell_lon": lon.ravel(), "cell_lat": lat.ravel(), "cell_sea": np.ones(CELLS, np.int8)}
    for name in ("particles", *wild.fates):
        by_patch = _tally(
            wild, name, wild.cell * PATCH_BATCHES + np.arange(unmarked) % PATCH_BATCHES, CELLS * PATCH_BATCHES
        )
        columns = by_patch.shape[2:]
        arrays[f"patch_{name}"] = by_patch.reshape(cohorts, CELLS, PATCH_BATCHES, *columns)
        arrays[f"site_{name}"] = np.zeros((cohorts, len(sites), SITE_BATCHES, *columns))
        for k, fish in enumerate(sites):
            arrays[f"site_{name}"][:, k] = _tally(fish, name, np.arange(per_site) % SITE_BATCHES, SITE_BATCHES)
    if detail:
        ideal = Fish(wild.cell, {name: x * IN_REGION[wild.cell][..., None] for name, x in wild.fates.items()})
        fished = np.flatnonzero(fishing.any(axis=1))
        arrays["map_cell"] = fished
        arrays["recapture_map"] = np.stack([_map(fish, parts)[..., fished] for fish in [*sites, ideal]], axis=1)
        counted = [np.ones(per_site * cohorts).reshape(cohorts, -1)] * len(sites) + [IN_REGION[wild.cell]]
        arrays["capture_histogram"] = np.stack(
            [_histogram(fish, start, parts) for fish, start in zip([*sites, ideal], counted, strict=True)], axis=1
        )
    data = label(arrays).assign_coords(period=np.arange(1, study.time.periods + 1))
    return OpenScenario(Tallies(data), sites, wild)


def _tally(fish, name, bins, size):
    values = np.ones(fish.cell.shape) if name == "particles" else fish.fates[name]
    sums = np.zeros((len(values), size, *values.shape[2:]))
    np.add.at(sums, (np.arange(len(values))[:, None], bins), values)
    return sums


def _map(fish, parts):
    by_cell = _tally(fish, "recaptured", fish.cell, CELLS)
    by_period = by_cell.reshape(*by_cell.shape[:2], -1, parts).sum(axis=-1)
    return np.stack([np.roll(cohort.T, -k, axis=0) for k, cohort in enumerate(by_period)])


def capture_chances(fish, cohort, period, parts=1):
    """Each particle's survival to the period, and its chance of capture in it if alive."""
    alive = fish.fates["alive"][cohort, :, period * parts - 1] if period > cohort else np.ones(fish.cell.shape[1])
    caught = fish.fates["caught"][cohort, :, period * parts : (period + 1) * parts].sum(axis=-1)
    return alive, caught / np.where(alive > 0, alive, 1)


def _histogram(fish, counted, parts):
    cohorts, _, columns = fish.fates["alive"].shape
    sums = np.zeros((cohorts, columns // parts, len(CAPTURE_EDGES) - 1))
    for cohort in range(cohorts):
        for period in range(cohort, columns // parts):
            alive, chance = capture_chances(fish, cohort, period, parts)
            sums[cohort, period] = np.histogram(chance, CAPTURE_EDGES, weights=alive * counted[cohort])[0]
    return sums


def pick(table, **values):
    for column, value in values.items():
        table = table[table[column] == value]
    assert len(table), f"no row has {values}"
    return table
