import numpy as np
import pytest

from ibmtag.common.grid import RegularGrid
from ibmtag.regions import Region
from ibmtag.simulation.planning.seeding import cells_touching, density_distribution, site_distribution
from ibmtag.study import Site

GRID = RegularGrid(170, 0, 10, 20, 3, 4)
SEA = np.zeros(GRID.shape, bool)


def positions(distribution, count=40_000):
    return distribution.place(np.arange(count), count, np.random.default_rng(1).random((count, 2)))


def test_unmarked_fish_follow_density_times_area():
    density = np.arange(12.0).reshape(GRID.shape)
    lon, lat = positions(density_distribution(density, GRID, first=density == 7))
    counts = np.histogram2d(lat, lon, [np.arange(0, 81, 20), np.arange(170, 201, 10)])[0]
    expected = density * GRID.areas / (density * GRID.areas).sum() * lon.size
    assert np.abs(counts - expected).max() <= 2  # a stratified sample is off by at most one at each end


def test_a_box_is_filled_evenly_by_area():
    _, lat = positions(site_distribution(Site(name="A", lon=-175, lat=60, size=20), GRID, SEA))
    sine = np.sin(np.radians([50, 55, 70]))
    assert (lat < 55).mean() == pytest.approx((sine[1] - sine[0]) / (sine[2] - sine[0]), abs=0.006)


def test_only_the_sea_of_a_box_is_used():
    land = SEA.copy()
    land[:, 0] = True
    lon, _ = positions(site_distribution(Site(name="A", lon=180, lat=10, size=4), GRID, land))
    assert (lon.min(), lon.max()) == pytest.approx((180, 182), abs=0.01)
    assert lon.min() > 180
    assert site_distribution(Site(name="A", lon=175, lat=10, size=4), GRID, land) is None


def test_a_site_of_no_size_is_a_point():
    lon, lat = positions(site_distribution(Site(name="A", lon=183, lat=11, size=0), GRID, SEA), 10)
    np.testing.assert_allclose([lon, lat], [[183] * 10, [11] * 10])


def test_a_box_reaches_round_the_seam_of_a_global_grid():
    world = RegularGrid(-180, -10, 1, 1, 360, 20)
    lon, _ = positions(site_distribution(Site(name="A", lon=179.5, lat=0, size=2), world, np.zeros(world.shape, bool)))
    assert (lon < 0).mean() == pytest.approx(0.25, abs=0.001)


def test_a_region_smaller_than_a_cell_still_touches_it():
    touching = cells_touching(Region(box=(-179, -178, 21, 22)), GRID)
    assert np.argwhere(touching).tolist() == [[1, 1]]
