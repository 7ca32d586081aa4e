"""The parts of `design_page` that the page of a run shows. For the results of `run`, each gives nothing."""

from collections.abc import Iterator

from ibmtag.analysis.results import Results
from ibmtag.report.pages import design_page
from ibmtag.report.pages.parts import Section


def recommendation(results: Results) -> Iterator[str]:
    yield from design_page.verdict(results) if "atlas" in results.tables else ()


def robustness(results: Results) -> Iterator[str]:
    yield from design_page.next_steps(results) if "atlas" in results.tables else ()


def recommended_sites(results: Results) -> Section | None:
    return design_page.bias_atlas(results) if "atlas" in results.tables else None


def effort(results: Results) -> Section | None:
    return design_page.effort(results) if "atlas" in results.tables else None


def scenarios(results: Results) -> Section | None:
    return design_page.scenarios(results) if "atlas" in results.tables else None
