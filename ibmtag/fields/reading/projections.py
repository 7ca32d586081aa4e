"""Longitudes and latitudes for a grid that gives only its CF map projection."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.common.units import conversion, convertible
from ibmtag.fields.reading.stores import Store, attribute, units_of

_AXES = (("projection_y_coordinate", "grid_latitude"), ("projection_x_coordinate", "grid_longitude"))
_USUAL_NAMES = (("rlat", "rlon"), ("y", "x"))


def projected_dimensions(store: Store, variable: xr.Variable) -> tuple[str, str] | None:
    """The y and x dimensions, if they belong to a projection or a rotated pole."""
    own = [str(one) for one in variable.dims if one in store.variables]
    standard = {attribute(store.variables[one], "standard_name"): one for one in own}
    y, x = (next((standard[name] for name in names if name in standard), None) for names in _AXES)
    if y and x:
        return y, x
    mapping = store.variables.get(_mapping_name(variable))
    if mapping is None or attribute(mapping, "grid_mapping_name") in ("", "latitude_longitude"):
        return None
    named = {one.lower(): one for one in own if not units_of(store.variables[one]).startswith("degrees_")}
    return next(((named[y], named[x]) for y, x in _USUAL_NAMES if y in named and x in named), None)


def _mapping_name(variable: xr.Variable) -> str:
    return (attribute(variable, "grid_mapping") or variable.encoding.get("grid_mapping", "")).partition(":")[0]


def unproject(store: Store, variable: xr.Variable, dimensions: tuple[str, str], where: str) -> tuple[NDArray, NDArray]:
    import pyproj

    name = _mapping_name(variable)
    if name not in store.variables:
        raise InputError(
            f"{where} is on a projected grid, but has neither a grid_mapping nor longitudes and latitudes. Download "
            "those too, or name the model's grid file as `path` under [fields.grid]."
        )
    mapping, axes = store.variables[name], [store.variables[one] for one in dimensions]
    limits.require_within(axes[0].size * axes[1].size, limits.GRID_CELLS, f"{where}: grid cells", "Use a subset.")
    try:
        text = attribute(mapping, "crs_wkt", "proj4_string", "proj4", "proj4text")
        system = pyproj.CRS(text) if text else pyproj.CRS.from_cf(mapping.attrs)
        earth = system.source_crs if system.is_derived and system.is_geographic else system.geodetic_crs
        transform = pyproj.Transformer.from_crs(system, earth, always_xy=True).transform
    except (pyproj.exceptions.ProjError, KeyError, ValueError, TypeError) as error:
        raise InputError(
            f"{where}: its projection '{name}' cannot be read ({error!s:.100}). Add longitudes and latitudes to it."
        ) from None
    y, x = (store.read(axis).astype(float) for axis in axes)
    if system.is_projected:
        if not all(units_of(axis) and convertible(units_of(axis), "m") for axis in axes):
            raise InputError(f"{where}: {' and '.join(dimensions)} need units of length, such as m or km. Add them.")
        y_unit, x_unit = (
            conversion(units_of(one), "m")[0] / system.axis_info[0].unit_conversion_factor for one in axes
        )
        y, x = y * y_unit, x * x_unit
    return transform(*np.meshgrid(x, y))
