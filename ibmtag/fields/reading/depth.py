"""Choosing a level or a layer from a depth axis."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.common.units import conversion, convertible
from ibmtag.fields.reading.axes import Axes
from ibmtag.fields.reading.coordinates import coordinate_of
from ibmtag.fields.reading.stores import Store, attribute, units_of
from ibmtag.fields.reading.terrain import Map, follows_terrain, terrain_levels


class Levels(NamedTuple):
    weights: Mapping[int, float | Map]  # by index along the depth axis
    description: str = ""


def choose_levels(store: Store, variable: str, axes: Axes, wanted: tuple[float, ...] | None, where: str) -> Levels:
    dimension = axes.depth
    if dimension and follows_terrain(dimension, store.variables.get(dimension)):
        return Levels(*terrain_levels(store, axes, store.variables[variable].sizes[dimension], wanted, where))
    coordinate = coordinate_of("depth", (dimension,) if dimension else (), store)
    if coordinate is None or (dimension is None and wanted is None):
        if wanted is not None:
            raise InputError(f"{where} has no depths to choose from. Remove the key `depth`.")
        return Levels({0: 1.0}, "first level" if dimension else "")
    depths = np.abs(np.ravel(store.read(coordinate)).astype(float))
    metres = _metres(coordinate, dimension or "", depths)
    if metres is not None:
        return _fixed_levels(depths * metres, wanted, where)
    if wanted is not None:
        raise InputError(
            f"{where} has levels ({depths.min():g} to {depths.max():g}) that are not depths. Remove `depth` to use the "
            "top level, or give that axis the units 'm' if it is in metres."
        )
    rising = attribute(coordinate, "positive").lower() == "up" and (store.read(coordinate) >= 0).all()
    top = int(depths.argmax() if rising else depths.argmin())
    if len(depths) > 1 and not attribute(coordinate, "positive"):
        warn(f"{where} has levels that are not depths. Level {depths[top]:g} is taken to be the surface.")
    return Levels({top: 1.0}, f"level {depths[top]:g}, which is not a depth")


def _metres(coordinate: xr.Variable, dimension: str, values: NDArray) -> float | None:
    """In one unit of the axis. None for levels that are numbers, fractions or densities."""
    units = units_of(coordinate)
    if attribute(coordinate, "standard_name").startswith(("ocean_", "model_level")):
        return None
    if units:
        pressure = 1.0 if units.lower() in ("dbar", "decibar", "decibars", "db") else None
        return conversion(units, "m")[0] if pressure is None and convertible(units, "m") else pressure
    numbered = values.min() in (0, 1) and (np.abs(np.diff(values)) == 1).all()
    return None if "depth" not in dimension.lower() and len(values) > 1 and (numbered or values.max() <= 1) else 1.0


def _fixed_levels(depths: NDArray, wanted: tuple[float, ...] | None, where: str) -> Levels:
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
