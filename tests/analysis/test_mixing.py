import numpy as np
import pytest

from ibmtag.analysis.analyse import analyse
from ibmtag.analysis.mixing import mixing_period
from tests.analysis.toy import IN_REGION, capture_chances, patchy, pick, toy_study, toy_world, uniform

pytestmark = pytest.mark.filterwarnings("ignore:Particle sampling error", "error::RuntimeWarning")


@pytest.mark.parametrize(
    ("distance", "period"),
    [([0.05, 0.02], 0), ([0.9, 0.05, 0.3, 0.08, 0.04], 3), ([0.5, 0.1, 0.09], 2), ([0.5, 0.05, 0.2], np.nan)],
)
def test_the_mixing_period_is_when_the_distance_stays_low(distance, period):
    np.testing.assert_equal(mixing_period(np.array(distance), 0.1), period)


def test_distances_are_those_of_the_survival_weighted_particles():
    study = toy_study([{"tags": [100, 300], "releases": [2, 3]}], analysis={"draws": 0})
    world = toy_world(study, patchy(), spread=0.5)
    tables = analyse(study, world.tallies).tables

    def distance(cohort, period):
        (alive, chance), (wild, wild_chance) = (
            capture_chances(f, cohort, period) for f in (*world.sites, world.unmarked)
        )
        wild = wild * IN_REGION[world.unmarked.cell[cohort]]
        steps = np.concatenate([alive / alive.sum(), -wild / wild.sum()])
        return np.abs(steps[np.argsort(np.concatenate([chance, wild_chance]))].cumsum()).max()

    expected = [(distance(1, 1 + k) + 3 * distance(2, 2 + k)) / 4 for k in range(4)] + [distance(1, 5)]
    np.testing.assert_allclose(tables["mixing"].distance, expected, atol=0.02)  # the histogram's bins are 5.6% wide
    assert list(tables["mixing"].cohorts) == [2, 2, 2, 2, 1]
    assert not tables["mixing_periods"].mixed.item()


def test_fish_are_mixed_once_the_fishing_at_their_site_is_like_the_rest():
    study = toy_study(time={"releases": 1}, analysis={"draws": 0})
    fishing = uniform()
    fishing[0, :2] *= 3
    periods = analyse(study, toy_world(study, fishing, homes=[[0], [9]]).tallies).tables["mixing_periods"]
    assert pick(periods, design="A").periods.item() == 2
    assert pick(periods, design="B").periods.item() == 0
