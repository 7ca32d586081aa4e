"""Movement against closed forms."""

import numpy as np
import pytest
from scipy import ndimage, stats

from ibmtag.common.grid import RegularGrid
from tests.engine.oceans import DAY, DEGREE, census, launch, ocean, on_lattice, scatter


def test_fourth_order_convergence_in_a_rotation_that_speeds_up():
    span, spin = 10 * DAY, 0.4 / DAY  # the rate doubles over the span, so the angle is 1.5 * spin * span
    fields = ocean(
        RegularGrid(-0.1, -0.1, 0.01, 0.01, 20, 20),
        u=lambda x, y, n: -spin * (1 + n) * y * DEGREE,
        v=lambda x, y, n: spin * (1 + n) * x * DEGREE,
        spacing=span,
    )
    errors = []
    for steps in (10, 20, 40):
        particle_set = launch(fields, 0.05, 0, step=span / steps)
        particle_set.advance(span)
        errors.append(abs(particle_set.lon[0] + 1j * particle_set.lat[0] - 0.05 * np.exp(1.5j * spin * span)))
    assert -np.diff(np.log2(errors)) == pytest.approx(4, abs=0.15)


def test_a_current_covers_twice_the_longitude_at_60_degrees():
    particle_set = launch(ocean(RegularGrid(0, -10, 1, 1, 40, 80), u=0.5), 1, [0, 60])
    particle_set.advance(20 * DAY)
    assert (particle_set.lon - 1) * DEGREE == pytest.approx(np.array([1, 2]) * 0.5 * 20 * DAY, rel=1e-5)


@pytest.mark.parametrize("latitude", [0, 60])
def test_variance_is_2kt(latitude):
    k, time, count = 2e3, 20 * DAY, 100_000
    particle_set = launch(ocean(RegularGrid(160, latitude - 10, 0.5, 0.5, 80, 40), k=k), np.full(count, 180), latitude)
    particle_set.advance(time)
    east, north = (particle_set.lon - 180) * np.cos(np.radians(particle_set.lat)), particle_set.lat - latitude
    assert np.cov(east, north) * DEGREE**2 / (2 * k * time) == pytest.approx(np.eye(2), abs=4 * np.sqrt(2 / count))


def test_one_step_is_gaussian():
    particle_set = launch(ocean(RegularGrid(-5, -5, 1, 1, 10, 10), k=1e3), np.zeros(200_000), 0)
    particle_set.advance(DAY)
    for values in (particle_set.lon, particle_set.lat, (particle_set.lon + particle_set.lat) / np.sqrt(2)):
        assert stats.kstest(values * DEGREE / np.sqrt(2e3 * DAY), "norm").pvalue > 0.001


def mean_census(fields, count, days):
    """The share of particles in each cell, averaged over the second half of a run from a uniform start."""
    particle_set, total = launch(fields, *scatter(fields, count)), 0
    for day in np.linspace(days / 2, days, 16):
        particle_set.advance(day * DAY)
        total = total + census(fields.grid, particle_set.lon, particle_set.lat)
    return total / total.sum()


def test_well_mixed_with_tenfold_diffusivity_and_islands():
    grid = RegularGrid(150, -6, 0.5, 0.5, 24, 24)
    land = np.zeros(grid.shape, bool)
    land[4:8, 5:9] = land[14, 3:12] = land[10:20, 18] = land[20, 8] = land[range(2, 8), range(14, 20)] = True
    k = on_lattice(grid, lambda x, y, n: 2750 + 2250 * np.sin(np.pi * x / 6) * np.cos(np.pi * y / 6))
    found = mean_census(ocean(grid, k=k, land=land), 250_000, 300)
    expected = grid.areas * ~land / (grid.areas * ~land).sum()

    assert not found[land].any()
    rows, columns = np.indices(grid.shape)
    coastal = ndimage.binary_dilation(land, border_value=1)
    for groups in (coastal, k // 500, rows, columns, rows // 3 * 8 + columns // 3):
        ratios = [found[groups == group].sum() / expected[groups == group].sum() for group in np.unique(groups)]
        assert ratios == pytest.approx(np.ones(len(ratios)), abs=0.03)


def test_well_mixed_on_the_sphere():
    """Without the drift -K tan(lat) / R, fish would spread evenly per degree and crowd the north."""
    grid = RegularGrid(0, 0, 10, 7.5, 36, 10)
    found = mean_census(ocean(grid, k=1e6), 50_000, 300).sum(axis=1)
    assert found == pytest.approx(grid.areas[:, 0] / grid.areas.sum(), rel=0.03)


def test_steady_state_of_taxis_and_diffusion():
    """With no flux, T p = K dp/dx. A taxis of K d(log p)/dx must therefore gather fish into the density p."""
    grid = RegularGrid(-4, -1, 0.2, 0.5, 40, 4)

    def k(x, y, n):
        return 3e3 + 1.5e3 * np.sin(x / 2)

    taxis = on_lattice(grid, lambda x, y, n: k(x, y, n) * -np.pi / 4 * np.sin(np.pi * x / 4) / DEGREE)
    found = mean_census(ocean(grid, u=taxis, k=k), 120_000, 1200).sum(axis=0)
    expected = np.exp(np.cos(np.pi * grid.lon / 4))
    assert found == pytest.approx(expected / expected.sum(), rel=0.04)
