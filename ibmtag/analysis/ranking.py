"""Designs in order of their error against the region, and whether the particles suffice to say so."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.analysis.populations import sampling_error
from ibmtag.common import scores
from ibmtag.common.errors import warn
from ibmtag.study.sites import IDEAL

NEGLIGIBLE = 0.02  # a relative error that decides nothing
_REMEDY = "Raise particles.per_site and particles.unmarked: four times as many halve it."


def ranking(errors: Mapping[str, NDArray[np.float64]]) -> pd.DataFrame:
    """Rank designs by the RMS of their relative errors (sample, period). The ideal design is a yardstick: no rank."""
    names = np.array(list(errors))
    samples = np.stack([scores.rms(error) for error in errors.values()], axis=1)
    ranks = pd.Series(np.where(names == IDEAL, np.nan, samples[0])).rank(method="first").to_numpy()
    # Designs share particles, so a difference is surer than its two terms suggest.
    gaps = samples - (samples[:, ranks == 1] if (ranks == 1).any() else np.nan)
    doubt = sampling_error(gaps)
    return pd.DataFrame(
        {
            "design": names,
            "rank": ranks,
            "rms_error": samples[0],
            "sampling_error": sampling_error(samples),
            "gap_to_best": gaps[0],
            "gap_sampling_error": doubt,
            "tied_with_best": (ranks > 1) & (gaps[0] <= 2 * doubt),
            "period_sampling_error": [float(scores.rms(sampling_error(error))) for error in errors.values()],
        }
    )


def warn_if_too_noisy(table: pd.DataFrame, figure: str) -> None:
    """`table` is a ranking by the error of `figure`."""
    tied = table[table.tied_with_best & (2 * table.gap_sampling_error > NEGLIGIBLE)]
    swamped = table[(table.period_sampling_error > NEGLIGIBLE) & (table.period_sampling_error > table.rms_error / 2)]
    if len(tied):
        best, rival = table[table["rank"] == 1].iloc[0], tied.sort_values("rank").iloc[0]
        warn(
            f"Particle sampling error is too large to rank designs: the RMS error of {figure} is {best.rms_error:.1%} "
            f"for '{best.design}' and {rival.rms_error:.1%} for '{rival.design}', a gap with a standard error of "
            f"{rival.gap_sampling_error:.1%}. {_REMEDY}"
        )
    elif len(swamped):
        worst = swamped.sort_values("period_sampling_error").iloc[-1]
        warn(
            f"Particle sampling error is too large to rank designs: for '{worst.design}' it is "
            f"{worst.period_sampling_error:.1%} per period, against an RMS error of {figure} of "
            f"{worst.rms_error:.1%}. {_REMEDY}"
        )
