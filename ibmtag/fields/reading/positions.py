"""The true longitude and latitude of each of a variable's values."""

import re
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError, warn
from ibmtag.fields.gridding.mesh import to_degrees, to_vectors
from ibmtag.fields.reading.coordinates import is_a, without_time
from ibmtag.fields.reading.projections import projected_dimensions, unproject
from ibmtag.fields.reading.stores import Store, attribute, units_of

CURVILINEAR_CELLS = 20_000_000  # more than a global model of 1/12 degree has

_AXES = ("longitude", "latitude")
_ACROSS = re.compile(r"x|x[i_]\w*|x[hqtu]|n?i|nx|[nr]?lon\w*", re.IGNORECASE)  # names of a grid's x dimension
_ROMS_FACES = ("xi_u", "xi_psi", "eta_v", "eta_psi")
_POINT = re.compile(r"^([tuv])l|_(t|u|v|c|rho)$", re.IGNORECASE)
_NEAREST_POINTS = {"u": ("u", "c", ""), "v": ("v", "u", "c", ""), "t": ("t", "rho", "")}
_NOMINAL = re.compile(r"[xy][tu]_ocean|[xy][hq]")
_BIPOLAR = 65  # degrees north, beyond which MOM's global grids leave their nominal axes


class Coordinate(NamedTuple):
    """On a curvilinear grid, both coordinates have values on (y, x); longitude takes the x dimension."""

    dimension: str
    values: NDArray
    descends: bool = False  # a curvilinear grid's own x or y falls along the dimension


def find_positions(store: Store, name: str, where: str) -> tuple[Coordinate, Coordinate]:
    """Maps of positions come before axes, which may be nominal. Maps that are only axes repeated become axes."""
    variable = store.variables[name]
    own = _maps(store, name, tuple(map(str, variable.dims)), where)
    if own is None and (dimensions := _roms_dimensions(variable)):
        centres = _maps(store, "", ("eta_rho", "xi_rho"), where)
        own = centres and _on_roms_faces(*centres, variable, dimensions, where)
    if own is None and (dimensions := projected_dimensions(store, variable)):
        own = _coordinates(store, dimensions, *unproject(store, variable, dimensions, where))
    if own:
        return own
    lon, lat = (_axis(axis, store, variable, where) for axis in _AXES)
    if lon.dimension == lat.dimension:
        raise InputError(
            f"{where} is a list of points or an unstructured mesh, not a grid. Regrid it to plain longitudes and "
            "latitudes first, for example with xESMF or `cdo remapdis`."
        )
    limits.require_within(lon.values.size * lat.values.size, limits.GRID_CELLS, f"{where}: grid cells", "Use a subset.")
    _require_true_axes(store, variable, lat, where)
    return lon, lat


def _maps(store: Store, name: str, dimensions: tuple[str, ...], where: str) -> tuple[Coordinate, Coordinate] | None:
    """Of several pairs, the one that the variable names; or else that of its kind of point, as ULONG is for UVEL."""
    named = _named_coordinates(store.variables[name]) if name else []
    points = _NEAREST_POINTS.get(name[:1].lower(), _NEAREST_POINTS["t"])

    def rank(other: str) -> tuple[bool, int, int]:
        point = "".join(found.groups("")).lower() if (found := _POINT.search(other)) else ""
        return other not in named, (*points, point).index(point), len(other)

    chosen = []
    for axis in _AXES:
        found = {other: without_time(store, one) for other, one in store.variables.items() if is_a(axis, other, one)}
        fitting = [
            other
            for other, one in found.items()
            if one.ndim == 2 and set(one.dims) <= set(dimensions) and units_of(one).lower()[:3] in ("", "deg", "rad")
        ]
        if not fitting:
            return None
        chosen.append(found[min(fitting, key=rank)])
    if set(chosen[0].dims) != set(chosen[1].dims):
        return None
    y, x = (one for one in dimensions if one in chosen[0].dims)
    if _is_across(store, y) and not _is_across(store, x):
        y, x = x, y
    lon, lat = (_degrees(axis, store, one.transpose(y, x), where) for axis, one in zip(_AXES, chosen, strict=True))
    return _coordinates(store, (y, x), lon, lat)


def _coordinates(
    store: Store, dimensions: tuple[str, str], lon: NDArray, lat: NDArray
) -> tuple[Coordinate, Coordinate] | None:
    """None if the maps hold no positions at all."""
    y, x = dimensions
    if _repeats(lon) and _repeats(lat.T) and (not x.startswith("xi_") or (lon[0, 1] - lon[0, 0]) % 360 < 180):
        return Coordinate(x, lon[0]), Coordinate(y, lat[:, 0])
    if _repeats(lon.T) and _repeats(lat) and not x.startswith("xi_"):  # ROMS's u is along xi even if that is north
        return Coordinate(y, lon[:, 0]), Coordinate(x, lat[0])
    limits.require_within(lon.size, CURVILINEAR_CELLS, f"{store.label}: cells of a curvilinear grid", "Use a subset.")
    # A model that skips blocks of land leaves their positions blank, or 0 or -1.
    blank = (lon == lat) & np.isin(lon, (0, -1))
    unknown = (blank & (blank.sum() > 1)) | ~((np.abs(lon) <= 720) & (np.abs(lat) <= 90.01))
    if unknown.all() or min(lon.shape) < 2:
        return None
    falls = [one in store.variables and _descends(store.read(store.variables[one])) for one in dimensions]
    return Coordinate(x, np.where(unknown, np.nan, lon), falls[1]), Coordinate(
        y, np.where(unknown, np.nan, lat), falls[0]
    )


def _repeats(lines: NDArray) -> bool:
    with np.errstate(all="ignore"):
        return bool(np.abs(lines - lines[0]).max() < 1e-4 < np.ptp(lines[0]))


def _descends(values: NDArray) -> bool:
    return values.ndim == 1 and values.dtype.kind in "iuf" and bool((values[1:] < values[:-1]).all())


def _is_across(store: Store, dimension: str) -> bool:
    own = store.variables.get(dimension)
    return bool(_ACROSS.fullmatch(dimension)) or (own is not None and attribute(own, "axis") == "X")


def _named_coordinates(variable: xr.Variable) -> list[str]:
    return (attribute(variable, "coordinates") or str(variable.encoding.get("coordinates") or "")).split()


def _roms_dimensions(variable: xr.Variable) -> tuple[str, str] | None:
    y, x = (next((str(one) for one in variable.dims if str(one).startswith(start)), "") for start in ("eta_", "xi_"))
    return (y, x) if y and x else None


def _on_roms_faces(
    lon: Coordinate, lat: Coordinate, variable: xr.Variable, dimensions: tuple[str, str], where: str
) -> tuple[Coordinate, Coordinate]:
    """For files whose u and v have no positions of their own."""
    sizes = {one: variable.sizes[one] for one in dimensions}
    y, x = dimensions
    if lon.values.ndim == 2:
        east, north = to_degrees(at_roms_points(to_vectors(lon.values, lat.values), sizes, where))
    else:
        east = at_roms_points(np.unwrap(lon.values.astype(float), period=360), {x: sizes[x]}, where)
        north = at_roms_points(lat.values.astype(float), {y: sizes[y]}, where)
    return Coordinate(x, east), Coordinate(y, north)


def at_roms_points(values: NDArray, sizes: dict[str, int], where: str) -> NDArray:
    """Values at ROMS's cell centres, taken to the points of the last dimensions, `sizes`. Face i follows cell i."""
    for axis, (dimension, size) in enumerate(sizes.items(), -len(sizes)):
        spare = size - values.shape[axis]
        if abs(spare) > (dimension in _ROMS_FACES):
            raise InputError(f"{where}: '{dimension}' does not fit the rho points. Cut all the dimensions alike.")
        if dimension in _ROMS_FACES:
            lines = np.moveaxis(values, axis, 0)
            lines = np.concatenate([2 * lines[:1] - lines[1:2], lines, 2 * lines[-1:] - lines[-2:-1]])
            values = np.moveaxis(((lines[:-1] + lines[1:]) / 2)[int(spare < 1) :][:size], 0, axis)
    return values


def _axis(axis: str, store: Store, variable: xr.Variable, where: str) -> Coordinate:
    found = {name: one for name, one in store.variables.items() if one.ndim in (1, 2) and is_a(axis, name, one)}
    own = [name for name, one in found.items() if set(one.dims) <= set(variable.dims)]
    if not own:  # the field does not vary along this axis
        own = [name for name, one in found.items() if one.dims == (name,)]
    if not own:
        raise InputError(
            f"{where} has no {axis} among its dimensions ({', '.join(map(str, variable.dims))}). Name that "
            f"coordinate '{axis}' and give it in degrees, or name the model's grid file as `path` under [fields.grid]."
        )
    coordinate = found[min(own, key=lambda name: (found[name].ndim, found[name].dims != (name,)))]
    values = _degrees(axis, store, coordinate, where)
    if values.ndim == 1:
        return Coordinate(str(coordinate.dims[0]), values)
    for dimension, lines in zip(coordinate.dims, (values.T, values), strict=True):
        if _repeats(lines):
            return Coordinate(str(dimension), lines[0])
    raise InputError(
        f"{where} has no usable map of {axis}s. Give both longitude and latitude for each cell, in degrees."
    )


def _degrees(axis: str, store: Store, coordinate: xr.Variable, where: str) -> NDArray:
    limits.require_within(coordinate.size, limits.GRID_CELLS, f"{where}: grid cells", "Use a subset.")
    values, units = store.read(coordinate), units_of(coordinate)
    if values.dtype.kind not in "iuf" or values.size == 0:
        raise InputError(f"{where} has no numbers for {axis}. Check the area of the download.")
    if re.fullmatch(r"degrees?[ _](w(est)?|s(outh)?)", units.lower()) and (values > 0).any():
        raise InputError(
            f"{where} has its {axis} in {units}, so its sign is in doubt. Give it in degrees_east or "
            "degrees_north, with west and south negative."
        )
    return np.degrees(values) if units.lower().startswith("rad") else values


def _require_true_axes(store: Store, variable: xr.Variable, lat: Coordinate, where: str) -> None:
    """MOM's axes look like longitude and latitude, but its true positions are in a file of their own."""
    absent = [name for name in _named_coordinates(variable) if name not in store.variables]
    absent = [name for name in absent if any(is_a(axis, name, None) for axis in _AXES)]
    own = store.variables.get(lat.dimension)
    nominal = own is not None and "nominal" in attribute(own, "long_name").lower()
    remedy = "Name the model's grid file (MOM's static file) as `path` under [fields.grid]."
    true = f"its true positions, {' and '.join(absent)}, are not in the file" if absent else "has no true positions"
    if _NOMINAL.fullmatch(lat.dimension) and (absent or nominal) and lat.values.max() > _BIPOLAR:
        raise InputError(f"{where} has only nominal axes, which are wrong in the Arctic, and {true}. {remedy}")
    if nominal or (absent and _NOMINAL.fullmatch(lat.dimension)) or any(name.startswith("geo") for name in absent):
        warn(f"{where} has only nominal axes, and {true}. The axes are used, so the grid must be regular. {remedy}")
