"""Where the fitted movement itself would put the fish, starting from an even spread."""

from typing import NamedTuple

import numpy as np

from ibmtag.common.dates import YEAR
from ibmtag.engine.random_numbers import uniforms
from ibmtag.estimation.region import Whereabouts
from ibmtag.estimation.sample import LARGEST_BATCH, Floats, even_draws, spread
from ibmtag.estimation.trials import Job, TrialOcean, Trials, TrialValues
from ibmtag.simulation.planning.seeding import cells_touching, density_distribution
from ibmtag.simulation.running.particle_set import ParticleSet
from ibmtag.simulation.running.sums import Partial, Sums

SETTLING_STREAM = 3_000_000
IN_REGION = 0.1  # particles there, as a share of `estimate.unmarked`
MOST = 4  # times `estimate.unmarked`, over the whole grid


class _Spread(NamedTuple):
    first: int
    size: int
    total: int
    cohorts: tuple[int, ...]


def settled(trials: Trials, trial: TrialValues, ocean: TrialOcean, released: Floats) -> Whereabouts | None:
    """The region's fish at each release, after a year of movement. None if the movement empties the region."""
    fields, unmarked = ocean.fields, ocean.study.estimate.unmarked
    sea = ~fields.land * fields.grid.areas
    share = sea[cells_touching(ocean.study.region, fields.grid)].sum() / sea.sum()
    total, cohorts = int(unmarked * min(IN_REGION / share, MOST)), tuple(np.flatnonzero(released).tolist())
    parts = [
        _Spread(first, min(LARGEST_BATCH, total - first), total, cohorts) for first in range(0, total, LARGEST_BATCH)
    ]
    (found,) = trials.run("Where the fish gather", [Job(trial, _settle, parts)])
    keys, positions = found["positions"]
    inside = ocean.study.region.contains(*positions.T)
    whereabouts = {cohort: tuple(positions[inside & (keys // total == cohort)].T) for cohort in cohorts}
    return whereabouts if all(len(lon) for lon, _ in whereabouts.values()) else None


def _settle(ocean: TrialOcean, part: _Spread) -> Partial:
    """The fields may begin with the study, so its first year also serves as the year before.

    Fish keep the age of release and do not die. One that leaves by an open edge is replaced anywhere.
    """
    study, grid, edges = ocean.study, ocean.fields.grid, ocean.edges
    anywhere = density_distribution(np.where(ocean.fields.land, 0.0, 1.0), grid, ocean.fields.land)
    near = cells_touching(study.region, grid)
    ids = np.arange(part.first, part.first + part.size)
    lon, lat = spread(anywhere, even_draws(part.size, uniforms(study.seed, SETTLING_STREAM, [part.first], 0)))
    per_year = max(round(YEAR / study.time.period.seconds), 1)
    before = [period % (len(edges) - 1) for period in range(per_year)]
    keys, positions = [], []
    for leg, period in enumerate([*before, *range(part.cohorts[-1] + 1)], 1):
        if leg > len(before) and period in part.cohorts:
            kept = grid.sample(near, lon, lat, False).astype(bool)
            keys.append(period * part.total + ids[kept])
            positions.append(np.column_stack([lon, lat])[kept])
            if period == part.cohorts[-1]:
                break
        how = {"seed": study.seed, "stream": SETTLING_STREAM + leg, "step": study.time.step.seconds}
        fish = ParticleSet(ocean.frames, lon, lat, ids=ids, release=edges[period], marked=False, **how)  # type: ignore[arg-type]
        fish.advance(edges[period + 1])
        lon, lat, gone = fish.lon, fish.lat, fish.left > 0
        lon[gone], lat[gone] = spread(anywhere, uniforms(study.seed, SETTLING_STREAM, ids[gone], leg))
    return {"positions": Sums(np.concatenate(keys), np.concatenate(positions))}
