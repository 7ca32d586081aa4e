"""Every figure as a function. Each draws on the axes `ax`, or on a new figure, and returns them.

A figure of several panels takes `axes` and returns a list. docs/report.md says what each one shows.
"""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from ibmtag.analysis.power.results import PowerResults
from ibmtag.analysis.results import EstimateResults, Results, StoredResults
from ibmtag.common.errors import InputError
from ibmtag.estimators.comparison import Comparison
from ibmtag.estimators.result import Fit
from ibmtag.estimators.spatial.multistate.result import MultistateFit
from ibmtag.report.figures.atlas import plot_atlas, plot_error_by_sites, plot_error_by_tags, plot_scenarios
from ibmtag.report.figures.bias import plot_error_boxes, plot_errors, plot_realised
from ibmtag.report.figures.curves import plot_area_errors, plot_mixing, plot_precision
from ibmtag.report.figures.estimate import (
    plot_catchability,
    plot_expected_recaptures,
    plot_recapture_maps,
    plot_region_rates,
    plot_trials,
)
from ibmtag.report.figures.fits import plot_averaged, plot_estimates, plot_residuals
from ibmtag.report.figures.maps import plot_field, plot_recapture_areas, plot_valid_area
from ibmtag.report.figures.multistate import (
    plot_chains,
    plot_monthly_fishing,
    plot_monthly_recaptures,
    plot_movement,
    plot_sensitivity,
)
from ibmtag.report.figures.power import plot_power, plot_selection, plot_tags_needed
from ibmtag.report.figures.release_mixing import plot_mixed_share, plot_mixing_map
from ibmtag.report.figures.spatial import plot_regional_rates, plot_regional_recaptures
from ibmtag.report.figures.tracks import Tracks, animate_spread, plot_fish, plot_path, plot_spread
from ibmtag.report.figures.verdict import plot_verdict
from ibmtag.report.pages.regional import plot_by_region

_SOURCES: dict[Any, str] = {
    Results: "what `run`, `design` or `open_results` returns",
    StoredResults: "what `run`, `design`, `estimate` or `open_results` returns",
    EstimateResults: "what `estimate` returns, or `open_results` of its folder",
    Tracks: "what `track`, `run` or `open_results` returns",
    PowerResults: "what `power` returns",
    Fit: "what `fit` returns, or the `best` of a comparison",
    Comparison: "what `compare` returns",
    MultistateFit: "a converged fit of the multistate model",
}


def _checking_subject(figure: Callable[..., Any]) -> Callable[..., Any]:
    """`figure`, refusing a first argument that is not of its annotated type."""
    signature = inspect.signature(figure)
    first = next(iter(signature.parameters.values()))
    wanted = _SOURCES[first.annotation]

    @wraps(figure)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        given = signature.bind_partial(*arguments, **keywords).arguments
        if first.name in given and not isinstance(given[first.name], first.annotation):
            kind = type(given[first.name]).__name__
            raise InputError(f"{figure.__name__}: cannot draw an object of type {kind}. Give {wanted}.")
        return figure(*arguments, **keywords)

    return checked


__all__ = [name for name in dir() if name.startswith(("plot_", "animate_"))]
globals().update({name: _checking_subject(globals()[name]) for name in __all__})
