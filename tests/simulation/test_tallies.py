import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import ibmtag
from ibmtag.analysis.analyse import analyse
from ibmtag.common.dates import DAY, MONTH
from ibmtag.simulation.running.sums import Sums, merge
from ibmtag.simulation.simulate import Simulation
from ibmtag.simulation.tallies import CAPTURE_EDGES
from tests.studies import simulate, write_ocean, write_study

F, M = 0.08, 0.15
HALVES = [{"name": "west", "box": [130, 152, -20, 10]}, {"name": "east", "box": [152, 170, -20, 10]}]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return ibmtag.load_study(write_study(tmp_path_factory.mktemp("varied"), regions=HALVES, time={"parts": 2}))


@pytest.fixture(scope="module")
def tallies(study):
    return simulate(study)


@pytest.fixture
def uniform(tmp_path):
    write_ocean(tmp_path / "ocean.nc", fishing_mortality=F, natural_mortality=M)
    return ibmtag.load_study(write_study(tmp_path, regions=HALVES))


def baranov(study, rate):
    """For the first cohort: survival to the end of each column, and the share lost to F in it, under a total rate."""
    alive = np.exp(-rate * (study.time.edges - study.time.edges[0]) / MONTH)
    return alive[1:], -np.diff(alive) * F / rate


def test_uniform_rates_give_baranovs_equation_for_every_origin(uniform):
    tallies = simulate(uniform)
    alive, caught = baranov(uniform, F + M)
    for fates in tallies.marked, tallies.unmarked:
        np.testing.assert_allclose(fates.alive[0], fates.particles[0, ..., None] * alive, rtol=1e-5)
        np.testing.assert_allclose(fates.caught[0], fates.particles[0, ..., None] * caught, rtol=1e-5)
    data = tallies.data.sum(["cohort", "group", "start_stratum"])
    np.testing.assert_allclose(data.stratum_caught / data.stratum_at_risk, F * DAY / MONTH, rtol=1e-4)
    np.testing.assert_allclose(data.stratum_dead / data.stratum_at_risk, M * DAY / MONTH, rtol=1e-4)
    fullest = tallies.data.capture_histogram[0, :, 0].argmax("capture_bin")
    assert (fullest == np.searchsorted(CAPTURE_EDGES, caught[0]) - 1).all()


def test_tag_loss_shedding_and_reporting_thin_the_recaptures_but_not_the_fish(uniform):
    marked = simulate(uniform.changed(tags={"initial_loss": 0.1, "reporting": 0.5, "shedding_per_month": 0.05})).marked
    released = marked.particles[0].sum()
    alive, caught = baranov(uniform, F + M)
    np.testing.assert_allclose(marked.alive[0].sum((0, 1)) / released, alive, rtol=1e-5)
    np.testing.assert_allclose(marked.reported[0].sum((0, 1)) / released, 0.45 * caught, rtol=1e-5)
    returned = 0.45 * baranov(uniform, F + M + 0.05)[1]
    np.testing.assert_allclose(marked.recaptured[0].sum((0, 1)) / released, returned, rtol=1e-4)


def test_fouling_follows_time_at_liberty(uniform):
    marked = simulate(uniform.changed(tags={"fouling": [[1.1, 1], [1.5, 0.25]]})).marked
    with np.errstate(invalid="ignore"):
        seen = marked.reported.sum((1, 2)) / marked.caught.sum((1, 2))
    np.testing.assert_allclose([seen[0, 0], seen[1, 1], seen[0, 2], seen[1, 3]], [1, 1, 0.25, 0.25], rtol=1e-6)


def test_every_particle_is_counted_once(study, tallies):
    assert (tallies.marked.particles.sum(2) == study.particles.per_site).all()
    assert (tallies.unmarked.particles.sum((1, 2)) == study.particles.unmarked).all()
    assert not tallies.marked.alive[2, ..., :4].any()


def test_maps_regions_and_histograms_agree_with_the_fates(tallies):
    data = tallies.data
    ideal = data.isel(patch=data.patch_in_region.values == 1).sum(["patch", "patch_batch"])
    sites = data.sum("site_batch")

    def by_release(fate):
        return np.concatenate([sites[f"site_{fate}"], ideal[f"patch_{fate}"].values[:, None]], axis=1)

    recaptured = by_release("recaptured")
    mapped = data.recapture_map.sum("fished_cell").values
    np.testing.assert_allclose(mapped[1, :, :3], recaptured[1, :, 2:].reshape(3, 3, 2).sum(2), rtol=1e-5)
    in_strata = data.stratum_recaptured.sum(["start_stratum", "stratum"])[:, :3]
    np.testing.assert_allclose(in_strata, recaptured, rtol=1e-5)
    np.testing.assert_allclose(data.stratum_moved.sum(["start_stratum", "stratum"])[:, :3], by_release("alive"))
    np.testing.assert_allclose(data.capture_histogram.sum("capture_bin")[0, :, 1:], by_release("alive")[0, :, 1:-1:2])
    np.testing.assert_array_equal(data.stratum_particles[0, :2], [[400, 0, 0], [0, 400, 0]])


def test_patches_start_where_they_say(study, tallies):
    cell = tallies.data.patch_cell.values
    inside = study.region.contains(tallies.data.cell_lon.values[cell], tallies.data.cell_lat.values[cell])
    np.testing.assert_array_equal(inside, tallies.data.patch_in_region == 1)


def test_an_open_edge_closes_the_budget(tmp_path):
    write_ocean(tmp_path / "ocean.nc", u=1.0, natural_mortality=0.0)
    unmarked = simulate(ibmtag.load_study(write_study(tmp_path, edge="open"))).unmarked
    assert unmarked.left.sum() > 0.5 * unmarked.particles.sum()
    accounted = unmarked.alive[..., -1] + unmarked.caught.sum(-1) + unmarked.left.sum(-1)
    np.testing.assert_allclose(accounted, unmarked.particles, rtol=1e-6)


@pytest.mark.parametrize(("chunk", "threads"), [(333, 1), (1000, 3)])
def test_chunks_and_threads_change_no_bit(study, tallies, chunk, threads):
    other = Simulation(study.changed(particles={"chunk": chunk})).run(threads=threads)
    xr.testing.assert_identical(other.data, tallies.data)


def test_detail_changes_no_fate_and_the_seed_changes_them(study, tallies):
    np.testing.assert_array_equal(simulate(study, detail=False).marked.caught, tallies.marked.caught)
    assert not np.array_equal(simulate(study.changed(seed=2)).marked.caught, tallies.marked.caught)


@given(st.lists(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 2**40)), min_size=1), min_size=1))
def test_merged_sums_equal_plain_addition(terms):
    merged = merge(*({"x": Sums(*np.array(term).T)} for term in terms))["x"]
    pairs = [pair for term in terms for pair in term]
    expected = {key: sum(value for other, value in pairs if other == key) for key, _ in pairs}
    assert list(zip(merged.keys, merged.values, strict=True)) == sorted(expected.items())


@pytest.mark.filterwarnings("ignore:Particle sampling error", "error::RuntimeWarning")
def test_only_what_is_released_is_simulated_and_it_keeps_its_paths(tmp_path):
    always = ibmtag.load_study(write_study(tmp_path, regions=[{"name": "west", "box": [130, 152, -20, 10]}]))
    west, east = (site.model_dump(exclude_none=True) for site in always.sites)
    once = always.changed(sites=[west | {"releases": [1]}, east | {"releases": [3]}])
    full, sparse = Simulation(always).run(), Simulation(once).run()
    np.testing.assert_array_equal(sparse.marked.particles.sum(axis=-1), [[400, 0], [0, 0], [0, 400]])
    np.testing.assert_array_equal(sparse.unmarked.particles.sum(axis=(1, 2)), [4000, 0, 4000])
    expected, found = (analyse(once, tallies).tables for tallies in (full, sparse))
    for name in "bias", "mixing", "regional_rates", "regional_recaptures":
        pd.testing.assert_frame_equal(found[name], expected[name])
