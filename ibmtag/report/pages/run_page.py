"""The leading finding in plain sentences: which design is best, how wrong it is, and over what area it holds."""

import math
from collections.abc import Callable, Iterator

import pandas as pd

from ibmtag.analysis.analyse import RANKED_BY
from ibmtag.analysis.comparison import REGION
from ibmtag.analysis.results import Results
from ibmtag.analysis.valid_areas import ALL
from ibmtag.report.pages import atlas_page, listings, regional, sections
from ibmtag.report.pages.atlas_page import recommendation, robustness
from ibmtag.report.pages.parts import Picture, Section
from ibmtag.report.pages.regional import comparison
from ibmtag.report.selection import design_name, leading_design, leading_model, ranked_designs, where
from ibmtag.report.wording import area, counted, parameter_name, percent
from ibmtag.study.sites import IDEAL

# In the page's order, between the finding and the warnings.
SECTIONS: tuple[Callable[[Results], Section | None], ...] = (
    atlas_page.recommended_sites,
    atlas_page.effort,
    atlas_page.scenarios,
    listings.designs,
    regional.section,
    sections.valid_area,
    sections.setting,
    sections.one_fish,
    sections.estimates,
    sections.errors_by_design,
    sections.errors_by_reference,
    sections.precision,
    sections.mixing,
)


def verdict(results: Results) -> list[str]:
    """Short paragraphs of plain text, the most important first."""
    paragraphs = [" ".join(part(results)) for part in PARTS]
    return [paragraph for paragraph in paragraphs if paragraph]


def main_picture(results: Results) -> Picture | None:
    return None


def next_steps(results: Results) -> list[str]:
    return []


def _best_design(results: Results) -> Iterator[str]:
    designs, model = ranked_designs(results), leading_model(results)
    best, ranked = designs.iloc[0], designs[designs["rank"].notna()]
    name, tried = _quoted(results, best.design), int((designs.design != IDEAL).sum())
    size = f"({counted(best.tags, 'tag')}, about {counted(round(best.recaptures), 'recapture')})"
    if not math.isfinite(best.rms_error):
        yield f"No design gives a {model} estimate of {parameter_name(RANKED_BY)} to compare with the region's fish."
        yield "Check that there is fishing in the region and where the tags go, and enough releases and periods."
        return
    if not tried:
        yield f"The study has no sites, so this is the ideal release, spread like the region's fish {size}."
    else:
        yield f"The best of {tried} designs is {name} {size}." if tried > 1 else f"The one design is {name} {size}."
    yield (
        f"With the model {model}, its estimates of the region's {parameter_name(RANKED_BY)} are off by "
        f"{percent(best.rms_error)} (root mean square over periods){_direction(_summary(results, RANKED_BY))}."
    )
    if (survival := _summary(results, "S")) is not None:
        yield f"Its estimates of {parameter_name('S')} are off by {percent(survival.rms_error)}{_direction(survival)}."
    else:
        yield "Survival cannot be estimated."
    if tied := list(ranked.design[ranked.tied_with_best]):
        others = f" and {counted(len(tied) - 1, 'other design')}" * (len(tied) > 1)
        yield f"The simulation has too few particles to tell it apart from {_quoted(results, tied[0])}{others}."


def _extent(results: Results) -> Iterator[str]:
    if "valid_areas" not in results.tables:
        return
    rows = where(results.tables["valid_areas"], design=leading_design(results), model=leading_model(results))
    estimated = list(rows.parameter[(rows.parameter != ALL) & rows.lowest_error.notna()])
    which = " and ".join(", ".join(estimated).rsplit(", ", 1))
    for _, row in where(rows, parameter=ALL).iterrows():
        within = f"within {percent(row.tolerated_error)} (median error)"
        if row.holds:
            size = area(row.area_km2)
            yield f"Its estimates of {which} hold to {within} for the fish of an area of {size}, taken as a whole."
            if row.recapture_percent > 0:
                months = counted(max(results.study.analysis.recapture_areas.months), "month")
                yield f"That area has {percent(row.recapture_percent / 100)} of the recaptures made within {months}."
        elif math.isfinite(row.lowest_error):
            yield f"No area tried has its estimates of {which} {within}. The least is {percent(row.lowest_error)}."


def _chance(results: Results) -> Iterator[str]:
    row = _summary(results, RANKED_BY)
    if row is None or not math.isfinite(row.get("rms_relative_rmse", math.nan)):
        return
    yield f"With the luck of one real experiment, the error of {RANKED_BY} is {percent(row.rms_relative_rmse)}."
    yield f"The 95% intervals of {RANKED_BY} hold the region's true value {percent(row.coverage)} of the time."
    # Designs are ranked by bias alone, so one with more tags may do better in practice.
    rows = where(results.tables["summary"], model=row.model, reference=REGION, parameter=RANKED_BY)
    rivals = rows[(rows.design != IDEAL) & (rows.rms_relative_rmse < row.rms_relative_rmse)]
    for rival in rivals.nsmallest(1, "rms_relative_rmse").itertuples():
        name, error = _quoted(results, rival.design), percent(rival.rms_relative_rmse)
        yield f"Counting that luck, the error is least for {name}: {error}."


def _alternatives(results: Results) -> Iterator[str]:
    designs = ranked_designs(results).dropna(subset="rms_error")
    real = designs[designs.design != IDEAL]
    if real.empty:
        return
    together = real[real.sites == real.sites.max()]
    others = {row.design: _quoted(results, row.design) for row in together[:1].itertuples()}
    others[real.design.iloc[-1]] = f"the worst design, {_quoted(results, real.design.iloc[-1])}"
    others |= dict.fromkeys(designs.design[designs.design == IDEAL], "an ideal release, spread like the region's fish")
    others.pop(real.design.iloc[0], None)
    errors = designs.set_index("design").rms_error
    if clauses := [f"{percent(errors[design])} for {words}" for design, words in others.items()]:
        yield f"For comparison, the error of {RANKED_BY} is {'; '.join(clauses)}."
    labels = {"design": leading_design(results), "reference": REGION, "parameter": RANKED_BY}
    models = (
        where(results.tables["summary"], **labels).dropna(subset="rms_error").sort_values("rms_error", kind="stable")
    )
    if len(models) and (first := models.iloc[0]).model != leading_model(results):
        yield f"The model {first.model} does better on the best design: {percent(first.rms_error)}."


def _summary(results: Results, parameter: str) -> pd.Series | None:
    labels = {"design": leading_design(results), "model": leading_model(results), "reference": REGION}
    rows = where(results.tables["summary"], **labels, parameter=parameter).dropna(subset="rms_error")
    return rows.iloc[0] if len(rows) else None


def _direction(row: pd.Series | None) -> str:
    if row is None or percent(row.median_error) == percent(0):
        return ""
    return f"; the median is {percent(abs(row.median_error))} too {'high' if row.median_error > 0 else 'low'}"


def _quoted(results: Results, design: str) -> str:
    name = design_name(results, design)
    return f'"{name}"' if name == design else f"{name} together"


# Each yields the sentences of one paragraph, or none.
PARTS = (recommendation, robustness, _best_design, _extent, _chance, _alternatives, comparison)
