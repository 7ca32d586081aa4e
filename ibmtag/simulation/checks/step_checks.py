"""Warnings that a simulation's settings do not suit its fields."""

import math

from ibmtag.common.errors import warn
from ibmtag.common.grid import EARTH_RADIUS, RegularGrid

CELLS_CARRIED = 2  # Runge-Kutta samples the current every half step
CELLS_CARRIED_AT_MOST = 6
CELLS_SCATTERED = 5
SHARE_AT_EDGE = 0.05


def warn_if_step_too_long(
    grid: RegularGrid, step: float, speed: float, diffusivity: float, key: str = "step", fastest: float = 0
) -> None:
    """`step` is in seconds; `speed` and `diffusivity` are typical values and `fastest` the top speed, in SI units."""
    narrowing = math.cos(math.radians((grid.south + grid.north) / 2))
    cell = EARTH_RADIUS * math.radians(min(grid.dlat, grid.dlon * narrowing))
    carried, scattered = speed * step / cell, math.sqrt(2 * diffusivity * step) / cell
    at_most = max(fastest * step / cell, carried)
    excess = max(carried / CELLS_CARRIED, at_most / CELLS_CARRIED_AT_MOST, (scattered / CELLS_SCATTERED) ** 2)
    if excess > 1:
        warn(
            f"a step of {_rounded_down(step)} is too long for cells of {cell / 1000:.3g} km: in one step fish are "
            f"carried up to {at_most:.1f} cells and scattered {scattered:.1f}, so they skip detail in the fields. "
            f'Set {key} to "{_rounded_down(step / excess)}" or less.'
        )


def warn_if_many_at_edge(share: float, edge: str) -> None:
    """`share` is the fraction of fish that have reached the edge of the grid."""
    if edge == "closed" and share > SHARE_AT_EDGE:
        warn(
            f"{share:.0%} of the fish reached the edge of the grid, which turned them back like a coast. "
            'Use fields over a wider area, or set edge = "open" to let them leave.'
        )


def _rounded_down(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{int(seconds // length)} {unit}"
    return f"{seconds:.3g} seconds"
