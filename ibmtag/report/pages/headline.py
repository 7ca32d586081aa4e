"""What the page says first, and which module says it for each kind of results."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from ibmtag.analysis.results import EstimateResults, StoredResults
from ibmtag.report.pages import design_page, estimate, run_page
from ibmtag.report.pages.parts import Picture, Section

SYNTHETIC = "These results are from a synthetic ocean: they show the method, and say nothing of a real fishery."


class Contents(Protocol):
    """A module that fills the page, from the top down."""

    def verdict(self, results: Any) -> list[str]:
        """Paragraphs. Only the first, one sentence with few numbers, comes before the main picture."""

    def main_picture(self, results: Any) -> Picture | None: ...

    def next_steps(self, results: Any) -> list[str]:
        """What the reader can do, each with its measured effect."""

    @property
    def SECTIONS(self) -> Sequence[Callable[[Any], Section | None]]: ...


def contents_of(results: StoredResults) -> Contents:
    if isinstance(results, EstimateResults):
        return estimate
    return design_page if "atlas" in results.tables else run_page


def sections_of(results: StoredResults) -> list[Section]:
    """The results of `design` are also those of a run of the recommended design."""
    contents = contents_of(results)
    builders: list[Callable[[Any], Section | None]] = list(contents.SECTIONS)
    if contents is design_page:
        builders += run_page.SECTIONS
    return [section for build in builders if (section := build(results))]


def describe(results: StoredResults) -> list[str]:
    """The top of the page as paragraphs of plain text."""
    contents = contents_of(results)
    steps = [f"- {step}" for step in contents.next_steps(results)]
    return contents.verdict(results) + ["What to do next:"] * bool(steps) + steps + [SYNTHETIC] * results.synthetic
