"""Choosing a level or a layer from a depth axis."""

from typing import NamedTuple

import numpy as np

from ibmtag.common.errors import InputError
from ibmtag.common.units import conversion, convertible
from ibmtag.fields.reading.axes import coordinate_of
from ibmtag.fields.reading.stores import Store, units_of


class Levels(NamedTuple):
    weights: dict[int, float]  # by index along the depth axis
    description: str = ""


def choose_levels(store: Store, dimension: str | None, wanted: tuple[float, ...] | None, where: str) -> Levels:
    coordinate = coordinate_of("depth", (dimension,) if dimension else (), store)
    if coordinate is None or (dimension is None and wanted is None):
        if wanted is not None:
            raise InputError(f"{where} has no depths to choose from. Remove the key `depth`.")
        return Levels({0: 1.0}, "first level" if dimension else "")
    units = units_of(coordinate)
    metres = conversion(units, "m")[0] if units and convertible(units, "m") else 1.0
    depths = np.abs(np.ravel(store.read(coordinate)).astype(float)) * metres
    order = np.argsort(depths)
    depths = depths[order]

    # A level stands for the water half-way to its neighbours.
    reach = max(np.diff(depths)[-1] / 2 if len(depths) > 1 else 0, 0.1 * depths[-1], 1)
    top = depths[0] - max(np.diff(depths)[0] if len(depths) > 1 else 0, 0.1 * depths[0], 10)
    bounds = np.concatenate([[max(top, 0)], (depths[:-1] + depths[1:]) / 2, [depths[-1] + reach]])
    if wanted is not None and not bounds[0] <= wanted[0] <= wanted[-1] <= bounds[-1]:
        raise InputError(
            f"{where} has depths from {depths[0]:g} to {depths[-1]:g} m, which do not reach "
            f"{' to '.join(f'{depth:g}' for depth in wanted)} m. Change `depth`."
        )
    if wanted is None or wanted[0] == wanted[-1]:
        level = int(np.abs(depths - (wanted[0] if wanted else 0)).argmin())
        return Levels({int(order[level]): 1.0}, f"level at {depths[level]:.4g} m")
    thickness = np.diff(np.clip(bounds, wanted[0], wanted[1]))
    weights = {int(index): float(weight) for index, weight in zip(order, thickness, strict=True) if weight > 0}
    return Levels(weights, f"mean of {len(weights)} levels from {wanted[0]:g} to {wanted[1]:g} m")
