"""Which variables of a file are coordinates, and of what."""

import re

import xarray as xr

from ibmtag.fields.reading.stores import Store, attribute, units_of

_NAMES = {
    "longitude": r"(nav_|geo|[tuv])?lon(g|s|gitudes?)?([_\d]\w*)?|x[tu]_ocean",
    "latitude": r"(nav_|geo|[tuv])?lat(s|itudes?)?([_\d]\w*)?|y[tu]_ocean",
    "time": r"(\w+_)?time(_counter|s|\d+)?|dates?|month|dayofyear",
    "depth": r"depth\w?|depth_\w+|z|z_?[tl]|zlev|(nav_)?lev|o?levels?|altitude|elevation|st_ocean|s_rho|s_w|sigma",
}
_DIRECTIONS = {"longitude": ("X", "e(ast)?"), "latitude": ("Y", "n(orth)?")}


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


def coordinate_of(axis: str, dimensions: tuple[str, ...], store: Store) -> xr.Variable | None:
    """The values of time or depth that lie on exactly these dimensions."""
    if dimensions and dimensions[0] in store.variables:
        own = store.variables[dimensions[0]]
        if is_a(axis, dimensions[0], own) and (units_of(own) or own.dtype.kind in "MO"):
            return own
    found = [name for name, one in store.variables.items() if one.dims == dimensions and is_a(axis, name, one)]
    return store.variables[min(found, key=len)] if found else None


def without_time(store: Store, variable: xr.Variable) -> xr.Variable:
    """Joining files gives even their positions and sea floor a time dimension."""
    times = [one for one in variable.dims if is_a("time", str(one), store.variables.get(str(one)))]
    return variable.isel(dict.fromkeys(times, 0)) if times and variable.size else variable
