"""The page of `design`: its verdict, and the sections that come before those of a run."""

from functools import partial

from ibmtag.analysis.results import Results
from ibmtag.analysis.search.tables import OBJECTIVE
from ibmtag.analysis.search.trial import RECOMMENDED
from ibmtag.report.figures import atlas
from ibmtag.report.pages.design_verdict import next_steps, verdict
from ibmtag.report.pages.parts import Column, PageTable, Picture, Section
from ibmtag.report.selection import where
from ibmtag.report.wording import parameter_name, percent

__all__ = ["SECTIONS", "main_picture", "next_steps", "verdict"]

_MOST_MAPPED = 3  # scenarios


def main_picture(results: Results) -> Picture:
    if len(atlas.scenarios(results)) == 1:
        return _atlases(results)[0]
    noun = atlas.scenario_noun(results)
    caption = f"The total error of each design in each {noun}. The green diamonds show what to expect in a new {noun}."
    return Picture("scenarios", caption, partial(atlas.plot_scenarios, results))


def _atlases(results: Results) -> list[Picture]:
    return [
        Picture(
            f"atlas_{name}" + f"_scenario_{count}" * (count > 1),
            f"Bias of {parameter_name(parameter)} if every tag were released in one cell, as a median over periods.",
            partial(atlas.plot_atlas, results, parameter, scenario),
        )
        for count, scenario in enumerate(atlas.scenarios(results)[:_MOST_MAPPED], 1)
        for name, parameter in (("recapture", "f"), ("survival", "S"))
    ]


def recommended_sites(results: Results) -> Section:
    degrees = partial(str.format, "{:.7g}")
    columns = {
        "name": Column("Site"),
        "lon": Column("Longitude", degrees),
        "lat": Column("Latitude", degrees),
        "size": Column("Box (degrees)", degrees),
        "tags": Column("Tags per cohort"),
    }
    sites = where(results.tables["chosen_sites"], design=RECOMMENDED)
    if any(site.releases or isinstance(site.tags, tuple) for site in results.study.sites):
        columns["months"] = Column("Months")
    listing = PageTable("chosen_sites", "The recommended sites, as in best-study.toml.", sites, columns)
    return Section("The recommended sites", tables=[listing], folded=False)


def bias_atlas(results: Results) -> Section:
    text = (
        "Each cell shows the bias if every tag were released there: red is too high and blue too low, on one scale "
        "for all the maps. A good design mixes cells whose biases cancel in every period, so it need not lie in pale "
        "ones. The values are in atlas.csv."
    )
    shown = main_picture(results).name
    return Section("The bias atlas", [text], [picture for picture in _atlases(results) if picture.name != shown])


def effort(results: Results) -> Section:
    by_sites = "The best design for each number of sites, judged on the particles it was chosen on, which flatters it."
    by_tags = "The same sites and shares with more or fewer tags. What remains on the right is bias."
    pictures = [
        Picture("error_by_sites", by_sites, partial(atlas.plot_error_by_sites, results)),
        Picture("error_by_tags", by_tags, partial(atlas.plot_error_by_tags, results)),
    ]
    return Section("How many sites and tags", pictures=pictures)


def scenarios(results: Results) -> Section:
    several, noun = len(atlas.scenarios(results)) > 1, atlas.scenario_noun(results)
    text = "All designs release as many tags, and were simulated with random numbers that the search never saw."
    text += f" “Held out” is the design that the search finds when it is not shown that {noun}." * several
    columns = {
        "scenario": Column(noun.capitalize()),
        "design": Column("Design"),
        "parameter": Column("Parameter"),
        "periods": Column("Periods", meaning="those that the errors cover"),
        "rmse": Column("Total error", percent, "bias with chance at these tags, as a root mean square over periods"),
        "rms_error": Column("Bias", percent, "what would remain with any number of tags"),
        "sampling_error": Column("Sampling error", percent, "the standard error of the bias, from the particles"),
    }
    caption = f"The sections below are those of a run of the recommended design{' in the study as written' * several}."
    rows = results.tables["scenario_errors"]
    listing = PageTable("scenario_errors", caption, rows, columns, {"parameter": OBJECTIVE})
    return Section("How well the design holds", [text], tables=[listing])


SECTIONS = (recommended_sites, bias_atlas, effort, scenarios)
