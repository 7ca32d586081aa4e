import numpy as np
import pytest

from ibmtag.coast import GLOBE, land_on, land_share
from ibmtag.common.grid import RegularGrid


@pytest.mark.parametrize(
    ("lon", "lat", "land"),
    [(134, -25, True), (178, -17.8, True), (-155.5, 19.6, True), (0, -89.9, True), (180, 0, False), (0, 89.9, False)],
)
def test_known_places_in_any_longitude_convention(lon, lat, land):
    for turn in (-360, 0, 360):
        assert land_on(RegularGrid(lon + turn - 0.1, lat - 0.1, 0.2, 0.2, 1, 1)).item() is land


def test_land_covers_29_per_cent_of_the_earth():
    world = RegularGrid(20, -90, 2, 1, 180, 180)
    assert (land_share(world) * world.areas).sum() / (world.areas.sum() * world.nx) == pytest.approx(0.29, abs=0.005)


def test_cells_that_cut_the_masks_own_get_their_exact_share():
    # Fiji, across the date line, in cells of 7 by 5 thirds of the mask's.
    third = GLOBE.dlon / 3
    fine = land_share(RegularGrid(177 + third, -19, third, third, 7 * 20, 5 * 24))
    coarse = land_share(RegularGrid(177 + third, -19, 7 * third, 5 * third, 20, 24))
    assert set(np.unique(fine)) == {0, 1}
    np.testing.assert_allclose(coarse, fine.reshape(24, 5, 20, 7).mean(axis=(1, 3)), atol=1e-8)
