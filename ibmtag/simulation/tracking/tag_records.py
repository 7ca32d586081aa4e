"""One experiment's individual tag records, in the layout that the `continuous` model reads.

Each tag is a particle of its own with one uniform draw. It comes back in the step in which its cumulative chance of
having been returned passes that draw, so deaths, tag loss, reporting and fouling act exactly as in the tallies.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.dates import to_datetime64
from ibmtag.engine.random_numbers import uniforms
from ibmtag.estimators.spatial.continuous.data import ARCHIVAL, CONVENTIONAL, RECAPTURED, UNSEEN
from ibmtag.estimators.spatial.names import ELSEWHERE
from ibmtag.simulation.planning.plan import Plan
from ibmtag.simulation.planning.seeding import site_distribution
from ibmtag.simulation.running.chunk_runner import ChunkRunner
from ibmtag.simulation.running.particle_set import ParticleSet, count_steps

_FIRST_STREAM = 2 * limits.PERIODS  # past those of the tallies
_RELEASE = ["type", "site", "release_date", "release_region"]
_EVENT = ["event", "event_date", "event_region"]
_POSITIONS = ["release_lon", "release_lat", "event_lon", "event_lat"]


def sample_records(runner: ChunkRunner) -> pd.DataFrame:
    """A row for each recapture and each move of a recaptured archival tag; tags never seen are counted by release."""
    study = runner.plan.study
    tags = np.rint(study.releases).astype(int)
    cohorts = [_cohort_records(runner, cohort, by_site) for cohort, by_site in enumerate(tags) if by_site.any()]
    table = pd.concat(cohorts, ignore_index=True).reindex(columns=["tag", *_RELEASE, *_EVENT, "count", *_POSITIONS])
    return table.round(dict.fromkeys(_POSITIONS, 4))


def _cohort_records(runner: ChunkRunner, cohort: int, by_site: NDArray[np.int64]) -> pd.DataFrame:
    study, fields = runner.plan.study, runner.fields
    site = np.repeat(np.arange(by_site.size), by_site)
    ids, stream = np.arange(site.size, dtype=np.uint32), _FIRST_STREAM + cohort
    number = ids - (np.cumsum(by_site) - by_site)[site]
    draws, (lon, lat) = uniforms(study.seed, stream, ids, 0), np.empty((2, site.size))
    for index in np.flatnonzero(by_site):
        distribution, own = site_distribution(study.sites[index], fields.grid, fields.land), site == index
        assert distribution, "sites are checked before the simulation"
        lon[own], lat[own] = distribution.place(number[own], by_site[index], draws[own])
    particle_set = runner.release(cohort, lon, lat, ids, stream)
    share = study.analysis.spatial.archival_share
    archival = np.rint((number + 1) * share) > np.rint(number * share)  # spread evenly over each site's box
    regions = np.array([*(region.name for region in study.regions), ELSEWHERE])
    releases = pd.DataFrame(
        {
            "type": np.where(archival, ARCHIVAL, CONVENTIONAL),
            "site": np.array([each.name for each in study.sites])[site],
            "release_date": _dates(particle_set.time),
            "release_region": regions[runner.zones.strata_of(particle_set)],
            "release_lon": particle_set.lon,
            "release_lat": particle_set.lat,
        }
    )
    luck = uniforms(study.seed, stream, ids, 1)[:, 0] / study.tags.returned
    events = np.concatenate(list(_follow(runner, cohort, particle_set, luck, archival)), axis=1)
    returned = particle_set.recaptured > luck
    events = events[:, returned[events[0].astype(int)]]
    tag, caught, time, stratum, lon, lat = events[:, np.argsort(events[0], kind="stable")]
    seen = releases.iloc[tag.astype(int)].assign(
        tag=np.array([f"C{cohort + 1}-{n + 1:.0f}" for n in tag], str),
        event=np.where(caught, RECAPTURED, "moved"),
        event_date=_dates(time),
        event_region=regions[stratum.astype(int)],
        event_lon=lon,
        event_lat=lat,
        count=1,
    )
    unseen = releases[~returned].groupby(_RELEASE, sort=False).size().reset_index(name="count")
    return pd.concat([seen, unseen.assign(tag="", event=UNSEEN, event_date="", event_region="")])


def _follow(
    runner: ChunkRunner, cohort: int, particle_set: ParticleSet, luck: NDArray[np.float64], archival: NDArray[np.bool_]
) -> Iterator[NDArray[np.float64]]:
    """Events in order, as columns of tag, whether it is a recapture, time, stratum, lon and lat."""
    stratum = runner.zones.strata_of(particle_set)
    for start, end in pairwise(_step_edges(runner.plan, cohort)):
        before, lon, lat = (
            particle_set.recaptured.copy(),
            particle_set.lon,
            particle_set.lat,
        )  # a step's hazards are those at its start
        particle_set.advance(end)
        out = particle_set.recaptured <= luck
        tag = np.flatnonzero((before <= luck) & ~out)
        time = start + (end - 1 - start) * (luck - before)[tag] / (particle_set.recaptured - before)[tag]
        yield np.array([tag, np.ones(tag.size), time, stratum[tag], lon[tag], lat[tag]])
        earlier, stratum = stratum, runner.zones.strata_of(particle_set)
        tag = np.flatnonzero(archival & out & (stratum != earlier))
        time = np.full(tag.size, (start + end) / 2)
        yield np.array([tag, np.zeros(tag.size), time, stratum[tag], particle_set.lon[tag], particle_set.lat[tag]])


def _step_edges(plan: Plan, cohort: int) -> list[float]:
    edges = [plan.release(cohort)]
    for interval in plan.intervals(cohort):
        steps = count_steps(interval.end - edges[-1], plan.study.time.step.seconds)
        edges += np.linspace(edges[-1], interval.end, steps + 1)[1:].tolist()
    return edges


def _dates(seconds: NDArray[np.float64] | float) -> NDArray[np.str_]:
    return np.datetime_as_string(to_datetime64(seconds), "D")
