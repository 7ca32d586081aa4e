"""Whether any design of a run will do, and what to do next, in plain sentences."""

import math
from collections.abc import Iterator
from typing import Any

from ibmtag.analysis.analyse import RANKED_BY
from ibmtag.analysis.ranking import NEGLIGIBLE, unequal_tags
from ibmtag.analysis.remedies import LONGER
from ibmtag.analysis.results import Results
from ibmtag.analysis.valid_areas import ALL
from ibmtag.report import options
from ibmtag.report.options import Outcome, outcome
from ibmtag.report.pages.regional import comparison
from ibmtag.report.selection import design_name, leading_design, leading_model, ranked_designs, where
from ibmtag.report.wording import area, capital, counted, model_meaning, parameter_name, percent
from ibmtag.study.sites import IDEAL

WORTHWHILE = 0.85  # a remedy is advised if it leaves at most this share of the bias
_RATE = f"the region's {parameter_name(RANKED_BY)}"


def judgement(results: Results) -> str:
    """One sentence, against the tolerated error."""
    best, surest = outcome(results, leading_design(results)), options.least_total(results)
    if best is None or surest is None:
        return f"No design gives a {leading_model(results)} estimate of {_RATE}."
    tolerated = results.study.analysis.tolerated_error
    limit, tried = f"the {percent(tolerated)} that you tolerate", (results.tables["designs"].design != IDEAL).sum()
    if surest.judged <= tolerated:
        chosen = best if best.judged <= tolerated else surest
        name = capital(_quoted(results, chosen.design))
        survival = outcome(results, chosen.design, "S")
        if survival and survival.judged > tolerated:
            but = f"which has {_error(survival)}, over {limit}"
            return f"{name} will do for {_RATE}, with {_error(chosen)}, but not for survival, {but}."
        return f"{name} will do: it estimates {_RATE} with {_error(chosen)}, within {limit}."
    name = _quoted(results, best.design)
    few_tags = best.bias <= tolerated
    cause = "with so few tags" if few_tags else f"with the model {best.model}"
    subject = (
        f"No design will do {cause}: even the best, {name},"
        if tried > 1
        else f"{capital(name)} will not do {cause}: it"
    )
    error = _error(best) if few_tags else f"a bias of {percent(best.bias)}"
    return f"{subject} estimates {_RATE} with {error}, over {limit}."


def grounds(results: Results) -> Iterator[str]:
    """A paragraph on the design with least bias."""
    row, best = ranked_designs(results).iloc[0], outcome(results, leading_design(results))
    if best is None:
        yield "Check that there is fishing in the region and where the tags go, and enough releases and periods."
        return
    yield "Bias is the error that no number of tags removes, and total error adds the chance of one experiment."
    if meaning := model_meaning(best.model):
        yield f"Here {best.model} is {meaning}."
    if best.design == IDEAL:
        yield "The study has no sites."
    size = f"{counted(row.tags, 'tag')}, about {counted(round(row.recaptures), 'recapture')}"
    yield f"With {_quoted(results, best.design)} ({size}),"
    yield f"the bias of {RANKED_BY} is {percent(best.bias)}{_direction(best)}."
    survival = outcome(results, best.design, "S")
    yield f"That of survival is {percent(survival.bias)}." if survival else "Survival cannot be estimated."
    if (surest := options.least_total(results)) and percent(surest.total) != percent(best.total):
        yield f"The total error is least for {_quoted(results, surest.design)}: {percent(surest.total)}."
        yield unequal_tags(results.tables["designs"])
    ranked = ranked_designs(results).dropna(subset="rank")
    if tied := list(ranked.design[ranked.tied_with_best]):
        others = f" and {counted(len(tied) - 1, 'other design')}" * (len(tied) > 1)
        yield f"The simulation has too few particles to tell the best from {_quoted(results, tied[0])}{others}."


def steps(results: Results) -> list[str]:
    best = outcome(results, leading_design(results))
    if best is None:
        return []
    written = (" ".join(step(results, best)) for step in _STEPS)
    return [step for step in written if step]


def _fit_simulator(results: Results, best: Outcome) -> Iterator[str]:
    yield "Fit the simulator to the recaptures, with `ibmtag estimate`."
    if not (fits := options.simulator_fits(results)):
        yield 'To measure what that gains here, add "simulator" to the models in [analysis].'
        return
    usual = outcome(results, fits[0].design)
    against = f", against {percent(usual.bias)} with {usual.model}" if usual else ""
    yield f"From the tags of {_quoted(results, fits[0].design)}, its bias is {percent(fits[0].bias)}{against}."
    yield "That flatters it: the fit starts from wrong values, but in the very ocean that made the tags."
    if worst := options.worst_scenario(results):
        scenario, bias, other = worst
        against = f", against {percent(other)}" * math.isfinite(other)
        yield f'With tags from another ocean (the worst scenario, "{scenario}") it is {percent(bias)}{against}.'


def _other_sites(results: Results, best: Outcome) -> Iterator[str]:
    if best.design == IDEAL:
        yield "Add [[sites]] to the study, or let `ibmtag design` search for some."
    elif ideal := outcome(results, IDEAL):
        yield "Try other sites, which `ibmtag design` searches for."
        yield f"An ideal release, spread like the region's fish, has a bias of {percent(ideal.bias)}."
        if ideal.bias > results.study.analysis.tolerated_error:
            yield "Even that is too much, because the model treats old and new cohorts alike, and they are not."


def _mixing_period(results: Results, best: Outcome) -> Iterator[str]:
    if (row := options.best_mixing(results)) is not None:
        yield _advice(row, "Allow a mixing period.", "A mixing period")
        yield f"If new tags have a rate of their own for {counted(row.length, 'period')},"
        yield f"{counted(row.periods, 'period')} can be estimated, and there the bias {_change(row)}."


def _more_periods(results: Results, best: Outcome) -> Iterator[str]:
    for row in options.remedies(results, LONGER).itertuples():
        yield _advice(row, "Go on for longer.", "Going on for longer")
        yield f"With {results.study.time.periods} periods in place of {row.length},"
        yield f"the bias in those first periods {_change(row)}."


def _more_tags(results: Results, best: Outcome) -> Iterator[str]:
    if math.isfinite(best.total):
        if percent(best.total) == percent(best.bias) or best.total < best.bias:
            yield f"More tags do not help: the total error of {percent(best.total)} is all bias."
        else:
            yield f"More tags can lower the total error from {percent(best.total)} to {percent(best.bias)} at most."


def _other_models(results: Results, best: Outcome) -> Iterator[str]:
    """Only one that estimates as many periods can be said to be better."""
    rivals = [one for one in options.outcomes(results, design=best.design) if one.periods >= best.periods]
    least = min((one for one in rivals if not one.model.startswith(options.SIMULATOR)), key=lambda one: one.bias)
    if percent(least.bias) != percent(best.bias):
        yield f"Use the model {least.model}, whose bias is {percent(least.bias)} from the same tags."
    yield from comparison(results)


def _smaller_area(results: Results, best: Outcome) -> Iterator[str]:
    if "valid_areas" not in results.tables:
        return
    rows = where(results.tables["valid_areas"], design=best.design, model=best.model)
    estimated = list(rows.parameter[(rows.parameter != ALL) & rows.lowest_error.notna()])
    which = " and ".join(", ".join(estimated).rsplit(", ", 1))
    for row in where(rows, parameter=ALL).itertuples():
        within = f"within {percent(row.tolerated_error)}"
        if row.holds:
            yield "Apply the estimates to the area where they hold."
            yield f"The bias of {which} is {within} for the fish of {area(row.area_km2)}."
        elif row.lowest_error <= row.tolerated_error:
            yield f"A smaller area does not help: the bias of {which} is {within} only in a dip too narrow or too"
            yield "uncertain to rely on."
        elif math.isfinite(row.lowest_error):
            yield "A smaller area does not help:"
            yield f"in none tried is the bias of {which} under {percent(row.lowest_error)}."


def _error(one: Outcome) -> str:
    return f"a total error of {percent(one.total)}" if math.isfinite(one.total) else f"a bias of {percent(one.bias)}"


def _advice(remedy: Any, advice: str, subject: str) -> str:
    if remedy.rms_error <= min(WORTHWHILE * remedy.rms_error_without, remedy.rms_error_without - NEGLIGIBLE):
        return advice
    return f"{subject} {'helps little' if _change(remedy).startswith('falls') else 'does not help'}."


def _change(remedy: Any) -> str:
    before, after = percent(remedy.rms_error_without), percent(remedy.rms_error)
    if before == after:
        return f"stays at {after}"
    return f"{'falls' if remedy.rms_error < remedy.rms_error_without else 'rises'} from {before} to {after}"


def _direction(one: Outcome) -> str:
    if percent(one.median) == percent(0):
        return ""
    return f", and the median estimate is {percent(abs(one.median))} too {'high' if one.median > 0 else 'low'}"


def _quoted(results: Results, design: str) -> str:
    if design == IDEAL:
        return "the ideal release"
    name = design_name(results, design)
    return f'"{name}"' if name == design else f"{name} together"


# Each yields the sentences of one step, or none.
_STEPS = (_fit_simulator, _other_sites, _mixing_period, _other_models, _more_periods, _more_tags, _smaller_area)
