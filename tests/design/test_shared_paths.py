import numpy as np
import pytest

from ibmtag.analysis.search.scenarios import OpenScenarios
from ibmtag.common.grid import RegularGrid
from ibmtag.simulation.running.shared_runner import _common_axis
from ibmtag.simulation.simulate import Screening
from tests.design.fisheries import fished_study, write_effort

pytestmark = pytest.mark.filterwarnings("ignore::ibmtag.IbmtagWarning")


def assert_same_fates(shared, alone):
    assert alone.marked.recaptured.sum() > 1
    for ours, theirs in zip((*shared.marked, *shared.unmarked), (*alone.marked, *alone.unmarked), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=2e-6, atol=2e-5)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Fleets on three grids, some so intense that a step kills most fish; an open edge, and tags that are lost."""
    folder = tmp_path_factory.mktemp("mixed")
    write_effort(folder / "fine.csv", [2008], size=0.75, seed=1)
    line = {"name": "line", "effort": {"path": "fine.csv", "resolution": 0.75}, "catchability": 0.002, "reporting": 0.4}
    return fished_study(
        folder,
        edge="open",
        time={"parts": 2},
        tags={"shedding_per_month": 0.1, "reporting": 0.8, "fouling": [[0, 1], [3, 0.5]]},
        sites=[{"name": "Edge", "lon": 145, "lat": -18.5}, {"name": "West", "lon": 148.5, "lat": -3.5}],
        scenarios=[
            {"name": "two fleets", "fleets": [line]},
            {"name": "intense", "fleets": [{"name": "seine", "catchability": 2}]},
            {"name": "field", "fields": {"fishing_mortality": {"path": "ocean.nc", "variable": "fishing_mortality"}}},
            {"name": "restless", "fields": {"diffusivity": {"scale": 2}}},
        ],
    )


def test_shared_paths_give_what_separate_simulations_give(mixed):
    scenarios = OpenScenarios(mixed)
    assert scenarios.groups == [[0, 1, 2, 3], [4]]
    shared = scenarios.screening([0, 1, 2, 3], mixed.sites).run_each(threads=1)
    assert shared[0].marked.left.sum() > 10
    for tallies, study in zip(shared, [mixed, *map(mixed.under, mixed.scenarios[:3])], strict=True):
        assert_same_fates(tallies, Screening(study).run(threads=1))


def test_shared_sums_do_not_depend_on_chunks_and_are_read_back(mixed, tmp_path):
    scenarios = OpenScenarios(mixed)
    whole = scenarios.screening([0, 1], mixed.sites).run_each(threads=1)
    for _ in range(2):
        cut = scenarios.screening([0, 1], mixed.sites, particles={"chunk": 333}).run_each(tmp_path, threads=2)
        assert all(one.data.identical(other.data) for one, other in zip(whole, cut, strict=True))
    assert len({scenarios.screening(group, mixed.sites).fingerprint for group in ([0], [0, 1], [0, 2], [1, 0])}) == 4


def test_a_programme_shares_paths_too(tmp_path):
    rows = ["release,date,lon,lat,released,length_cm", "a,2008-01-20,148.5,-3.5,700,35", "b,2008-02-27,156,-4,300,60"]
    (tmp_path / "releases.csv").write_text("\n".join(rows))
    dome = {"name": "seine", "selectivity": {"shape": "dome", "mode_cm": 50, "width_cm": 10}}
    study = fished_study(
        tmp_path,
        sites=[],
        species={"growth": {"linf_cm": 90, "k_per_month": 0.04}, "release_age_months": 12},
        programme={"releases": "releases.csv"},
        scenarios=[{"name": "dome", "fleets": [dome]}],
    )
    shared = OpenScenarios(study).screening([0, 1], [], with_programme=True).run_each(threads=1)
    assert_same_fates(shared[1], Screening(study.under(study.scenarios[0])).run(threads=1))


def test_a_common_axis_has_the_edges_of_every_grid():
    grid = RegularGrid(130.2, 0, 1, 1, 10, 1)
    assert _common_axis([(140, 2), (-179.5, 5)], grid.west, grid.east, 360) == (130, 0.5, 21)
