"""The section on the simulator as one of a study's models."""

from functools import partial

from ibmtag.analysis.results import Results
from ibmtag.report.figures.estimate import plot_trials, trial_errors
from ibmtag.report.pages.parts import Column, PageTable, Picture, Section
from ibmtag.report.wording import percent


def section(results: Results) -> Section | None:
    if "trials" not in results.tables:
        return None
    errors = trial_errors(results)
    paragraphs = [
        "The simulator was fitted to the recaptures that the design is expected to give, as ibmtag estimate fits real "
        "ones. A fit to tags from its own parameters flatters it, since the real ocean is never the study's.",
        "Tags from each scenario were therefore also fitted with the base study, which is told only their dates."
        if results.study.scenarios
        else "For a fair trial, add scenarios that differ from the study as the real ocean might.",
    ]
    columns = {
        "scenario": Column("Tags from"),
        "design": Column("Design"),
        "model": Column("Model"),
        "bias": Column("Bias of f", percent, "root mean square over the periods"),
    }
    caption = "The bias of the region's f, when the tags come from each truth."
    return Section(
        "Would fitting the simulator cure the bias?",
        paragraphs,
        [Picture("simulator_trials", caption, partial(plot_trials, results))],
        [PageTable("trials", caption, errors, columns)],
    )
