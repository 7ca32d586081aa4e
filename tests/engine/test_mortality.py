import numpy as np
import pytest

from ibmtag.engine import Ledger
from ibmtag.lattice import Lattice
from tests.engine.oceans import DAY, busy_ocean, hazard, launch, ocean, scatter

GRID = Lattice(172, -5, 0.5, 0.5, 30, 20)


@pytest.mark.parametrize(
    ("f", "m"), [(0.004, 0.006), (0, 0.01), (0.01, 0), (0.1, 0.024), (0.3, 0.2), (40, 10), (1e-12, 0)]
)
def test_baranov(f, m):
    voyage = launch(ocean(GRID, k=1e4, hazards=[hazard(GRID, f), hazard(GRID, m, "natural")]), 180, 0)
    voyage.advance(30 * DAY)
    lost = -np.expm1(-30 * (f + m))
    expected = [np.exp(-30 * (f + m)), f / (f + m) * lost, m / (f + m) * lost]
    assert np.concatenate([voyage.alive, voyage.caught, voyage.dead]) == pytest.approx(expected, rel=3e-6, abs=1e-20)


@pytest.mark.parametrize("hazards", [[], [hazard(GRID, 0)]])
def test_nobody_dies_without_a_hazard(hazards):
    voyage = launch(ocean(GRID, hazards=hazards), 180, 0)
    voyage.advance(30 * DAY)
    assert (voyage.alive[0], voyage.caught[0], voyage.dead[0]) == (1, 0, 0)


@pytest.mark.parametrize("edge", ["closed", "open"])
def test_the_budget_of_fates_closes(edge):
    fields = busy_ocean(GRID, edge)
    voyage = launch(fields, *scatter(fields, 2000))
    voyage.advance(40 * DAY)
    assert voyage.alive + voyage.caught + voyage.dead + voyage.left == pytest.approx(1, abs=1e-13)
    assert min(voyage.alive.mean(), voyage.caught.mean(), voyage.dead.mean()) > 0.01
    assert (voyage.left.mean() > 0.1) if edge == "open" else not voyage.left.any()


def test_reporting_fouling_and_shedding():
    fields = ocean(GRID, hazards=[hazard(GRID, 0.01, reporting=0.5), hazard(GRID, 0.02, reporting=0.2)])
    voyage = launch(fields, 180, 0, shedding=0.005 / DAY, fouling=lambda time: np.where(time < 20 * DAY, 1, 0.5))
    voyage.advance(50 * DAY)

    def returns(loss):
        return 0.009 / loss * (1 - 0.5 * np.exp(-20 * loss) - 0.5 * np.exp(-50 * loss))

    assert voyage.reported[0] == pytest.approx(returns(0.03), rel=1e-6)
    assert voyage.recaptured[0] == pytest.approx(returns(0.035), rel=2e-5)


def test_effort_keeps_its_own_cells_and_convention():
    effort = Lattice(-180, 0, 0.1, 0.1, 2, 1)
    fields = ocean(GRID, hazards=[hazard(effort, np.array([[0.1, 0.2]]))])
    voyage = launch(fields, [179.99, 180.01, 180.11, 180.21, 180.01, 180.01], [0.05, 0.05, 0.05, 0.05, -0.01, 0.11])
    voyage.advance(DAY)
    assert -np.log(voyage.alive) == pytest.approx([0, 0.1, 0.2, 0, 0, 0], abs=1e-7)


def test_the_ledger_counts_each_step_where_the_fish_began_it():
    fields = busy_ocean(GRID)
    lon, lat = scatter(fields, 500)
    lattice, zones = Lattice(-190, -4, 3, 3, 5, 3), np.arange(15).reshape(3, 5) % 7 - 1
    rows = np.arange(500) % 3
    voyage, ledger = launch(fields, lon, lat, shedding=0.01 / DAY), Ledger(lattice, zones, 6, rows, 3)
    expected = np.zeros((3, 7, 3))  # zone -1 lands in the spare last place
    for day in range(1, 11):
        zone, before = voyage.zone_of(lattice, zones), np.array([voyage.recaptured, voyage.caught, voyage.dead])
        voyage.advance(day * DAY, ledger)
        np.add.at(expected, (rows, zone), (np.array([voyage.recaptured, voyage.caught, voyage.dead]) - before).T)
    assert expected[..., 0].min() > 0
    assert ledger.totals[..., :3] * Ledger.UNIT == pytest.approx(expected[:, :6], abs=1e-7)


def test_time_at_risk_is_the_integral_of_survival():
    ledger = Ledger(GRID, np.zeros(GRID.shape), 1, [0], 1, time_unit=30 * DAY)
    launch(ocean(GRID, hazards=[hazard(GRID, 0.05)]), 180, 0).advance(30 * DAY, ledger)
    assert ledger.totals[0, 0, 3] * Ledger.UNIT == pytest.approx(-np.expm1(-1.5) / 1.5, rel=1e-6)


@pytest.mark.parametrize(("zone", "rows"), [(1, [0]), (0, [1]), (0, [-1]), (0, [0, 0])])
def test_a_ledger_that_does_not_fit_is_refused(zone, rows):
    with pytest.raises(ValueError, match=r"zones|rows"):
        launch(ocean(GRID), 180, 0).advance(DAY, Ledger(GRID, np.full(GRID.shape, zone), 1, rows, 1))
