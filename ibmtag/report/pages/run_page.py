"""What is on the page of a run."""

from collections.abc import Callable
from functools import partial

from ibmtag.analysis.results import Results
from ibmtag.report.figures.verdict import plot_verdict
from ibmtag.report.pages import listings, regional, sections, trials
from ibmtag.report.pages.parts import Picture, Section
from ibmtag.report.pages.release_mixing import release_mixing
from ibmtag.report.pages.verdict import grounds, judgement, steps

SECTIONS: tuple[Callable[[Results], Section | None], ...] = (
    sections.terms,
    listings.designs,
    trials.section,
    regional.section,
    sections.valid_area,
    sections.setting,
    sections.one_fish,
    sections.estimates,
    sections.errors_by_design,
    sections.errors_by_reference,
    sections.precision,
    sections.mixing,
    release_mixing,
)


def verdict(results: Results) -> list[str]:
    return [judgement(results), " ".join(filter(None, grounds(results)))]


def main_picture(results: Results) -> Picture:
    caption = "How far estimates lie from the true values of the region's fish. The numbers are the bias."
    return Picture("verdict", caption, partial(plot_verdict, results))


def next_steps(results: Results) -> list[str]:
    return steps(results)
