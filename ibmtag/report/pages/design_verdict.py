"""What `design` found, in plain sentences: the verdict, and what to do next."""

import math
from collections.abc import Iterator

import pandas as pd

from ibmtag.analysis.results import Results
from ibmtag.analysis.search.choice import WORTH_MORE_SITES
from ibmtag.analysis.search.tables import OBJECTIVE
from ibmtag.analysis.search.trial import HELD_OUT, OWN, RECOMMENDED, UNTIMED
from ibmtag.analysis.search.years import which_ocean, years_to_try
from ibmtag.report.figures.atlas import objective_name, over_scenarios, scenario_noun
from ibmtag.report.selection import leading_model, where
from ibmtag.report.wording import counted, number, percent
from ibmtag.study.design import years_text
from ibmtag.study.sites import IDEAL

_MOST_NAMED = 8
_WORTH_SAYING = 0.05  # the share by which a change must lower the total error


def verdict(results: Results) -> list[str]:
    parts = (_verdict, _recommendation, _errors, _timing, _oceans)
    return [text for part in parts if (text := " ".join(part(results)))]


def next_steps(results: Results) -> list[str]:
    steps = (_own_or_new, _more_years, _number_of_sites, _more_tags, _estimate)
    return [text for step in steps if (text := " ".join(step(results)))]


def _overall(results: Results) -> pd.DataFrame:
    return where(results.tables["overall_errors"], parameter=OBJECTIVE).set_index("design")


def _leading(results: Results) -> str:
    """The design whose error is the one to expect."""
    return HELD_OUT if HELD_OUT in _overall(results).index else RECOMMENDED


def _periods(results: Results) -> pd.Series:
    """With an estimate, by design, in the scenario where they are fewest."""
    return where(results.tables["scenario_errors"], parameter=OBJECTIVE).groupby("design").periods.min()


def _verdict(results: Results) -> Iterator[str]:
    total, tolerated = _overall(results).rmse, results.study.analysis.tolerated_error
    error, tested = total[_leading(results)], HELD_OUT in total
    worst = "the worst" if results.study.design.across_scenarios == "worst" else "a"
    unseen = f"In {worst} {scenario_noun(results)} left out of the search"
    when = unseen if tested else "In the one year that the search saw"
    if not math.isfinite(error):
        yield f"{when}, the chosen sites can fail to give any estimate of {objective_name(results)}."
        return
    own = total.get(OWN, math.nan)
    side = "about" if percent(error) == percent(tolerated) else "within" if error < tolerated else "more than"
    yield (
        f"{when}, the chosen sites estimate {objective_name(results)} with a total error of {percent(error)}"
        + f" (your own releases: {percent(own)})" * math.isfinite(own)
        + f", which is {side} the {percent(tolerated)} that you tolerate"
        + (", but they have not been tested on another year." if side != "more than" and not tested else ".")
    )


def _chosen(results: Results) -> pd.Series:
    by_sites = results.tables["error_by_sites"]
    return by_sites[by_sites.recommended].iloc[0]


def _recommendation(results: Results) -> Iterator[str]:
    rows, chosen = where(results.tables["chosen_sites"], design=RECOMMENDED), _chosen(results)
    start = f"Recommended: {counted(chosen.tags, 'tag')} per cohort at {counted(chosen.sites, 'site')}"
    if len(rows) > chosen.sites:
        yield f"{start} at a time, which change with the season ({rows.name.nunique()} in all)."
    else:
        places = ", ".join(f"{site.name} ({number(site.tags)})" for site in rows[:_MOST_NAMED].itertuples())
        yield f"{start}: {places}{f' and {len(rows) - _MOST_NAMED} more' * (len(rows) > _MOST_NAMED)}."
    if results.study.design.months or results.study.design.closed_months:
        yield f"Ships sail in {', '.join(dict.fromkeys(' '.join(rows.months).split()))}."
    if chosen.cost:
        yield f"That costs {number(chosen.cost)}."


def _errors(results: Results) -> Iterator[str]:
    errors, periods, leading = _overall(results), _periods(results), _leading(results)
    over = over_scenarios(results)
    yield (
        f"Total error is bias with chance, for the model {leading_model(results)} against the region's fish"
        f"{f' ({over})' * bool(over)}. The bias alone is {percent(errors.rms_error[leading])}."
    )
    yield f"An ideal release, spread like the region's fish, has a total error of {percent(errors.rmse[IDEAL])}."
    if leading == HELD_OUT:
        seen = percent(errors.rmse[RECOMMENDED])
        yield f"The recommended design has {seen} in the {scenario_noun(results)}s that it was chosen on."
    if OWN in periods and periods[OWN] < periods[leading]:
        yield f"Your own releases give estimates in only {periods[OWN]} of the same {periods[leading]} periods."
    if OWN in periods:
        yield "Your own releases are scaled to the same total of tags."


def _timing(results: Results) -> Iterator[str]:
    total, settings = _overall(results).rmse, results.study.design
    covered, periods = _periods(results)[_leading(results)], results.study.time.periods
    if UNTIMED in total:
        timed, untimed = total[HELD_OUT], total[UNTIMED]
        lowers = _lowers(timed, untimed)
        yield (
            f"Choosing when to release {'lowers' if lowers else 'does not clearly lower'} the total error in an unseen "
            f"{scenario_noun(results)}: it is {percent(timed)}, against {percent(untimed)} if the same sites share as "
            "many tags in all the open months."
        )
    elif (settings.months or settings.seasons != 1) and HELD_OUT not in total:
        yield "Whether choosing when to release helps in another year is not known: that test needs --years."
    if settings.months or settings.closed_months:
        yield f"With releases in these months, the errors cover {covered} of the {counted(periods, 'period')}."


def _oceans(results: Results) -> Iterator[str]:
    if "years" in results.tables:
        yield which_ocean(results.tables["years"])


def _own_or_new(results: Results) -> Iterator[str]:
    total, periods = _overall(results).rmse, _periods(results)
    if HELD_OUT in total and OWN in total and periods[OWN] >= periods[HELD_OUT] and not total[HELD_OUT] < total[OWN]:
        yield (
            f"Keep your own releases for now. In an unseen {scenario_noun(results)} the search has not beaten them: "
            f"{percent(total[HELD_OUT])} against {percent(total[OWN])}."
        )


def _more_years(results: Results) -> Iterator[str]:
    total, years = _overall(results).rmse, results.tables.get("years")
    wider = [] if years is None else years_to_try(years, results.study.time.start.year)
    if HELD_OUT not in total:
        yield "Test it on other years. A design chosen on one may not carry over to other fishing or other behaviour."
        if not wider:
            yield "List some as [[scenarios]], or give effort for more years and use --years."
    elif wider:
        yield "Add years."
        if (gap := total[HELD_OUT] - total[RECOMMENDED]) > 0.015:
            yield f"Not having seen a {scenario_noun(results)} now adds {100 * gap:.0f} points to its total error."
    if years is not None and wider:
        more = years.year[~years.listed]
        yield f"The fishing data {'also ' * bool(years.listed.any())}cover {years_text(more)}:"
        yield f"try --years {years_text(wider).replace(' ', '')}."


def _number_of_sites(results: Results) -> Iterator[str]:
    rows, chosen = results.tables["error_by_sites"], _chosen(results)
    fewest, best = rows.sites[rows.rmse <= (1 + WORTH_MORE_SITES) * chosen.rmse].min(), rows.loc[rows.rmse.idxmin()]
    if fewest < chosen.sites:
        yield f"Use fewer sites. On the atlas, {counted(fewest, 'site')} would do as well."
    elif _lowers(best.rmse, chosen.rmse):
        yield (
            f"Try --sites {best.sites}. On the atlas, which flatters every design, that lowers the total error from "
            f"{percent(chosen.rmse)} to {percent(best.rmse)}."
        )


def _more_tags(results: Results) -> Iterator[str]:
    total = where(results.tables["error_by_tags"], design=_leading(results)).set_index("tags").rmse
    now, doubled = (total.get(multiple * _chosen(results).tags, math.nan) for multiple in (1, 2))
    if _lowers(doubled, now):
        yield f"Release more tags. Twice as many lower the total error from {percent(now)} to {percent(doubled)}."
    elif math.isfinite(doubled) and now > results.study.analysis.tolerated_error:
        yield f"Do not count on more tags: with twice as many, the total error is still {percent(doubled)}."


def _estimate(results: Results) -> Iterator[str]:
    if (bias := _overall(results).rms_error[_leading(results)]) > results.study.analysis.tolerated_error:
        yield (
            "Once the tags are back, use `ibmtag estimate`. It does not assume that tagged fish mix, which is the "
            f"assumption behind this bias of {percent(bias)}."
        )


def _lowers(error: float, now: float) -> bool:
    return bool(error < (1 - _WORTH_SAYING) * now) and percent(error) != percent(now)
