import numpy as np
import pytest

from ibmtag.common.grid import RegularGrid
from ibmtag.engine.particles import BadStartError
from tests.engine.oceans import DAY, DEGREE, census, hazard, launch, ocean, scatter

GRID = RegularGrid(0, -2, 0.25, 0.25, 16, 16)
ROWS, COLUMNS = np.indices(GRID.shape)


@pytest.mark.parametrize("across", [COLUMNS - 8, ROWS - 8, COLUMNS - ROWS, COLUMNS + ROWS - 15])
@pytest.mark.parametrize(("speed", "k"), [(0, 1e3), (0, 1e6), (2, 1e3), (-2, 0)])
def test_no_crossing_of_a_one_cell_wall(across, speed, k):
    lon, lat = scatter(ocean(GRID, land=across == 0), 3000)
    particle_set = launch(ocean(GRID, u=speed, v=speed, k=k, land=across == 0), lon, lat)
    side = np.sign(GRID.sample(across, lon, lat, 0))
    for day in range(1, 21):
        particle_set.advance(day * DAY)
        assert np.array_equal(np.sign(GRID.sample(across, particle_set.lon, particle_set.lat, 0)), side)


def test_a_step_through_the_very_corner_of_a_diagonal_wall_is_turned_back():
    grid = RegularGrid(0, -(2.0**-8), 2.0**-10, 2.0**-10, 8, 8)  # so small that both axes have one scale
    speed = grid.dlon * DEGREE / DAY
    particle_set = launch(ocean(grid, u=speed, v=speed, land=np.eye(8)[::-1]), grid.lon[3], grid.lat[3])
    particle_set.advance(DAY)
    assert census(grid, particle_set.lon, particle_set.lat)[3, 3] == 1


def test_fish_pressed_against_a_coast_slide_along_it():
    particle_set = launch(ocean(GRID, u=0.5, v=0.1, land=COLUMNS >= 8), 1.9, -1.5)
    particle_set.advance(30 * DAY)
    assert (particle_set.lat[0] + 1.5) * DEGREE == pytest.approx(0.1 * 30 * DAY, rel=1e-5)
    assert 1.5 < particle_set.lon[0] < 2


def test_fish_find_their_way_out_of_a_narrow_inlet():
    particle_set = launch(ocean(GRID, k=5e3, land=(COLUMNS >= 12) & (ROWS != 8)), np.full(2000, 3.9), 0.1)
    particle_set.advance(200 * DAY)
    assert (particle_set.lon > 3).mean() == pytest.approx(4 / (12 * 16 + 4), abs=0.012)


def test_a_closed_edge_reflects_and_an_open_one_lets_fish_leave():
    voyages = {edge: launch(ocean(GRID, u=DEGREE / DAY, edge=edge), [0.5, 3.3], 0) for edge in ("closed", "open")}
    for particle_set in voyages.values():
        particle_set.advance(DAY)
        assert particle_set.reached_edge.tolist() == [False, True]
    assert voyages["closed"].lon == pytest.approx([1.5, 3.7])
    assert (voyages["closed"].left.tolist(), voyages["open"].left.tolist()) == ([0, 0], [0, 1])


@pytest.mark.parametrize("heading", [1, -1])
def test_a_global_grid_wraps(heading):
    fields = ocean(RegularGrid(-180, -5, 2, 2, 180, 5), u=heading * DEGREE / DAY, edge="open")
    particle_set = launch(fields, heading * 175.5, 0)
    particle_set.advance(10 * DAY)
    assert particle_set.lon[0] == pytest.approx(-heading * 174.5, abs=1e-4)
    assert not particle_set.reached_edge[0]


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e30, 10])
@pytest.mark.parametrize("grid", [GRID, RegularGrid(0, -95, 10, 10, 36, 19), RegularGrid(0, 0, 1, 1, 1, 1)])
def test_no_field_can_throw_a_particle_off_the_grid(grid, value):
    fields = ocean(grid, u=value, v=value, k=value, hazards=[hazard(grid, value)])
    particle_set = launch(fields, *scatter(fields, 70))
    particle_set.advance(3 * DAY)
    assert np.all((grid.west < particle_set.lon) & (particle_set.lon < grid.east))
    assert np.all((grid.south < particle_set.lat) & (particle_set.lat < grid.north))
    assert particle_set.alive + particle_set.caught == pytest.approx(1)


@pytest.mark.parametrize(("lon", "lat"), [(2.1, 0), (4, 0), (1, -2.1), (np.nan, 0), (np.inf, 0)])
def test_a_start_on_land_or_off_the_grid_is_refused(lon, lat):
    with pytest.raises(BadStartError):
        launch(ocean(GRID, land=COLUMNS == 8), lon, lat)
