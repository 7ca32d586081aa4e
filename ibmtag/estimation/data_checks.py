"""Faults of real tags that would bias a fit, and that the fit itself could hide."""

import numpy as np

from ibmtag.common.dates import DAY, date_text, to_seconds
from ibmtag.common.errors import warn
from ibmtag.estimation.cells import fished
from ibmtag.estimation.observed import Observed
from ibmtag.fields import Fields
from ibmtag.study import Study

VAGUE_RELEASE, EARLY_RECAPTURES = 0.5, 0.2  # of a period, and of the dated recaptures
MANY = 20  # recaptures: enough that a pattern in them is no accident


def check_tags(observed: Observed, study: Study, fields: Fields) -> None:
    _warn_of_coarse_positions(observed)
    _warn_of_vague_releases(observed, study.time.period.seconds)
    if not observed.movement_only:
        _warn_of_early_end(observed, study, fields)


def _warn_of_vague_releases(observed: Observed, period: float) -> None:
    """The time at liberty of a quick recapture is then mostly a guess."""
    first, last = (to_seconds(observed.releases[end].to_numpy()) for end in ("earliest", "latest"))
    dated = observed.dated
    doubtful = (last - first > max(VAGUE_RELEASE * period, DAY))[dated["release"]] & (dated["at_liberty"] == 0)
    if not observed.skip and (share := dated["count"][doubtful].sum() / dated["count"].sum()) > EARLY_RECAPTURES:
        warn(
            f"programme: {share:.0%} of the recaptures come in the period of a release whose day is not known. It is "
            "taken to be the middle one, and the estimates depend on that. Give the days, or compare a fit with "
            "estimate.skip_periods = 1."
        )


def _warn_of_coarse_positions(observed: Observed) -> None:
    """Positions that are only the centres of large squares leave the zones between them empty."""
    places, zone = observed.recaptures[["lon", "lat"]].dropna(), observed.cells.zones.dlon
    gaps = np.concatenate([np.diff(np.unique(places[axis].round(4))) for axis in places])
    if len(places) >= MANY and len(gaps) > 1 and gaps.min() > 1.01 * zone:
        warn(
            f"programme: the positions of recaptures are {gaps.min():g} degrees apart, but they are counted in zones "
            f"of {zone:g}. Set estimate.zone_size = {gaps.min():g}."
        )


def _warn_of_early_end(observed: Observed, study: Study, fields: Fields) -> None:
    """Catchability by period would explain the empty periods away."""
    counts = observed.dated.groupby("period")["count"].sum()
    later = study.time.edges[:: study.time.parts][counts.index[-1] + 1 :]
    if len(later) > 1 and counts.iloc[-1] >= MANY and fished(fields, later, observed.cells.zones).any():
        warn(
            f"programme: the recaptures stop suddenly before {date_text(later[0])}, though fishing goes on. If the "
            f"table ends there, set time.periods = {counts.index[-1] + 1}; otherwise the rates come out too low."
        )
