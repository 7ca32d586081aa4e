"""How long marked fish take to face the same fishing as the region's unmarked fish."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.analysis.comparison import StudyTallies
from ibmtag.analysis.designs import Design
from ibmtag.common.dates import MONTH
from ibmtag.common.scores import ratio
from ibmtag.tables.write import long_form


def distances(marked: NDArray[np.float64], reference: NDArray[np.float64]) -> NDArray[np.float64]:
    """Kolmogorov-Smirnov distances between histograms (cohort, period, bin), as (cohort, periods at liberty)."""
    marked, reference = (ratio(sums, sums[..., -1:]) for sums in (marked.cumsum(-1), reference.cumsum(-1)))
    by_period = np.abs(marked - reference).max(axis=-1)
    by_liberty = np.full_like(by_period, np.nan)
    for cohort, row in enumerate(by_period):
        by_liberty[cohort, : len(row) - cohort] = row[cohort:]
    return by_liberty


def mixing_period(distance: NDArray[np.float64], threshold: float) -> float:
    """The first index from which `distance` stays under the threshold, or NaN if it ends above."""
    above = np.flatnonzero(distance >= threshold)
    first = above[-1] + 1 if above.size else 0
    return float(first) if first < len(distance) else np.nan


def mixing_tables(experiment: StudyTallies, designs: Sequence[Design]) -> dict[str, pd.DataFrame]:
    """The tables `mixing` and `mixing_periods`, for designs that release at sites."""
    threshold = experiment.study.analysis.mixing_threshold
    months = experiment.study.time.period.seconds / MONTH
    histograms = (
        experiment.tallies.data["capture_histogram"].values / np.maximum(experiment.particles, 1)[..., None, None]
    )
    curves, periods = [], []
    for design in designs:
        by_cohort = distances(design.weigh(histograms), histograms[:, -1])
        by_cohort = by_cohort[:, np.isfinite(by_cohort).any(axis=0)]
        tags = design.released[:, None] * np.isfinite(by_cohort)
        distance = np.nansum(tags * by_cohort, axis=0) / tags.sum(axis=0)
        liberty = np.arange(len(distance))
        curves.append(
            long_form(
                {"design": design.name, "periods_at_liberty": liberty},
                months_at_liberty=liberty * months,
                distance=distance,
                lowest=np.nanmin(by_cohort, axis=0),
                highest=np.nanmax(by_cohort, axis=0),
                cohorts=(tags > 0).sum(axis=0),
            )
        )
        period = mixing_period(distance, threshold)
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
