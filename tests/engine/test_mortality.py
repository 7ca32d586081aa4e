import numpy as np
import pytest

from ibmtag import open_fields
from ibmtag.common.dates import to_seconds
from ibmtag.common.grid import RegularGrid
from ibmtag.engine.accumulator import ZoneAccumulator
from ibmtag.engine.trace import Trace
from ibmtag.simulation.running.frames import FrameCache
from ibmtag.simulation.running.particle_set import ParticleSet
from tests.engine.oceans import DAY, busy_ocean, hazard, launch, ocean, scatter
from tests.studies import write_ocean

GRID = RegularGrid(172, -5, 0.5, 0.5, 30, 20)


@pytest.mark.parametrize(
    ("f", "m"), [(0.004, 0.006), (0, 0.01), (0.01, 0), (0.1, 0.024), (0.3, 0.2), (40, 10), (1e-12, 0)]
)
def test_baranov(f, m):
    particle_set = launch(ocean(GRID, k=1e4, hazards=[hazard(GRID, f), hazard(GRID, m, "natural")]), 180, 0)
    particle_set.advance(30 * DAY)
    lost = -np.expm1(-30 * (f + m))
    expected = [np.exp(-30 * (f + m)), f / (f + m) * lost, m / (f + m) * lost]
    assert np.concatenate([particle_set.alive, particle_set.caught, particle_set.dead]) == pytest.approx(
        expected, rel=3e-6, abs=1e-20
    )


@pytest.mark.parametrize("hazards", [[], [hazard(GRID, 0)]])
def test_nobody_dies_without_a_hazard(hazards):
    particle_set = launch(ocean(GRID, hazards=hazards), 180, 0)
    particle_set.advance(30 * DAY)
    assert (particle_set.alive[0], particle_set.caught[0], particle_set.dead[0]) == (1, 0, 0)


@pytest.mark.parametrize("edge", ["closed", "open"])
def test_the_budget_of_fates_closes(edge):
    fields = busy_ocean(GRID, edge)
    particle_set = launch(fields, *scatter(fields, 2000))
    particle_set.advance(40 * DAY)
    assert particle_set.alive + particle_set.caught + particle_set.dead + particle_set.left == pytest.approx(
        1, abs=1e-13
    )
    assert min(particle_set.alive.mean(), particle_set.caught.mean(), particle_set.dead.mean()) > 0.01
    assert (particle_set.left.mean() > 0.1) if edge == "open" else not particle_set.left.any()


def test_reporting_fouling_and_shedding():
    fields = ocean(GRID, hazards=[hazard(GRID, 0.01, reporting=0.5), hazard(GRID, 0.02, reporting=0.2)])
    particle_set = launch(fields, 180, 0, shedding=0.005 / DAY, fouling=lambda time: np.where(time < 20 * DAY, 1, 0.5))
    particle_set.advance(50 * DAY)

    def returns(loss):
        return 0.009 / loss * (1 - 0.5 * np.exp(-20 * loss) - 0.5 * np.exp(-50 * loss))

    assert particle_set.reported[0] == pytest.approx(returns(0.03), rel=1e-6)
    assert particle_set.recaptured[0] == pytest.approx(returns(0.035), rel=2e-5)


def test_effort_keeps_its_own_cells_and_convention():
    effort = RegularGrid(-180, 0, 0.1, 0.1, 2, 1)
    fields = ocean(GRID, hazards=[hazard(effort, np.array([[0.1, 0.2]]))])
    particle_set = launch(
        fields, [179.99, 180.01, 180.11, 180.21, 180.01, 180.01], [0.05, 0.05, 0.05, 0.05, -0.01, 0.11]
    )
    particle_set.advance(DAY)
    assert -np.log(particle_set.alive) == pytest.approx([0, 0.1, 0.2, 0, 0, 0], abs=1e-7)


def test_the_ledger_counts_each_step_where_the_fish_began_it():
    fields = busy_ocean(GRID)
    lon, lat = scatter(fields, 500)
    lattice, zones = RegularGrid(-190, -4, 3, 3, 5, 3), np.arange(15).reshape(3, 5) % 7 - 1
    rows = np.arange(500) % 3
    particle_set, accumulator = (
        launch(fields, lon, lat, shedding=0.01 / DAY),
        ZoneAccumulator(lattice, zones, 6, rows, 3),
    )
    expected = np.zeros((3, 7, 3))  # zone -1 lands in the spare last place
    for day in range(1, 11):
        zone, before = (
            lattice.sample(zones, particle_set.lon, particle_set.lat, -1),
            np.array([particle_set.recaptured, particle_set.caught, particle_set.dead]),
        )
        particle_set.advance(day * DAY, accumulator)
        np.add.at(
            expected,
            (rows, zone),
            (np.array([particle_set.recaptured, particle_set.caught, particle_set.dead]) - before).T,
        )
    assert expected[..., 0].min() > 0
    assert accumulator.totals[..., :3] * ZoneAccumulator.UNIT == pytest.approx(expected[:, :6], abs=1e-7)


def test_time_at_risk_is_the_integral_of_survival():
    accumulator = ZoneAccumulator(GRID, np.zeros(GRID.shape), 1, [0], 1, time_unit=30 * DAY)
    launch(ocean(GRID, hazards=[hazard(GRID, 0.05)]), 180, 0).advance(30 * DAY, accumulator)
    assert accumulator.totals[0, 0, 3] * ZoneAccumulator.UNIT == pytest.approx(-np.expm1(-1.5) / 1.5, rel=1e-6)


@pytest.mark.parametrize(("zone", "rows"), [(1, [0]), (0, [1]), (0, [-1]), (0, [0, 0])])
def test_a_ledger_that_does_not_fit_is_refused(zone, rows):
    with pytest.raises(ValueError, match=r"zones|rows"):
        launch(ocean(GRID), 180, 0).advance(DAY, ZoneAccumulator(GRID, np.full(GRID.shape, zone), 1, rows, 1))


def test_a_trace_holds_each_hazard_and_adds_up_to_the_fates(tmp_path):
    write_ocean(tmp_path / "ocean.nc")
    fields, start = open_fields(tmp_path / "ocean.nc"), to_seconds("2008-01-15")
    lon, lat = np.linspace(140, 160, 150), np.full(150, -4.0)
    fish = ParticleSet(FrameCache(fields), lon, lat, ids=np.arange(150), seed=1, release=start, step=86400)
    fates, first_cells = np.zeros((2, 150)), np.zeros(150)

    def read(steps, chosen, arrays):
        values = np.moveaxis(arrays.values, 0, -2).reshape(len(steps), 3, -1)[..., : len(chosen)]
        fates[:, chosen] += (values[:, :1] * values[:, 1:]).sum(axis=0)
        if steps["number"][0] == 0:
            first_cells[chosen] = arrays.cells[:, 0].ravel()[: len(chosen)]

    fish.advance(start + 100 * 86400, trace=Trace(RegularGrid(139.99, -10, 5, 10, 5, 1), read))
    np.testing.assert_allclose(fates, [fish.caught, fish.dead], rtol=1e-5)
    np.testing.assert_array_equal(first_cells, (lon - 139.99) // 5)
