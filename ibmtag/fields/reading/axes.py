"""Which dimension of a variable is longitude, latitude, time, age or depth."""

import re
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError, suggest
from ibmtag.fields.reading.settings import FieldSettings
from ibmtag.fields.reading.stores import Store, attribute, units_of

_NAMES = {
    "longitude": r"(nav_)?lon(g|s|gitudes?)?([_\d]\w*)?|x[tu]_ocean",
    "latitude": r"(nav_)?lat(s|itudes?)?([_\d]\w*)?|y[tu]_ocean",
    "time": r"(\w+_)?time(_counter|s|\d+)?|dates?|month|dayofyear",
    "depth": r"depth\w?|depth_\w+|z|zlev|lev|levels?|altitude|elevation|st_ocean",
}
_DIRECTIONS = {"longitude": ("X", "e(ast)?"), "latitude": ("Y", "n(orth)?")}
_REGRID = (
    "Regrid it to plain longitudes and latitudes first, for example with xESMF or `cdo remapbil`, and turn "
    "currents that follow the grid to east and north."
)


class Coordinate(NamedTuple):
    dimension: str
    values: NDArray


class Axes(NamedTuple):
    lon: Coordinate
    lat: Coordinate
    time: str | None
    age: str | None
    depth: str | None


def is_a(axis: str, name: str, variable: xr.Variable | None) -> bool:
    named = bool(re.fullmatch(_NAMES[axis], name.lower()))
    if variable is None:
        return named
    standard, letter, units = attribute(variable, "standard_name"), attribute(variable, "axis"), units_of(variable)
    if axis == "time":
        return named or standard == "time" or letter == "T" or " since " in units or variable.dtype.kind == "M"
    if axis == "depth":
        return named or standard == "depth" or letter == "Z" or bool(attribute(variable, "positive"))
    own_letter, direction = _DIRECTIONS[axis]
    if standard.startswith(("grid_", "projection_")):
        return False
    in_degrees = units.lower().startswith("deg") and (letter or name.upper()) == own_letter
    return named or standard == axis or in_degrees or bool(re.fullmatch(f"degrees?[ _]?{direction}", units.lower()))


def is_coordinate(name: str, variable: xr.Variable) -> bool:
    return variable.dims == (name,) or any(is_a(axis, name, variable) for axis in _DIRECTIONS)


def find_axes(store: Store, name: str, settings: FieldSettings) -> Axes:
    variable, where = store.variables[name], f"{store.label}: '{name}'"
    lon, lat = (_horizontal(axis, store, variable, where) for axis in _DIRECTIONS)
    if lon.dimension == lat.dimension:
        raise InputError(f"{where} is a list of points, not a grid. {_REGRID}")
    limits.require_within(lon.values.size * lat.values.size, limits.GRID_CELLS, f"{where}: grid cells", "Use a subset.")
    sizes = {str(dimension): size for dimension, size in variable.sizes.items()}
    free = [dimension for dimension in sizes if dimension not in (lon.dimension, lat.dimension)]

    def claim(axis: str, wanted: str | None) -> str | None:
        if wanted is not None and wanted not in free:
            raise InputError(f"{where} has no dimension '{wanted}' to use as {axis}. {suggest(wanted, free or sizes)}")
        fitting = [wanted] if wanted else [one for one in free if _fits(axis, one, store)]
        if not fitting:
            return None
        free.remove(longest := max(fitting, key=sizes.__getitem__))
        return longest

    age = claim("age", settings.age.dimension) if settings.age else None
    time = claim("time", settings.time.dimension)
    age, depth = age or claim("age", None), claim("depth", None)
    for dimension in free:
        if sizes[dimension] != 1:
            raise InputError(
                f"{where} has {sizes[dimension]} values along '{dimension}', which is not known as time, age or depth. "
                f'Add time = {{ dimension = "{dimension}", start = 2008-01-15, every = "1 month" }} with your dates, '
                f'or age = {{ dimension = "{dimension}", units = "month" }}, or keep one value in the file.'
            )
    if 0 in sizes.values():
        raise InputError(f"{where} is empty. Check the dates and area of the download.")
    return Axes(lon, lat, time, age, depth)


def _fits(axis: str, dimension: str, store: Store) -> bool:
    if axis == "age":
        return dimension.lower() == "age"
    return is_a(axis, dimension, store.variables.get(dimension)) or coordinate_of(axis, (dimension,), store) is not None


def coordinate_of(axis: str, dimensions: tuple[str, ...], store: Store) -> xr.Variable | None:
    """The values of time or depth that lie on exactly these dimensions."""
    if dimensions and dimensions[0] in store.variables:
        own = store.variables[dimensions[0]]
        if is_a(axis, dimensions[0], own) and (units_of(own) or own.dtype.kind in "MO"):
            return own
    found = [name for name, one in store.variables.items() if one.dims == dimensions and is_a(axis, name, one)]
    return store.variables[min(found, key=len)] if found else None


def _horizontal(axis: str, store: Store, variable: xr.Variable, where: str) -> Coordinate:
    found = {name: one for name, one in store.variables.items() if one.ndim in (1, 2) and is_a(axis, name, one)}
    own = [name for name, one in found.items() if set(one.dims) <= set(variable.dims)]
    if not own:  # the field does not vary along this axis
        own = [name for name, one in found.items() if one.dims == (name,)]
    if not own:
        raise InputError(
            f"{where} has no {axis} among its dimensions ({', '.join(map(str, variable.dims))}). Name that "
            f"coordinate '{axis}' and give it in degrees. If the grid is projected or rotated: {_REGRID}"
        )
    coordinate = found[min(own, key=lambda name: (found[name].ndim, found[name].dims != (name,)))]
    limits.require_within(coordinate.size, limits.GRID_CELLS, f"{where}: grid cells", "Use a subset.")
    values = store.read(coordinate)
    if values.dtype.kind not in "iuf" or values.size == 0:
        raise InputError(f"{where} has no numbers for {axis}. Check the area of the download.")
    if re.fullmatch(r"degrees?[ _](w(est)?|s(outh)?)", units_of(coordinate).lower()) and (values > 0).any():
        raise InputError(
            f"{where} has its {axis} in {units_of(coordinate)}, so its sign is in doubt. Give it in degrees_east or "
            "degrees_north, with west and south negative."
        )
    if values.ndim == 1:
        return Coordinate(str(coordinate.dims[0]), values)
    for dimension, lines in zip(coordinate.dims, (values.T, values), strict=True):
        with np.errstate(all="ignore"):
            if np.abs(lines - lines[0]).max() < 1e-4 < np.ptp(lines[0]):
                return Coordinate(str(dimension), lines[0])
    raise InputError(f"{where} is on a curvilinear grid: its {axis} changes along both dimensions. {_REGRID}")
