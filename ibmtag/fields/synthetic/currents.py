"""Invented currents from a stream function that is level along every coast, so that water neither piles up nor lands.

The stream function lives on the corners of cells. It is a sum of fixed shapes with weights that change in time, so
the coasts are fitted once and a frame costs one weighted sum.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

from ibmtag.common.grid import EARTH_RADIUS, RegularGrid
from ibmtag.fields.synthetic.patterns import WESTERN_SHORE, bell, oscillation, ripples, season

DEGREE = EARTH_RADIUS * np.pi / 180  # metres
# Latitude and width in degrees; then eastward m/s: the mean, and the change with season and with the oscillation.
JETS = (
    (33, 4.0, 0.22, 0.03, 0.00),  # Kuroshio Extension
    (23, 3.0, 0.10, -0.02, 0.00),  # Subtropical Countercurrent
    (13, 3.5, -0.30, 0.04, -0.04),  # North Equatorial Current
    (6, 1.8, 0.48, 0.12, 0.10),  # North Equatorial Countercurrent
    (-1, 3.0, -0.42, -0.12, 0.16),  # South Equatorial Current
    (-9, 2.0, 0.20, -0.08, -0.03),  # South Equatorial Countercurrent
    (-15, 3.0, -0.08, -0.02, 0.00),  # southern branch of the South Equatorial Current
    (-23, 3.0, 0.07, 0.00, 0.00),  # eastward drift of the southern gyre
)
EDDIES = ((6.0, 0.47), (8.0, 0.71), (10.0, 1.13))  # wavelength in degrees, period in years
EDDY_SPEED = 0.08  # m/s, of each of those
COASTAL_REACH = 2.5  # degrees over which a coast turns the flow


class SyntheticCurrents:
    def __init__(self, grid: RegularGrid, land: NDArray[np.bool_]) -> None:
        stream = _level_on_coasts(_open_water_shapes(grid, land), land, COASTAL_REACH / grid.dlon).astype(np.float32)
        northward, eastward = np.diff(stream, axis=1), np.diff(stream, axis=2)
        height, width = grid.dlat * DEGREE, grid.dlon * DEGREE * np.cos(np.radians(grid.lat))[:, None]
        self._u = (northward[:, :, 1:] + northward[:, :, :-1]) / np.float32(-2 * height)
        self._v = (eastward[:, 1:] + eastward[:, :-1]) / (2 * width).astype(np.float32)

    def eastward(self, year: float) -> NDArray[np.float32]:
        return (_weights(year) * self._u).sum(axis=0)

    def northward(self, year: float) -> NDArray[np.float32]:
        return (_weights(year) * self._v).sum(axis=0)


def _weights(year: float) -> NDArray[np.float32]:
    turns = [part(2 * np.pi * year / period) for _, period in EDDIES for part in (np.cos, np.sin)]
    return np.array([1, season(year), oscillation(year), *turns], dtype=np.float32)[:, None, None]


def _open_water_shapes(grid: RegularGrid, land: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Stream functions in m²/s, in the order of `_weights`, before coasts are fitted."""
    lon, lat = grid.to_degrees(np.arange(grid.nx + 1), np.arange(grid.ny + 1))
    centres, widths, *speeds = np.transpose(JETS)
    flow = np.array(speeds) @ bell(lat, centres[:, None], widths[:, None])
    across = -np.cumsum(flow - flow.mean(axis=1, keepdims=True), axis=1) * grid.dlat * DEGREE
    # The jets fade towards both ends of the basin, which closes them into gyres.
    shore = np.interp(lat, grid.lat, grid.east - land[:, ::-1].argmin(axis=1) * grid.dlon)
    to_shore = np.maximum(ndimage.gaussian_filter1d(shore, 3 / grid.dlat)[:, None] - lon, 0)
    along = (
        np.tanh(np.maximum(lon - WESTERN_SHORE, 0) / 18) * np.tanh(to_shore / (0.22 * (grid.east - WESTERN_SHORE)))
    ) ** 2
    shapes = list(across[:, :, None] * along)
    for number, (wavelength, _) in enumerate(EDDIES):
        eddies = ripples(lon, lat, wavelength, pattern=10 + number) * EDDY_SPEED * wavelength * DEGREE / (2 * np.pi)
        shapes += [eddies.real, -eddies.imag]
    return np.array(shapes)


def _level_on_coasts(shapes: NDArray[np.float64], land: NDArray[np.bool_], reach: float) -> NDArray[np.float64]:
    """The nearest stream functions that have one value on each island, and zero on the rim of the grid.

    Nearest means the least squared change in velocity, plus that in the function itself over `reach` cells squared.
    """
    unknowns = _unknowns(land)
    ny, nx = shapes.shape[1:]
    second_difference = [sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)) for n in (nx, ny)]
    cost = unknowns.T @ (sparse.kronsum(*second_difference) + sparse.eye_array(ny * nx) / reach**2)
    solver = splu((cost @ unknowns).tocsc(), permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
    return (unknowns @ solver.solve(cost @ shapes.reshape(len(shapes), -1).T)).T.reshape(shapes.shape)


def _unknowns(land: NDArray[np.bool_]) -> sparse.csr_array:
    """Maps free values to corners: one for each corner at sea, one for each island, none for land joined to the rim."""
    walled = np.pad(land, 1, constant_values=True)
    ashore = walled[1:, 1:] | walled[1:, :-1] | walled[:-1, 1:] | walled[:-1, :-1]
    owner, shores = ndimage.label(ashore)  # the rim comes first, so it is number 1
    owner[~ashore] = shores + 1 + np.arange(np.count_nonzero(~ashore))
    free = np.flatnonzero(owner > 1)
    return sparse.csr_array((np.ones(free.size), (free, owner.flat[free] - 2)), shape=(owner.size, owner.max() - 1))
