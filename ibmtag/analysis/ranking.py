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
HOPELESS = 100.0  # the relative error that stands for a missing estimate, so that losing a period never pays
_REMEDY = "Raise particles.per_site and particles.unmarked: four times as many halve it."


def penalised(errors: NDArray[np.float64]) -> NDArray[np.float64]:
    """Relative errors as `run` and `design` both rank them: a period without an estimate has the worst there can be."""
    return np.clip(np.nan_to_num(errors, nan=HOPELESS), -HOPELESS, HOPELESS)


def ranking(errors: Mapping[str, NDArray[np.float64]]) -> pd.DataFrame:
    """Rank designs by the RMS of their `penalised` relative errors (sample, period).

    The ideal design is a yardstick, and has no rank. The errors in the table cover only the `periods` with an estimate,
    so a design has a gap to the best only if it has as many.
    """
    names = np.array(list(errors))
    samples = np.stack([scores.rms(error) for error in errors.values()], axis=1)
    simulated = np.array([error[0] for error in errors.values()])
    periods = np.isfinite(simulated).sum(axis=1)
    ranked_by = np.where((names == IDEAL) | (periods == 0), np.nan, scores.rms(penalised(simulated)))
    ranks = pd.Series(ranked_by).rank(method="first").to_numpy()
    best = np.argmax(ranks == 1)
    # Designs share particles, so a difference is surer than its two terms suggest.
    gaps = np.where((ranks[best] == 1) & (periods == periods[best]), samples - samples[:, [best]], np.nan)
    doubt = sampling_error(gaps)
    return pd.DataFrame(
        {
            "design": names,
            "rank": ranks,
            "periods": periods,
            "rms_error": samples[0],
            "sampling_error": sampling_error(samples),
            "gap_to_best": gaps[0],
            "gap_sampling_error": doubt,
            "tied_with_best": (ranks > 1) & (gaps[0] <= 2 * doubt),
            "period_sampling_error": [float(scores.rms(sampling_error(error))) for error in errors.values()],
        }
    )


def unequal_tags(designs: pd.DataFrame) -> str:
    """A sentence if the ranked rows of designs.csv release different numbers of tags, and otherwise nothing."""
    tags = designs.tags[designs["rank"].notna()].round()
    if tags.nunique() < 2:
        return ""
    return (
        f"The designs release different numbers of tags, from {tags.min():,.0f} to {tags.max():,.0f}. They are ranked "
        "by bias, which more tags do not lower; the total error favours those with more."
    )


def warn_if_too_noisy(table: pd.DataFrame, figure: str) -> None:
    """`table` is a ranking by the error of `figure`."""
    tied = table[table.tied_with_best & (2 * table.gap_sampling_error > NEGLIGIBLE)]
    swamped = table[(table.period_sampling_error > NEGLIGIBLE) & (table.period_sampling_error > table.rms_error / 2)]
    if len(tied):
        best, rival = table[table["rank"] == 1].iloc[0], tied.sort_values("rank").iloc[0]
        warn(
            f"Particle sampling error is too large to rank designs: the bias of {figure} is {best.rms_error:.1%} "
            f"for '{best.design}' and {rival.rms_error:.1%} for '{rival.design}', a gap with a standard error of "
            f"{rival.gap_sampling_error:.1%}. {_REMEDY}"
        )
    elif len(swamped):
        worst = swamped.sort_values("period_sampling_error").iloc[-1]
        warn(
            f"Particle sampling error is too large to rank designs: for '{worst.design}' it is "
            f"{worst.period_sampling_error:.1%} per period, against a bias of {figure} of "
            f"{worst.rms_error:.1%}. {_REMEDY}"
        )
