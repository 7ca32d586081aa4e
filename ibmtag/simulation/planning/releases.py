"""The one table of all that a study releases. Nothing else is simulated."""

import numpy as np
import pandas as pd

from ibmtag.study import Study


def release_table(study: Study) -> pd.DataFrame:
    """A row for each release, by cohort and then by site.

    Marked fish (`origin` "site") start in a box of `size` degrees. Unmarked fish ("patch") have no position: they start
    all over the grid, by density, and those in the management region are the ideal release. `start` numbers the
    particles of one cohort and origin without gaps. `first_id` picks their random numbers, so that a release keeps its
    paths when another is dropped.
    """
    tags, ideal, particles = study.releases, study.ideal_tags, study.particles
    cohort, site = np.nonzero(tags)
    places = pd.DataFrame([(each.lon, each.lat, each.size) for each in study.sites], columns=["lon", "lat", "size"])
    marked = places.iloc[site].assign(cohort=cohort, origin="site", site=site, tags=tags[cohort, site])
    marked = marked.assign(particles=particles.per_site, first_id=site * particles.per_site)
    (cohort,) = np.nonzero(tags.any(axis=1) | (ideal > 0))
    unmarked = pd.DataFrame({"cohort": cohort, "origin": "patch", "site": len(study.sites), "tags": ideal[cohort]})
    unmarked = unmarked.assign(particles=particles.unmarked, first_id=0).reindex(columns=marked.columns)
    table = pd.concat([marked, unmarked] if study.sites else [unmarked]).sort_values(
        ["cohort", "site"], ignore_index=True
    )
    start = table.groupby(["cohort", "origin"]).particles.cumsum() - table.particles
    return table.assign(time=study.time.release_times[table.cohort], start=start)
