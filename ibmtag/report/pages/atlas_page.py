"""What `design` adds to the report. For the results of `run`, each function gives nothing."""

import math
from collections.abc import Iterator
from functools import partial

from ibmtag.analysis.results import Results
from ibmtag.analysis.search.choice import HELD_OUT, OWN, RECOMMENDED, WORTH_MORE_SITES
from ibmtag.analysis.search.tables import OBJECTIVE
from ibmtag.report.figures import atlas
from ibmtag.report.pages.parts import Column, PageTable, Picture, Section
from ibmtag.report.selection import leading_model, where
from ibmtag.report.wording import counted, number, parameter_name, percent
from ibmtag.study.sites import IDEAL

_MOST_NAMED = 8
_MOST_MAPPED = 3  # scenarios


def recommendation(results: Results) -> Iterator[str]:
    if "atlas" not in results.tables:
        return
    sites, by_sites = where(results.tables["chosen_sites"], design=RECOMMENDED), results.tables["error_by_sites"]
    chosen, errors = by_sites[by_sites.recommended].iloc[0], _overall(results)
    places = ", ".join(f"{site.name} ({number(site.tags)})" for site in sites[:_MOST_NAMED].itertuples())
    more = f" and {len(sites) - _MOST_NAMED} more" * (len(sites) > _MOST_NAMED)
    yield f"Recommended: {counted(chosen.tags, 'tag')} per cohort at {counted(len(sites), 'site')}: {places}{more}."
    if chosen.cost:
        yield f"That costs {number(chosen.cost)}."
    over = atlas.over_scenarios(results)
    yield (
        f"Simulated again with fresh random numbers, its {leading_model(results)} estimates of "
        f"{atlas.objective_name(results)} have an RMSE of {percent(errors[RECOMMENDED])} against the region's fish "
        f"(bias and chance{', ' * bool(over)}{over})."
    )
    own = f"{percent(errors[OWN])} for your own sites and " if OWN in errors else ""
    yield f"With as many tags it is {own}{percent(errors[IDEAL])} for an ideal release."
    fewest = by_sites.sites[by_sites.rmse <= (1 + WORTH_MORE_SITES) * chosen.rmse].min()
    if fewest < chosen.sites:
        yield f"On the atlas, {counted(fewest, 'site')} would do as well."


def robustness(results: Results) -> Iterator[str]:
    if "atlas" not in results.tables:
        return
    errors = _overall(results)
    if HELD_OUT not in errors:
        yield "The design was chosen on one scenario, and may not carry over to other years or other behaviour."
        yield "List some as [[scenarios]] to test it."
        return
    held_out, own = errors[HELD_OUT], errors.get(OWN, math.nan)
    yield (
        f"In a scenario that was left out of the search, the RMSE is {percent(held_out)} "
        f"({atlas.over_scenarios(results)}){f', against {percent(own)} for your own sites' * (OWN in errors)}."
    )
    yield "That is the figure to expect in conditions that the scenarios do not list."
    if held_out >= own:
        yield "So the search has not shown that it beats your own sites in those. Add scenarios before relying on it."


def _overall(results: Results) -> dict[str, float]:
    rows = where(results.tables["overall_errors"], parameter=OBJECTIVE)
    return dict(zip(rows.design, rows.rmse, strict=True))


def recommended_sites(results: Results) -> Section | None:
    if "atlas" not in results.tables:
        return None
    text = (
        "Each cell shows the error if every tag were released there: red is too high and blue too low. A good design "
        "mixes cells whose errors cancel in every period, so it need not lie in pale ones. The values are in atlas.csv."
    )
    pictures = [
        Picture(
            f"atlas_{name}" + f"_scenario_{count}" * (count > 1),
            f"Error of {parameter_name(parameter)} against the region's fish, as a median over periods.",
            partial(atlas.plot_atlas, results, parameter, scenario),
        )
        for count, scenario in enumerate(atlas.scenarios(results)[:_MOST_MAPPED], 1)
        for name, parameter in (("recapture", "f"), ("survival", "S"))
    ]
    degrees = partial(str.format, "{:.7g}")
    columns = {
        "name": Column("Site"),
        "lon": Column("Longitude", degrees),
        "lat": Column("Latitude", degrees),
        "size": Column("Box (degrees)", degrees),
        "tags": Column("Tags per cohort"),
    }
    sites = where(results.tables["chosen_sites"], design=RECOMMENDED)
    listing = PageTable("chosen_sites", "The recommended sites, as in best-study.toml.", sites, columns)
    return Section("Recommended sites and the bias atlas", [text], pictures, [listing])


def effort(results: Results) -> Section | None:
    if "atlas" not in results.tables:
        return None
    by_sites = "The best design for each number of sites, judged on the particles it was chosen on, which flatters it."
    by_tags = "The same sites and shares with more or fewer tags. What remains on the right is bias."
    pictures = [
        Picture("error_by_sites", by_sites, partial(atlas.plot_error_by_sites, results)),
        Picture("error_by_tags", by_tags, partial(atlas.plot_error_by_tags, results)),
    ]
    return Section("How many sites and tags", pictures=pictures)


def scenarios(results: Results) -> Section | None:
    if "atlas" not in results.tables:
        return None
    names = atlas.scenarios(results)
    text = "All designs release as many tags, and were simulated with random numbers that the search never saw."
    if len(names) > 1:
        text += " “Held out” is the design that the search finds when it is not shown that scenario."
    columns = {
        "scenario": Column("Scenario"),
        "design": Column("Design"),
        "parameter": Column("Parameter"),
        "periods": Column("Periods"),
        "rmse": Column("RMSE", percent, "bias and chance at these tags, as a root mean square over periods"),
        "rms_error": Column("RMS error", percent, "bias alone"),
        "sampling_error": Column("Sampling error", percent, "the standard error of that, from the number of particles"),
    }
    caption = (
        f"The sections below are those of a run of the recommended design{f' in “{names[0]}”' * (len(names) > 1)}."
    )
    listing = PageTable(
        "scenario_errors", caption, results.tables["scenario_errors"], columns, {"parameter": OBJECTIVE}
    )
    picture = Picture("scenarios", "RMSE of each design in each scenario.", partial(atlas.plot_scenarios, results))
    return Section("How well the design holds", [text], [picture] * (len(names) > 1), [listing])
