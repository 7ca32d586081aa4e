"""Every figure as a function. Each draws on the axes `ax`, or on a new figure, and returns them.

A figure of several panels takes `axes` and returns a list. docs/report.md says what each one shows.
"""

from ibmtag.report.figures.atlas import plot_atlas, plot_error_by_sites, plot_error_by_tags, plot_scenarios
from ibmtag.report.figures.bias import plot_error_boxes, plot_errors, plot_realised
from ibmtag.report.figures.curves import plot_area_errors, plot_mixing, plot_precision
from ibmtag.report.figures.fits import plot_estimates, plot_residuals
from ibmtag.report.figures.maps import plot_field, plot_recapture_areas, plot_valid_area
from ibmtag.report.figures.multistate import (
    plot_chains,
    plot_monthly_fishing,
    plot_monthly_recaptures,
    plot_movement,
    plot_sensitivity,
)
from ibmtag.report.figures.power import plot_power, plot_selection, plot_tags_needed
from ibmtag.report.figures.spatial import plot_regional_rates, plot_regional_recaptures
from ibmtag.report.figures.subjects import checking_subject as _checking_subject
from ibmtag.report.figures.tracks import animate_spread, plot_fish, plot_path, plot_spread
from ibmtag.report.pages.regional import plot_by_region

__all__ = [
    "animate_spread",
    "plot_area_errors",
    "plot_atlas",
    "plot_by_region",
    "plot_chains",
    "plot_error_boxes",
    "plot_error_by_sites",
    "plot_error_by_tags",
    "plot_errors",
    "plot_estimates",
    "plot_field",
    "plot_fish",
    "plot_mixing",
    "plot_monthly_fishing",
    "plot_monthly_recaptures",
    "plot_movement",
    "plot_path",
    "plot_power",
    "plot_precision",
    "plot_realised",
    "plot_recapture_areas",
    "plot_regional_rates",
    "plot_regional_recaptures",
    "plot_residuals",
    "plot_scenarios",
    "plot_selection",
    "plot_sensitivity",
    "plot_spread",
    "plot_tags_needed",
    "plot_valid_area",
]

globals().update({name: _checking_subject(globals()[name]) for name in __all__})
