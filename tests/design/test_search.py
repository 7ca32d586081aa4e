from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

from ibmtag.analysis.search.atlas import Atlas
from ibmtag.analysis.search.calendar import ReleaseCalendar
from ibmtag.analysis.search.choice import choose
from ibmtag.analysis.search.options import cost, options
from ibmtag.analysis.search.scenarios import OpenScenarios
from ibmtag.analysis.search.search import search, whole_tags

TAGS = 16


def exhaustive(problem, count):
    """Every set of sites with every split of the tags."""
    splits = np.array([tags for tags in product(range(1, TAGS + 1), repeat=count) if sum(tags) == TAGS]) / TAGS
    sets = np.array([[*problem.fixed, *free] for free in combinations(problem.free, count - len(problem.fixed))])
    sites, shares = np.repeat(sets, len(splits), axis=0), np.tile(splits, (len(sets), 1))
    rmse = problem.combined(problem.by_scenario(sites, shares))
    return rmse.min(), np.median(rmse)


@pytest.mark.parametrize(
    ("count", "changes"),
    [
        (1, {}),
        (2, {}),
        (3, {}),
        (2, {"worst": True}),
        (2, {"weights": {"S": 1}}),
        (2, {"weights": {"f": 0.3, "S": 0.7}}),
        (3, {"fixed": np.array([15])}),
        (2, {"fixed": np.array([15, 16])}),
    ],
)
def test_the_search_does_as_well_as_exhaustive_search(mapped, count, changes):
    problem = replace(mapped.atlas.problem(mapped.responses, 2), **changes)
    best, typical = exhaustive(problem, count)
    found = search(problem, count, seed=1)
    assert found.rmse <= best * (1 + 1e-9) < typical
    assert found.rmse == pytest.approx(problem.combined(problem.by_scenario(found.sites, found.shares))[0])
    assert len(set(found.sites)) == count
    assert list(found.sites[: len(problem.fixed)]) == list(problem.fixed)
    assert set(found.sites[len(problem.fixed) :]) <= set(problem.free)
    assert found.shares.sum() == pytest.approx(1)
    assert found.shares.min() >= 0.1 / count - 1 / problem.tags


def test_the_mean_and_the_worst_case_each_win_by_their_own_measure(mapped):
    mean = mapped.atlas.problem(mapped.responses, 2)
    designs = [search(problem, 2, seed=1) for problem in (mean, replace(mean, worst=True))]
    on_mean, on_worst = (mean.by_scenario(allocation.sites, allocation.shares) for allocation in designs)
    assert on_mean.mean() < on_worst.mean()
    assert on_worst.max() < on_mean.max()


def test_a_held_out_design_knows_nothing_of_its_scenario(mapped):
    first, second = mapped.responses
    scrambled = replace(second, recaptures=np.roll(second.recaptures, 5, axis=0))
    usual, changed = (
        [found.timed.seasons[0].allocation for found in choose(mapped.atlas, responses).held_out]
        for responses in ([first, second], [first, scrambled])
    )
    np.testing.assert_array_equal(usual[1].sites, changed[1].sites)
    np.testing.assert_array_equal(usual[1].shares, changed[1].shares)
    assert set(usual[0].sites) != set(changed[0].sites)


def test_whole_tags_add_up():
    assert list(whole_tags(np.array([0.335, 0.333, 0.332]), 100)) == [34, 33, 33]


def options_of(study):
    return options(study, 15, ReleaseCalendar(study, study.releases.any(axis=1)), study.releases.sum())


def test_a_budget_goes_to_whatever_is_not_given(study):
    prices = {"cost_per_site": 1000, "cost_per_tag": 2, "budget": 7000}  # and three releases
    open_ended = options_of(study.changed(design=prices))
    assert open_ended.tags == {1: 1000, 2: 833, 3: 666, 4: 500, 5: 333, 6: 166}
    assert open_ended.choices == [1, 2, 3, 4, 5, 6]
    assert options_of(study.changed(design=prices | {"sites": 4})).choices == [4]
    assert options_of(study.changed(design=prices | {"tags": 600})).tags == {1: 600, 2: 600, 3: 600}


@pytest.mark.parametrize(("cost_per_site", "fewest", "most"), [(100, 3, 12), (20_000, 2, 2)])
def test_a_design_keeps_its_fixed_site_and_its_budget(study, mapped, cost_per_site, fewest, most):
    sites = [site.model_dump(exclude_none=True) | {"cost": 500} for site in study.sites]
    design = {"cost_per_site": cost_per_site, "cost_per_tag": 1, "budget": 50_000, "fixed": "West"}
    priced = study.changed(sites=sites, design=design, scenarios=None)
    atlas = Atlas(OpenScenarios(priced))
    assert atlas.simulations[0].fingerprint == mapped.atlas.simulations[0].fingerprint
    chosen = atlas.sites_of(choose(atlas, mapped.responses[:1]).best)
    assert (chosen[0].name, chosen[0].lon, chosen[0].size) == ("West", 148.5, 1)
    assert fewest <= len(chosen) <= most
    spent = 500 + cost_per_site * (len(chosen) - 1) + 3 * sum(site.tags for site in chosen)
    assert cost(priced, chosen, ["West"]) == spent
    assert 50_000 - 3 < spent <= 50_000
