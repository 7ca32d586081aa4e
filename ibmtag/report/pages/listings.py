"""The tables of the page."""

from functools import partial

from ibmtag.analysis.analyse import RANKED_BY
from ibmtag.analysis.comparison import REGION
from ibmtag.analysis.ranking import unequal_tags
from ibmtag.analysis.results import Results
from ibmtag.report.pages.parts import Column, PageTable, Section
from ibmtag.report.selection import leading_model, ranked_designs
from ibmtag.report.wording import capital, number, percent, signed_percent

_MOST_ROWS = 6000  # beyond which a browser is slow to sort
_FIGURES = {
    "rms_error": Column(
        "Bias", percent, "the error that no number of tags removes, as a root mean square over periods"
    ),
    "rms_sampling_error": Column("Sampling error", percent, "the standard error of that, from the number of particles"),
    "median_error": Column("Median bias", signed_percent, "positive when estimates are too high"),
    "rms_relative_rmse": Column("Total error", percent, "bias with the chance of one experiment with these tags"),
    "coverage": Column("Coverage", percent, "how often a 95% interval holds the realised value"),
    "area_km2": Column("Area (km²)", number, "the largest in which this parameter is within the tolerated error"),
    "periods": Column("Periods", meaning="how many have an estimate"),
    "tags": Column("Tags"),
    "recaptures": Column("Recaptures"),
}


def designs(results: Results) -> Section:
    summary, model = results.tables["summary"], leading_model(results)
    texts = [f"Designs are ranked by the bias of {RANKED_BY} under {model} against the region's fish."]
    texts += filter(None, [unequal_tags(results.tables["designs"])])
    if len(summary) > _MOST_ROWS and "recapture_areas" in results.tables:
        summary = summary[~summary.reference.isin(results.tables["recapture_areas"].reference)]
        texts.append("The rows for recapture areas are too many for this page, and are in summary.csv.")
    rows = ranked_designs(results)[["design", "rank", "tags", "recaptures"]].merge(summary, on="design")
    if "valid_areas" in results.tables:
        keys = ["design", "model", "parameter"]
        rows = rows.merge(results.tables["valid_areas"][[*keys, "area_km2"]], on=keys, how="left")
    # Other models may bring labels of their own.
    labels = {name: Column(capital(name)) for name in summary.select_dtypes(exclude=["number", "bool"])}
    note = {"note": labels.pop("note")} if "note" in labels else {}
    columns = {"design": labels.pop("design"), "rank": Column("Rank"), **labels, **_FIGURES, **note}
    menus = {"model": model, "reference": REGION, "parameter": RANKED_BY}
    caption = "The ideal release, spread like the region's fish, is a yardstick and has no rank."
    return Section("Designs", texts, tables=[PageTable("designs", caption, rows, columns, menus, "design")])


def mixing_table(results: Results) -> PageTable:
    rows = results.tables["mixing_periods"]
    columns = {
        "design": Column("Site"),
        "periods": Column("Mixing period (periods)"),
        "months": Column("In months"),
        "last_distance": Column("Last distance", partial(str.format, "{:.2f}")),
    }
    caption = "The recommended mixing period of each site. A dash means that its fish do not mix within the study."
    return PageTable("mixing_periods", caption, rows[rows.sites == 1], columns)
