"""What a mixing period, or more periods of tagging, does to the bias of the best design."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ibmtag.analysis.analyse import RANKED_BY
from ibmtag.analysis.comparison import REGION
from ibmtag.analysis.fits import Estimator
from ibmtag.analysis.populations import relative_error, release_fates, reporting_rate
from ibmtag.common import scores
from ibmtag.common.errors import InputError
from ibmtag.common.periods import TimeSettings
from ibmtag.estimators.in_study import PARAMETERS
from ibmtag.estimators.models import Model
from ibmtag.simulation.tallies import Tallies
from ibmtag.study import Study

MIXING, LONGER = "mixing period", "longer study"
COLUMNS = ["design", "model", "remedy", "length", "periods", "rms_error_without", "rms_error"]
MIXING_PERIODS = (1, 2, 3)


def remedy_table(study: Study, tallies: Tallies, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The bias of the region's f without and with each remedy, over the `periods` in which both have an estimate.

    `length` is that of the mixing period, or of the shorter study that this one is compared with, in periods.
    """
    best = tables["designs"].design[tables["designs"]["rank"] == 1]
    rows = [row for design in best for row in _remedies(study, tallies, tables, design)]
    numbers = {"length": int, "periods": int, "rms_error_without": float, "rms_error": float}
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[:3], "str") | numbers)


def _remedies(study: Study, tallies: Tallies, tables: Mapping[str, pd.DataFrame], design: str) -> Iterator[list[Any]]:
    time, model = study.time, study.analysis.one_region_models[0]
    reporting = reporting_rate(release_fates(tallies))
    rows = tables["recaptures"][tables["recaptures"].design == design]
    released, counts = np.zeros(time.cohorts), np.zeros((time.cohorts, time.columns))
    released[rows.cohort - 1] = rows.released
    counts[rows.cohort - 1, (rows.period - 1) * time.parts + rows.part - 1] = rows.recaptures
    bias = tables["bias"]
    bias = bias[(bias.design == design) & (bias.model == model.label) & (bias.reference == REGION)]
    bias = bias[bias.parameter == RANKED_BY]
    realised, as_studied = bias.realised.to_numpy(), bias.relative_error.to_numpy()

    def errors(model: Model, time: TimeSettings) -> np.ndarray:
        with suppress(InputError):  # the model does not suit so few periods
            model.require_suits(time, [])
            kept = counts[None, : time.cohorts, : time.columns]
            fits = Estimator(model, time, reporting).fit(released[: time.cohorts], kept)
            return relative_error(fits.estimate[0, PARAMETERS.index(RANKED_BY)], realised[: time.periods])
        return np.full(time.periods, np.nan)

    trials = []
    if "mixing" in type(model).model_fields:
        for length in _mixing_lengths(tables, design):
            if length < time.periods:
                trials.append((MIXING, length, as_studied, errors(model.model_copy(update={"mixing": length}), time)))
    if (half := time.periods // 2) >= 2 and released[:half].any():
        shorter = TimeSettings(**time.model_dump(mode="json") | {"periods": half, "releases": min(time.cohorts, half)})
        trials.append((LONGER, half, errors(model, shorter), as_studied[:half]))
    for remedy, length, without, with_it in trials:
        if (both := np.isfinite(without) & np.isfinite(with_it)).any():
            yield [
                design,
                model.label,
                remedy,
                length,
                both.sum(),
                scores.rms(without[both]),
                scores.rms(with_it[both]),
            ]


def _mixing_lengths(tables: Mapping[str, pd.DataFrame], design: str) -> list[int]:
    """The usual ones, and the time that the design's fish really take to mix."""
    mixed = tables.get("mixing_periods")
    own = [] if mixed is None else mixed.periods[(mixed.design == design) & (mixed.periods > 0)]
    return sorted({*MIXING_PERIODS, *map(int, own)})
