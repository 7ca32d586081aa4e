"""The one table of all that a study releases. Nothing else is tallied."""

import numpy as np
import pandas as pd

from ibmtag.simulation.planning.sources import Sources
from ibmtag.study import Study

_COLUMNS = ["cohort", "origin", "site", "time", "age", "lon", "lat", "size", "area", "tags", "particles", "first_id"]


def release_table(study: Study, sources: Sources, events: pd.DataFrame | None) -> pd.DataFrame:
    """A row for each release, by cohort, time, age and source. `age` is NaN for the study's own age at release.

    Marked fish (`origin` "site") start in a box of `size` degrees, or by density in an `area`. Unmarked fish ("patch")
    have no position: they start all over the grid, by density, and those in the management region are the ideal
    release. `start` numbers the particles of one cohort and origin without gaps. `first_id` picks their random numbers,
    so that a release keeps its paths when another source is dropped.
    """
    particles, times, tags = study.particles, study.time.release_times, study.releases
    cohort, site = np.nonzero(tags)
    places = pd.DataFrame([(each.lon, each.lat, each.size) for each in study.sites], columns=["lon", "lat", "size"])
    at_sites = places.iloc[site].assign(cohort=cohort, site=site, time=times[cohort], tags=tags[cohort, site])
    parts = [at_sites.assign(origin="site", particles=particles.per_site, first_id=site * particles.per_site)]
    if events is not None:
        shared = share_particles(events, ["group", "cohort"], particles.per_site)
        site = pd.Index(sources.names).get_indexer(pd.Index(shared["group"]))
        parts.append(shared.assign(origin="site", site=site, first_id=site * particles.per_site + shared["first_id"]))
    (cohort,) = np.nonzero(sources.releasing)
    unmarked = pd.DataFrame({"cohort": cohort, "time": times[cohort], "tags": sources.ideal_tags[cohort]})
    parts.append(unmarked.assign(origin="patch", site=len(sources), particles=particles.unmarked, first_id=0))
    table = pd.concat([part for part in parts if len(part)]).reindex(columns=_COLUMNS)
    table = table.sort_values(
        ["cohort", "origin", "time", "age", "first_id"], ascending=[True, False, True, True, True]
    )
    table = table.reset_index(drop=True)
    return table.assign(start=table.groupby(["cohort", "origin"]).particles.cumsum() - table.particles)


def share_particles(events: pd.DataFrame, by: list[str], particles: int) -> pd.DataFrame:
    """Give each set of releases so many `particles`, numbered from `first_id`, in proportion to their tags.

    Running totals are rounded, so a stretch of releases too small for a particle each still gets its share. The order
    of the table's rows makes no difference.
    """
    events = events.sort_values(["time", "age", "lon", "lat", "size", "area", "tags"], kind="stable")
    sets = [events[key] for key in by]
    running = events["tags"].groupby(sets).cumsum()
    stop = (particles * running / running.groupby(sets).transform("last")).round().astype(int)
    first = stop.groupby(sets).shift(fill_value=0)
    return events.assign(particles=stop - first, first_id=first)
