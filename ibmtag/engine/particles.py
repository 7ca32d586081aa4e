"""The state of a set of particles, and the checked way into the kernel."""

from collections.abc import Iterator
from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibmtag.engine.accumulator import NO_ZONES, ZoneAccumulator
from ibmtag.engine.behaviour import Steering
from ibmtag.engine.block import FATES, SIZE, new_block
from ibmtag.engine.domain import Domain
from ibmtag.engine.grid_mapping import map_onto
from ibmtag.engine.history import NO_HISTORY, OBSERVED, History
from ibmtag.engine.hook import HookArrays
from ibmtag.engine.kernel import run_window
from ibmtag.engine.random_numbers import Key
from ibmtag.engine.state import STATE, order_by_tile, place
from ibmtag.engine.trace import NO_TRACE, Trace, TraceArrays
from ibmtag.engine.window import Window

STEPS_WORTH_SORTING = 6
WORK_PER_CALL = (30_000, 400_000)  # particle-steps: worth the call, yet brief, since the kernel cannot be interrupted


class BadStartError(ValueError):
    """A particle is on land or off the grid."""


class Particles:
    """`alive`, `caught`, `dead` and `left` sum to 1 for each particle. The arrays change in place.

    `variables` has a column for each state variable of each behaviour.
    """

    def __init__(
        self, domain: Domain, lon: ArrayLike, lat: ArrayLike, ids: ArrayLike, key: Key, steering: Steering
    ) -> None:
        self._domain, self._key, self._steering = domain, key, steering
        grid = domain.lattice
        with np.errstate(invalid="ignore"):
            x, y = grid.to_cells(lon, lat)
        ids = np.array(ids, np.uint32)
        if not (x.shape == y.shape == ids.shape and ids.ndim == 1):
            raise ValueError("lon, lat and ids must be lists of one length")
        if grid.wraps:
            x[x >= grid.nx] = 0  # rounded coordinates can leave a sliver at the seam
        state = np.zeros(len(ids), STATE)
        if not place(state, x, y, ids, domain.land):
            raise BadStartError("particles must start at sea, on the grid")
        self._hold(state, np.tile(steering.first_state, (len(ids), 1)))

    def _hold(self, state: NDArray[np.void], variables: NDArray[np.float64]) -> None:
        self._state, self.variables = state, variables
        self.alive, self.caught, self.dead, self.left, self.reported, self.recaptured = (state[fate] for fate in FATES)
        self.reached_edge = state["reached_edge"]

    def keep(self, chosen: ArrayLike) -> None:
        """Drop all but these particles, given as a mask or as indices. Those kept go on as they would have."""
        kept = np.arange(len(self))[np.asarray(chosen)]
        self._hold(self._state[kept], self.variables[kept])

    def __len__(self) -> int:
        return len(self.alive)

    @property
    def lon(self) -> NDArray[np.float64]:
        """In the grid's convention."""
        grid = self._domain.lattice
        return grid.west + grid.dlon * np.add(self._state["column"], self._state["x"], dtype=float)

    @property
    def lat(self) -> NDArray[np.float64]:
        grid = self._domain.lattice
        return grid.south + grid.dlat * np.add(self._state["row"], self._state["y"], dtype=float)

    def run(
        self,
        window: Window,
        accumulator: ZoneAccumulator | None = None,
        pool: Executor | None = None,
        trace: Trace | None = None,
        history: History = NO_HISTORY,
    ) -> None:
        """Take the window's steps, without the GIL, on this thread or on the threads of `pool`."""
        domain = self._domain
        if window.domain is not domain:
            raise ValueError("the window was made for another grid")
        if (accumulator or trace) and pool:
            raise ValueError("threads cannot share an accumulator or a trace")
        if history.values.size and not (
            history.values.shape[2] >= len(OBSERVED) + self.variables.shape[1]
            and self._state["id"].max() < history.values.shape[0]
            and history.observations.max() < history.values.shape[1]
            and len(history.observations) == len(window.steps)
        ):
            raise ValueError("the history does not fit these particles and steps")
        self._steering.require_fit(window)
        arrays = NO_ZONES if accumulator is None else accumulator.arrays(domain.lattice, len(self))
        onto = map_onto(domain.lattice, trace.cells if trace else domain.lattice)
        ocean, forcing = (domain.geometry, domain.coast), (window.steps, window.instants, window.layers, window.mixes)

        def run_part(part: NDArray[np.intp]) -> None:
            traced = TraceArrays.empty(onto, len(part), *window.mixes.shape) if trace else NO_TRACE
            with self._steering.hooks() as hooks:
                behaviour = HookArrays(hooks, self.variables, window.clock, window.local)
                run_window(
                    new_block(), self._state, part, self._key, ocean, forcing, behaviour, (arrays, traced, history)
                )
            if trace:
                trace.read(window.steps, part, traced)

        worth_sorting = len(window.steps) >= STEPS_WORTH_SORTING and len(self) > SIZE
        order = order_by_tile(self._state, domain.lattice.shape) if worth_sorting else np.arange(len(self))
        parts = list(_cut(order, len(window.steps), shared=pool is not None))
        list(pool.map(run_part, parts) if pool and len(parts) > 1 else map(run_part, parts))


def _cut(order: NDArray[np.intp], steps: int, shared: bool) -> Iterator[NDArray[np.intp]]:
    """Parts that threads share shrink towards the end, so that they finish together."""
    fewest, most = (particle_steps // (SIZE * steps) + 1 for particle_steps in WORK_PER_CALL)
    while len(order):
        size = SIZE * (min(max(len(order) // (4 * SIZE), fewest), most) if shared else most)
        yield order[:size]
        order = order[size:]
