"""One design's rows of the output tables. docs/design-studies.md explains each column."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.analysis.comparison import DesignComparison
from ibmtag.analysis.designs import Design
from ibmtag.analysis.populations import sampling_error
from ibmtag.analysis.precision import Precision
from ibmtag.analysis.recapture_areas import Areas, area_names
from ibmtag.common import scores
from ibmtag.study.analysis import RecaptureAreas
from ibmtag.tables.write import from_one, long_form


def design_rows(design: Design, expected: NDArray[np.float64]) -> pd.DataFrame:
    return long_form({"design": design.name}, sites=design.sites, tags=design.tags.sum(), recaptures=expected.sum())


def recapture_rows(design: Design, expected: NDArray[np.float64], parts: int) -> pd.DataFrame:
    counts = expected.reshape(len(expected), -1, parts)
    axes = dict(zip(("cohort", "period", "part"), map(from_one, counts.shape), strict=True))
    table = long_form({"design": design.name, **axes}, released=design.released[:, None, None], recaptures=counts)
    return table.loc[table.period >= table.cohort, ["design", "cohort", "released", "period", "part", "recaptures"]]


def _by_period(comparison: DesignComparison, **columns: NDArray[np.float64]) -> pd.DataFrame:
    labels = {**comparison.labels, "period": from_one(comparison.truth.shape[-1])}
    return long_form(labels, **{name: comparison.offered(values) for name, values in columns.items()})


def bias_rows(comparison: DesignComparison) -> pd.DataFrame:
    return _by_period(
        comparison,
        estimate=comparison.fits.estimate[0],
        se=comparison.fits.se[0],
        realised=comparison.truth[0],
        relative_error=comparison.errors[0],
        sampling_error=sampling_error(comparison.errors),
    )


def precision_rows(comparison: DesignComparison, precision: Precision) -> pd.DataFrame:
    return _by_period(comparison, **precision._asdict())


def error_summary(errors: NDArray[np.float64]) -> dict[str, NDArray]:
    """Columns that sum up relative errors (..., period)."""
    return {
        "periods": np.isfinite(errors).sum(axis=-1),
        "median_error": scores.median(errors),
        "median_absolute_error": scores.median(np.abs(errors)),
        "rms_error": scores.rms(errors),
    }


def summary_rows(comparison: DesignComparison, precision: Precision | None) -> pd.DataFrame:
    errors = comparison.offered(comparison.errors)
    samples = error_summary(errors)

    def over_periods(name: str, score: Callable[[NDArray], NDArray] = scores.mean) -> NDArray[np.float64] | float:
        if precision is None:
            return np.nan
        return score(np.where(np.isfinite(errors[0]), comparison.offered(getattr(precision, name)), np.nan))

    return long_form(
        comparison.labels,
        **{name: samples[name][0] for name in ("periods", "median_error", "median_absolute_error")},
        median_sampling_error=sampling_error(samples["median_absolute_error"]),
        rms_error=samples["rms_error"][0],
        rms_sampling_error=sampling_error(samples["rms_error"]),
        mean_sd=over_periods("sd"),
        mean_rmse=over_periods("rmse"),
        mean_relative_rmse=over_periods("relative_rmse"),
        rms_relative_rmse=over_periods("relative_rmse", scores.rms),
        coverage=over_periods("coverage"),
        estimable=over_periods("estimable"),
    )


def area_rows(design: Design, areas: Areas, settings: RecaptureAreas, km2: NDArray[np.float64]) -> pd.DataFrame:
    """`km2` is the size of each fished cell."""
    references = area_names(settings.percent, settings.months)
    return long_form(
        {"design": design.name, "reference": references, "cohort": from_one(len(areas.cells))},
        percent=np.tile(np.array(settings.percent, float), len(settings.months))[:, None],
        months=np.repeat(settings.months, len(settings.percent))[:, None],
        cells=areas.cells.sum(axis=-1).T,
        area_km2=np.einsum("caf,f->ac", areas.cells, km2),
        particles=areas.fates.particles.sum(axis=-1).T,
    )
