"""The page of the simulator fitted to recaptures."""

from ibmtag.analysis.results import EstimateResults
from ibmtag.report.pages import sections
from ibmtag.report.pages.parts import Column, PageTable, Picture, Section
from ibmtag.report.wording import counted


def verdict(results: EstimateResults) -> list[str]:
    return [f"The simulator was fitted to the recaptures, with {counted(len(results.parameters), 'free parameter')}."]


def main_picture(results: EstimateResults) -> Picture | None:
    return None


def next_steps(results: EstimateResults) -> list[str]:
    return []


def parameters(results: EstimateResults) -> Section:
    titles = {"parameter": "Parameter", "estimate": "Estimate", "lower": "Lower", "upper": "Upper", "units": "Units"}
    columns = {name: Column(title) for name, title in titles.items()}
    table = PageTable("parameters", "Lower and upper bound the 95% interval.", results.parameters, columns)
    return Section("Parameters", tables=[table], folded=False)


SECTIONS = (parameters, sections.setting)
