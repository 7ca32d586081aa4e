"""How long marked fish take to face the same fishing as the region's unmarked fish."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ibmtag.analysis.comparison import StudyTallies
from ibmtag.analysis.designs import Design
from ibmtag.common.dates import MONTH, to_datetime64
from ibmtag.common.scores import ratio
from ibmtag.simulation.tallies import Tallies, capture_distance
from ibmtag.study import Study
from ibmtag.tables.write import long_form

Floats = NDArray[np.float64]


def by_liberty(by_period: Floats, cohorts: ArrayLike) -> Floats:
    """Values (release, period) as (release, periods at liberty). The period of release is 0."""
    period = np.asarray(cohorts)[:, None] + np.arange(by_period.shape[1])
    padded = np.pad(by_period, [(0, 0), (0, 1)], constant_values=np.nan)
    return np.take_along_axis(padded, np.minimum(period, by_period.shape[1]), axis=1)


def mixing_period(distance: Floats, threshold: float) -> Floats:
    """The first index on the last axis from which `distance` stays under the threshold; NaN if it is not seen to."""
    first = _past_last(distance >= threshold)
    return np.where(first < _past_last(np.isfinite(distance)), first, np.nan)


def _past_last(true: NDArray[np.bool_]) -> NDArray[np.intp]:
    return (true * np.arange(1, true.shape[-1] + 1)).max(axis=-1)


def _last_known(distance: Floats) -> Floats:
    return np.take_along_axis(distance, _past_last(np.isfinite(distance))[..., None] - 1, axis=-1)[..., 0]


def mixing_tables(experiment: StudyTallies, designs: Sequence[Design]) -> dict[str, pd.DataFrame]:
    """The tables `mixing` and `mixing_periods`, for all designs but the ideal one."""
    threshold = experiment.study.analysis.mixing_threshold
    months = experiment.study.time.period.seconds / MONTH
    histograms, particles = experiment.tallies.data["capture_histogram"].values, np.maximum(experiment.particles, 1)
    curves, periods = [], []
    for design in designs:
        (cohorts,) = np.nonzero(design.released)
        per_particle = design.tags / particles[:, design.releases]
        distances = [
            capture_distance(np.tensordot(per_particle[n], histograms[n, design.releases], 1), histograms[n, -1])
            for n in cohorts
        ]
        by_cohort = by_liberty(np.array(distances), cohorts)
        by_cohort = by_cohort[:, : max(_past_last(np.isfinite(by_cohort)).max(), 1)]
        tags = design.released[cohorts, None] * np.isfinite(by_cohort)
        distance = ratio(np.nansum(tags * by_cohort, axis=0), tags.sum(axis=0))
        liberty = np.arange(len(distance))
        curves.append(
            long_form(
                {"design": design.name, "periods_at_liberty": liberty},
                months_at_liberty=liberty * months,
                distance=distance,
                lowest=np.fmin.reduce(by_cohort),
                highest=np.fmax.reduce(by_cohort),
                cohorts=(tags > 0).sum(axis=0),
            )
        )
        period = float(mixing_period(distance, threshold))
        periods.append(
            {
                "design": design.name,
                "sites": design.sites,
                "mixed": bool(np.isfinite(period)),
                "periods": period,
                "months": period * months,
                "threshold": threshold,
                "last_distance": distance[-1],
            }
        )
    return {"mixing": pd.concat(curves, ignore_index=True), "mixing_periods": pd.DataFrame(periods)}


def release_mixing_tables(study: Study, tallies: Tallies) -> dict[str, pd.DataFrame]:
    """The tables `mixing_by_release` and `distances_by_release`, for a programme's releases or its groups."""
    events, settings = tallies.events, study.analysis.release_mixing
    assert events is not None
    events = events.assign(reference=events["reference"].replace("", study.region.name))
    distance = by_liberty(tallies.data["event_distance"].values, events["cohort"])
    if settings.by == "group":
        events, distance = _by_group(events, distance)
    thresholds = sorted(set(settings.thresholds))
    periods = np.column_stack([mixing_period(distance, threshold) for threshold in thresholds])
    about = {
        "group": events["group"],
        "date": np.datetime_as_string(to_datetime64(events["time"]), "D"),
        **{name: events[name] for name in ("lon", "lat", "area", "tags", "reference")},
        "periods_followed": _past_last(np.isfinite(distance)),
        "last_distance": _last_known(distance),
    }
    table = long_form(
        {"release": events["name"], "threshold": thresholds},
        periods=periods,
        months=periods * study.time.period.seconds / MONTH,
        **{name: np.asarray(values)[:, None] for name, values in about.items()},
    )
    row, liberty = np.nonzero(np.isfinite(distance))
    curves = {"release": events["name"].to_numpy()[row], "periods_at_liberty": liberty}
    return {
        "mixing_by_release": table.astype({"periods": "Int64"}),
        "distances_by_release": pd.DataFrame({**curves, "distance": distance[row, liberty]}),
    }


def _by_group(events: pd.DataFrame, distance: Floats) -> tuple[pd.DataFrame, Floats]:
    """A group's distance is the mean over its cohorts, by tags, as a design's is. It stands at its largest release."""
    weights = events["tags"].to_numpy()[:, None] * np.isfinite(distance)
    top, bottom = (
        pd.DataFrame(values).groupby(events["group"], sort=False).sum().to_numpy()
        for values in (weights * distance, weights)
    )
    groups = events.groupby("group", sort=False)
    largest = events.loc[groups["tags"].idxmax()].set_index("group", drop=False)
    largest = largest.assign(
        name=largest["group"],
        time=groups["time"].min(),
        tags=groups["tags"].sum(),
        reference=groups["reference"].agg(lambda names: ", ".join(names.unique())),
    )
    return largest, ratio(top, bottom)
