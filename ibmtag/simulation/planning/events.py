"""The release events of a programme, as a design study simulates them."""

import numpy as np
import pandas as pd

from ibmtag.common.dates import to_seconds
from ibmtag.common.errors import warn
from ibmtag.fields import Fields
from ibmtag.simulation.planning.programme import release_distribution
from ibmtag.study import Study
from ibmtag.study.programme import Programme

UNGROUPED = "programme"
FEWEST_FOR_MIXING = 2 * 1.36**2  # over a threshold squared: two samples of one population then pass 95% of the time


def release_events(study: Study, fields: Fields, programme: Programme) -> pd.DataFrame | None:
    """From a placed programme; None if it does not say how many tags were released.

    `time` is in seconds, and `reference` names the region with whose fish a release's mixing is judged.
    """
    releases = programme.releases[programme.releases["released"] > 0].reset_index(drop=True)
    if releases.empty:
        warn("programme: it does not say how many tags were released, so it is not simulated. Add its releases.")
        return None
    events = releases[["cohort", "lon", "lat", "size", "area", "age"]].assign(
        name=releases["release"].astype(str),
        group=releases["group"].fillna("").astype(str).replace("", UNGROUPED),
        time=to_seconds(releases["time"].to_numpy()),
        tags=releases["released"].astype(float),
        reference=_references(releases, study),
    )
    for time in events["time"].agg(["min", "max"]):  # these refuse, now, what would fail in the simulation
        fields.density_at(time, time)
    for row in events[events["lon"].isna()].drop_duplicates(["area", "time", "age"]).itertuples():
        release_distribution(row, fields, study)
    return events


def warn_if_mixing_is_noisy(study: Study) -> None:
    threshold = min(study.analysis.release_mixing.thresholds)
    if study.particles.per_release < (needed := FEWEST_FOR_MIXING / threshold**2):
        warn(
            f"particles.per_release: with {study.particles.per_release:,} particles, chance alone often gives a "
            f"distance over {threshold:g}, so mixing periods come out too long. Use well over {needed:,.0f}."
        )


def _references(releases: pd.DataFrame, study: Study) -> pd.Series:
    """Releases in none of the study's `regions` are compared with the management region."""
    names = pd.Series("", releases.index)
    if study.analysis.release_mixing.reference == "release region":
        in_area = releases["lon"].isna()
        for region in reversed(study.regions):
            inside = region.contains(releases["lon"], releases["lat"])
            names[np.where(in_area, releases["area"] == region.name, inside)] = region.name
    return names
