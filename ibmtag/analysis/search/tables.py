"""The tables that `design` adds to a run's. docs/choosing-sites.md explains each column."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ibmtag.analysis.populations import sampling_error
from ibmtag.analysis.ranking import NEGLIGIBLE
from ibmtag.analysis.search.atlas import Atlas
from ibmtag.analysis.search.choice import Choice
from ibmtag.analysis.search.options import cost
from ibmtag.analysis.search.responses import JUDGED, Errors, Floats, SiteResponses, sampled_responses
from ibmtag.analysis.search.timing import pooled
from ibmtag.analysis.search.trial import HELD_OUT, OWN, RECOMMENDED, UNTIMED, FreshTrial
from ibmtag.common import scores
from ibmtag.common.errors import warn
from ibmtag.simulation.tallies import Tallies
from ibmtag.study.sites import IDEAL
from ibmtag.tables.write import long_form

OBJECTIVE = "objective"
TAG_MULTIPLES = (0.01, 0.03, 0.1, 0.2, 0.5, 1, 2, 5, 10)
MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
FLATTERING = 1.25  # fresh total error over that on the atlas


def atlas_table(atlas: Atlas, scenario: int, tallies: Tallies, tags: int) -> pd.DataFrame:
    """The errors if all `tags` of each cohort are released in one cell."""
    cells, samples = atlas.cells, []
    every = np.arange(cells.lon.size)
    with threadpool_limits(1):
        for responses in sampled_responses(atlas.studies[scenario], tallies):
            samples.append(responses.errors(every[:, None], tags))
            if len(samples) == 1:
                returned = responses.recaptures[every].sum(axis=(1, 2)) / responses.tags[every].sum(axis=1)
    bias = np.array([errors.bias for errors in samples])
    rows = long_form(
        {"scenario": atlas.worlds[scenario].name, "cell": every},
        lon=cells.lon,
        lat=cells.lat,
        size=float(cells.size),
        density=atlas.density[scenario],
        allowed=atlas.allowed,
        recaptured=returned,
    )
    figures = long_form(
        {"cell": every, "parameter": JUDGED},
        periods=np.isfinite(bias[0]).sum(axis=-1),
        median_error=scores.median(bias[0]),
        rms_error=scores.rms(bias[0]),
        sampling_error=sampling_error(scores.rms(bias)),
        rmse=scores.rms(np.hypot(*samples[0])),
    )
    return rows.merge(figures, on="cell").drop(columns="cell")


def _summed(errors: Errors, weights: Mapping[str, float]) -> tuple[Floats, Floats]:
    """Bias and total error over periods, shaped (..., parameter): S, f and then their blend in the objective."""

    def with_blend(values: Floats) -> Floats:
        squares = sum(weight * values[..., [JUDGED.index(name)]] ** 2 for name, weight in weights.items())
        return np.concatenate([values, np.sqrt(squares)], axis=-1)

    return with_blend(scores.rms(errors.bias)), with_blend(scores.rms(np.hypot(*errors)))


def choice_tables(
    atlas: Atlas,
    searched: Sequence[SiteResponses],
    choice: Choice,
    trials: Sequence[FreshTrial],
    tallies: Sequence[Tallies],
) -> dict[str, pd.DataFrame]:
    """`searched` is the atlas and `tallies` are those of the `trials`, all three by scenario."""
    by_scenario, by_tags = [], []
    with threadpool_limits(1):
        for scenario, (trial, own) in enumerate(zip(trials, tallies, strict=True)):
            samples = list(sampled_responses(trial.simulation.plan.study, own))
            by_scenario.append(_scenario_rows(atlas, scenario, trial, samples))
            by_tags.append(_tag_rows(atlas, scenario, trial, samples[0], atlas.options.tags[choice.best.sites_at_once]))
        by_sites = _site_count_rows(atlas, searched, choice)
    scenarios = pd.concat(by_scenario, ignore_index=True)
    overall = "max" if atlas.study.design.across_scenarios == "worst" else "mean"
    return {
        "chosen_sites": _site_rows(atlas, trials),
        "scenario_errors": scenarios,
        "overall_errors": _over_scenarios(scenarios, ["design", "parameter"], overall),
        "error_by_sites": by_sites,
        "error_by_tags": _over_scenarios(pd.concat(by_tags), ["design", "tags"], overall),
    } | ({"years": atlas.scenarios.years} if len(atlas.scenarios.years) else {})


def _over_scenarios(rows: pd.DataFrame, keys: list[str], overall: str) -> pd.DataFrame:
    """Missing where any scenario is."""
    groups = rows.groupby(keys, sort=False)[["rms_error", "rmse"]]
    return groups.agg(lambda values: getattr(np, overall)(values.to_numpy())).reset_index()


def _scenario_rows(atlas: Atlas, scenario: int, trial: FreshTrial, samples: Sequence[SiteResponses]) -> pd.DataFrame:
    weights = atlas.study.design.objective.weights
    errors = Errors(*np.concatenate([trial.errors(scenario, responses) for responses in samples], axis=1))
    bias, rmse = _summed(errors, weights)
    periods = np.isfinite(errors.bias[0]).sum(axis=-1)
    blended = periods[:, [JUDGED.index(name) for name in weights]].min(axis=1)
    return long_form(
        {"scenario": atlas.worlds[scenario].name, "design": trial.names(scenario), "parameter": [*JUDGED, OBJECTIVE]},
        periods=np.column_stack([periods, blended]),
        rms_error=bias[0],
        sampling_error=sampling_error(bias),
        rmse=rmse[0],
    )


def _tag_rows(atlas: Atlas, scenario: int, trial: FreshTrial, responses: SiteResponses, tags: int) -> pd.DataFrame:
    counts = np.unique(np.maximum(np.rint(np.multiply(TAG_MULTIPLES, tags)), 1)).astype(np.int64)
    bias, rmse = _summed(trial.errors(scenario, responses, list(counts / tags)), atlas.study.design.objective.weights)
    return long_form({"design": trial.names(scenario), "tags": counts}, rms_error=bias[..., -1].T, rmse=rmse[..., -1].T)


def _site_count_rows(atlas: Atlas, searched: Sequence[SiteResponses], choice: Choice) -> pd.DataFrame:
    settings, rows = atlas.study.design, []
    for count, proposal in choice.by_count.items():
        problem = atlas.problem(searched, count)
        designs = [pooled(proposal.seasons, each.during(proposal.cohorts), problem.tags) for each in searched]
        summed = [_summed(design.errors([0], 1), problem.weights) for design in designs]
        bias, rmse = problem.combined(np.array(summed))[:, 0, -1]
        price = float(cost(atlas.study, atlas.sites_of(proposal), settings.fixed))
        rows.append((count, problem.tags, price, proposal is choice.best, bias, rmse))
    return pd.DataFrame(rows, columns=["sites", "tags", "cost", "recommended", "rms_error", "rmse"])


def _site_rows(atlas: Atlas, trials: Sequence[FreshTrial]) -> pd.DataFrame:
    """A site whose tags change with the season has a row for each number. A programme's releases are not listed."""
    unseen = (HELD_OUT, UNTIMED)
    designs = [(name, "", sites) for name, sites in trials[0].designs[0].items() if name not in unseen]
    for scenario, (world, trial) in enumerate(zip(atlas.worlds, trials, strict=True)):
        designs += [(name, world.name, sites) for name, sites in trial.designs[scenario].items() if name in unseen]
    rows = []
    for design, without, sites in designs:
        for site in sites:
            tags = site.tags_by_cohort(atlas.study.time.cohorts)
            tags = np.where(tags > 0, tags[tags > 0].mean(), 0) if design == OWN else tags
            place, fixed = (site.name, site.lon, site.lat, site.size), site.name in atlas.study.design.fixed
            for number in dict.fromkeys(tags[tags > 0]):
                rows.append((design, without, *place, number, fixed, _months(atlas.calendar.months[tags == number])))
    return pd.DataFrame(rows, columns=["design", "without", "name", "lon", "lat", "size", "tags", "fixed", "months"])


def _months(months: np.ndarray) -> str:
    """Such as 'Jan Feb Mar'."""
    return " ".join(MONTH_NAMES[month - 1] for month in dict.fromkeys(months.tolist()))


def warn_of_weak_choice(tables: Mapping[str, pd.DataFrame]) -> None:
    rows = tables["scenario_errors"]
    rows = rows[rows.parameter == OBJECTIVE]
    chosen, ideal = (rows[rows.design == name] for name in (RECOMMENDED, IDEAL))
    for row, possible in zip(chosen.itertuples(), ideal.periods, strict=True):
        if row.periods < possible:
            warn(
                f"The recommended design has estimates for {row.periods} of {possible} periods in scenario "
                f"'{row.scenario}', and its errors cover only those. Allow sites nearer the fishing."
            )
    overall, by_sites = tables["overall_errors"], tables["error_by_sites"]
    fresh = overall.rmse[(overall.design == RECOMMENDED) & (overall.parameter == OBJECTIVE)].item()
    promised = by_sites.rmse[by_sites.recommended].item()
    if fresh > max(FLATTERING * promised, promised + NEGLIGIBLE):
        warn(
            f"The search expected a total error of {promised:.1%}, but fresh random numbers give {fresh:.1%}: it "
            "has partly fitted noise. Raise design.particles_per_cell and particles.unmarked, and it may find a better "
            "design."
        )
