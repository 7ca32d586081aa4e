"""The state of a set of particles, and the checked way into the kernel."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibmtag.engine.basin import Basin
from ibmtag.engine.block import FATES, new_block
from ibmtag.engine.draws import Key
from ibmtag.engine.kernel import State, run_window
from ibmtag.engine.ledger import NO_PAGES, Ledger
from ibmtag.engine.shore import HIGHEST, LOWEST
from ibmtag.engine.window import Window

TILE = 16  # cells
STEPS_WORTH_SORTING = 6


class BadStartError(ValueError):
    """A particle is on land or off the grid."""


class Particles:
    """`alive`, `caught`, `dead` and `left` sum to 1 for each particle. The arrays change in place."""

    def __init__(self, basin: Basin, lon: ArrayLike, lat: ArrayLike, ids: ArrayLike, key: Key) -> None:
        self._basin, self._key = basin, key
        grid = basin.lattice
        with np.errstate(invalid="ignore"):
            x, y = grid.to_cells(lon, lat)
        ids = np.array(ids, np.uint32)
        if not (x.shape == y.shape == ids.shape and ids.ndim == 1):
            raise ValueError("lon, lat and ids must be lists of one length")
        if grid.wraps:
            x[x >= grid.nx] = 0  # rounded coordinates can leave a sliver at the seam
        if not np.all((x >= 0) & (x < grid.nx) & (y >= 0) & (y < grid.ny)):
            raise BadStartError("particles must start on the grid")
        cells, fractions = np.empty((2, len(ids)), np.int32), np.empty((2, len(ids)), np.float32)
        for axis, position in enumerate((x, y)):
            cells[axis] = position
            np.subtract(position, cells[axis], out=fractions[axis], casting="same_kind")
        if basin.land.take(cells[1] * grid.nx + cells[0]).any():
            raise BadStartError("particles must start at sea")
        fates = np.zeros((len(FATES), len(ids)))
        self.alive, self.caught, self.dead, self.left, self.reported, self.recaptured = fates
        self.alive[:] = 1
        self.reached_edge = np.zeros(len(ids), bool)
        self._state = State(ids, cells, fractions.clip(LOWEST, HIGHEST, out=fractions), fates, self.reached_edge)

    def __len__(self) -> int:
        return len(self.alive)

    @property
    def lon(self) -> NDArray[np.float64]:
        """In the grid's convention."""
        return self._degrees(0, self._basin.lattice.west, self._basin.lattice.dlon)

    @property
    def lat(self) -> NDArray[np.float64]:
        return self._degrees(1, self._basin.lattice.south, self._basin.lattice.dlat)

    def _degrees(self, axis: int, origin: float, spacing: float) -> NDArray[np.float64]:
        position = np.add(self._state.cells[axis], self._state.fractions[axis], dtype=float)
        position *= spacing
        position += origin
        return position

    def run(self, window: Window, ledger: Ledger | None = None, part: slice = slice(None)) -> None:
        """Take the window's steps, without the GIL. Threads may run separate parts if they share no ledger."""
        basin = self._basin
        if window.basin is not basin:
            raise ValueError("the window was made for another grid")
        run_window(
            new_block(),
            self._state,
            self._order(part, len(window.steps)),
            self._key,
            (basin.geometry, basin.coast),
            (window.steps, window.instants, window.layers, window.mixes),
            NO_PAGES if ledger is None else ledger.pages(basin.lattice, len(self)),
        )

    def _order(self, part: slice, steps: int) -> NDArray[np.intp]:
        """Neighbours read the same parts of the fields, so taking them together keeps those in the CPU's cache."""
        first, last, _ = part.indices(len(self))
        if steps < STEPS_WORTH_SORTING:
            return np.arange(first, last)
        column, row = self._state.cells[:, first:last] // TILE
        tile = row * (self._basin.lattice.nx // TILE + 1) + column
        return first + np.argsort(tile.astype(np.uint16), kind="stable")  # 16 bits get a radix sort
