"""One experiment's individual tag records, in the layout that the `continuous` model reads.

Each tag is a particle of its own with one uniform draw. It comes back in the step in which its cumulative chance of
having been returned passes that draw, so deaths, tag loss, reporting and fouling act exactly as in the tallies.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.dates import to_datetime64
from ibmtag.engine.random_numbers import uniforms
from ibmtag.estimators.spatial.continuous.data import ARCHIVAL, CONVENTIONAL, RECAPTURED, UNSEEN
from ibmtag.estimators.spatial.names import ELSEWHERE
from ibmtag.simulation.planning.plan import Plan
from ibmtag.simulation.planning.programme import release_distribution
from ibmtag.simulation.running.chunk_runner import ChunkRunner
from ibmtag.simulation.running.particle_set import ParticleSet, count_steps

_FIRST_STREAM = 2 * limits.PERIODS  # past those of the tallies
_RELEASE = ["type", "site", "release_date", "release_region"]
_EVENT = ["event", "event_date", "event_region"]
_POSITIONS = ["release_lon", "release_lat", "event_lon", "event_lat"]


def sample_records(runner: ChunkRunner) -> pd.DataFrame:
    """A row for each recapture and each move of a recaptured archival tag; tags never seen are counted by release."""
    marked = runner.plan.releases.query("origin == 'site'")
    marked = marked.assign(tags=np.rint(marked["tags"]).astype(int)).query("tags > 0")
    marked = marked.assign(first_id=marked.groupby("cohort")["tags"].cumsum() - marked["tags"])
    launches = [_records(runner, rows) for _, rows in marked.groupby(["time", "age"], dropna=False, sort=False)]
    table = pd.concat(launches, ignore_index=True).reindex(columns=["tag", *_RELEASE, *_EVENT, "count", *_POSITIONS])
    return table.round(dict.fromkeys(_POSITIONS, 4))


def _records(runner: ChunkRunner, together: pd.DataFrame) -> pd.DataFrame:
    """Of releases that share their time and age."""
    study, tags = runner.plan.study, together["tags"].to_numpy()
    rows: list[Any] = list(together.itertuples())
    cohort, release = rows[0].cohort, np.repeat(np.arange(tags.size), tags)
    number = np.arange(release.size) - (np.cumsum(tags) - tags)[release]
    ids, stream = (together["first_id"].to_numpy()[release] + number).astype(np.uint32), _FIRST_STREAM + cohort
    draws, (lon, lat) = uniforms(study.seed, stream, ids, 0), np.empty((2, release.size))
    for index, row in enumerate(rows):
        own = release == index
        lon[own], lat[own] = release_distribution(row, runner.fields, study).place(number[own], row.tags, draws[own])
    particle_set = runner.release(cohort, lon, lat, ids, stream, time=rows[0].time, age=rows[0].age)
    share = study.analysis.spatial.archival_share
    archival = np.rint((number + 1) * share) > np.rint(number * share)  # spread evenly over each release's box
    regions = np.array([*(region.name for region in study.regions), ELSEWHERE])
    releases = pd.DataFrame(
        {
            "type": np.where(archival, ARCHIVAL, CONVENTIONAL),
            "site": np.array(runner.plan.sources.names)[together["site"].to_numpy()[release]],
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
        tag=np.array([f"C{cohort + 1}-{n + 1:.0f}" for n in ids[tag.astype(int)]], str),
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
    for start, end in pairwise(_step_edges(runner.plan, cohort, particle_set.time)):
        before = particle_set.recaptured.copy()
        lon, lat = particle_set.lon, particle_set.lat  # a step's hazards are those at its start
        particle_set.advance(end)
        out = particle_set.recaptured <= luck
        tag = np.flatnonzero((before <= luck) & ~out)
        time = start + (end - 1 - start) * (luck - before)[tag] / (particle_set.recaptured - before)[tag]
        yield np.array([tag, np.ones(tag.size), time, stratum[tag], lon[tag], lat[tag]])
        earlier, stratum = stratum, runner.zones.strata_of(particle_set)
        tag = np.flatnonzero(archival & out & (stratum != earlier))
        time = np.full(tag.size, (start + end) / 2)
        yield np.array([tag, np.zeros(tag.size), time, stratum[tag], particle_set.lon[tag], particle_set.lat[tag]])


def _step_edges(plan: Plan, cohort: int, release: float) -> list[float]:
    edges = [release]
    for interval in plan.intervals(cohort, release):
        steps = count_steps(interval.end - edges[-1], plan.study.time.step.seconds)
        edges += np.linspace(edges[-1], interval.end, steps + 1)[1:].tolist()
    return edges


def _dates(seconds: NDArray[np.float64] | float) -> NDArray[np.str_]:
    return np.datetime_as_string(to_datetime64(seconds), "D")
