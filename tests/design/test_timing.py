from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

import ibmtag
from ibmtag.analysis.search.calendar import ReleaseCalendar
from ibmtag.analysis.search.options import options
from ibmtag.analysis.search.search import search
from ibmtag.analysis.search.timing import choose_times, during
from ibmtag.report.pages.design_verdict import verdict

pytestmark = pytest.mark.filterwarnings("ignore::ibmtag.IbmtagWarning")


def calendar_of(study, **design):
    changed = study.changed(design=design)
    return ReleaseCalendar(changed, changed.releases.any(axis=1))


def test_cohorts_fall_into_months_and_seasons(study):
    long = study.changed(time={"start": "2008-11-15", "periods": 14, "releases": 14})
    seasons = calendar_of(long, seasons=4, closed_months=[2, 3, 4, 12]).seasons
    assert [list(np.flatnonzero(season)) for season in seasons] == [[0, 2, 12], [6, 7, 8], [9, 10, 11]]
    assert sorted(set(calendar_of(long, months=2).choices.sum(axis=1))) == [2, 3, 4]
    assert not calendar_of(study, months=3, seasons=2).searched  # it releases in three months of one season


def test_the_sites_of_each_season_are_as_good_as_exhaustive_search(study, mapped):
    problem, calendar = mapped.atlas.problem(mapped.responses, 1), calendar_of(study, seasons=[[1], [2, 3]])
    steady = search(problem, 1, seed=1)
    pairs = list(product(problem.free, repeat=2))
    amounts = np.zeros((len(pairs), *mapped.responses[0].tags.shape))
    for design, (first, second) in enumerate(pairs):
        amounts[design, first, 0] = amounts[design, second, 1:] = 1
    every = replace(problem, atlases=[responses.pooled(amounts) for responses in mapped.responses])
    errors = every.combined(every.by_scenario(np.arange(len(pairs))[:, None], 1.0))
    found = choose_times(problem, calendar, steady, seed=1)
    assert found.rmse == pytest.approx(errors[pairs.index(tuple(s.allocation.sites[0] for s in found.seasons))])
    assert found.rmse == pytest.approx(errors.min())
    assert found.rmse < steady.rmse


@pytest.mark.parametrize("weights", [{"f": 1}, {"S": 1}])
def test_the_months_are_as_good_as_exhaustive_search(study, mapped, weights):
    problem = replace(mapped.atlas.problem(mapped.responses, 2), weights=weights)
    found = choose_times(problem, calendar_of(study, months=2), search(problem, 2, seed=1), seed=1)
    sets = [np.isin(range(3), months) for months in combinations(range(3), 2)]
    sets = [cohorts for cohorts in sets if "f" in weights or cohorts[1]]  # S needs two releases in a row
    assert found.cohorts.sum() == 2
    assert found.rmse == pytest.approx(min(search(during(problem, cohorts), 2, seed=1).rmse for cohorts in sets), 0.01)


def test_a_budget_pays_for_the_sites_of_every_season_and_the_months_that_are_sailed(study):
    design = {"cost_per_site": 1000, "cost_per_tag": 1, "budget": 9000, "sites": 2, "months": 2, "seasons": 12}
    assert options(study.changed(design=design), 15, calendar_of(study, **design), 6000).tags[2] == 2500


def test_a_timed_design_is_what_a_run_of_it_gives(study, short_curve):
    with short_curve():
        results = ibmtag.design(study, sites=2, tags=900, months=2, seasons=12, threads=1, progress=False)
    best, rows = results.study, results.tables["scenario_errors"].query("scenario == 'base' and parameter == 'f'")
    assert sorted(best.releases.sum(axis=1)) == [0, 900, 900]
    assert (best.releases > 0).sum(axis=1).max() == 2
    assert list(rows.design) == ["recommended", "held out", "held out, untimed", "own", "ideal"]
    assert set(rows.periods) == {2}
    summary = results.tables["summary"].query("reference == 'region' and parameter == 'f'").set_index("design")
    together = " + ".join(site.name for site in best.sites)
    assert summary.rms_error[together] == pytest.approx(rows.rms_error.iloc[0], rel=1e-9)
    text = " ".join(verdict(results))
    assert "Choosing when to release" in text
    assert "the errors cover 2 of the 4 periods" in text
