"""Terrain-following levels, whose depths differ from cell to cell."""

import re
from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.fields.reading.axes import Axes
from ibmtag.fields.reading.coordinates import without_time
from ibmtag.fields.reading.positions import at_roms_points
from ibmtag.fields.reading.stores import Store, attribute

Map = NDArray[np.float32]

_FORMS = re.compile(r"ocean_(sigma_coordinate|s_coordinate(?:_g[12])?)(_at_w_location)?")


def follows_terrain(dimension: str, coordinate: xr.Variable | None) -> bool:
    standard = "" if coordinate is None else attribute(coordinate, "standard_name")
    return dimension in ("s_rho", "s_w") or bool(_FORMS.fullmatch(standard))


def terrain_levels(
    store: Store, axes: Axes, count: int, wanted: tuple[float, ...] | None, where: str
) -> tuple[dict[int, float | Map], str]:
    """The weight of each level in each cell, and a description. Depths count from a sea surface at rest."""
    assert axes.depth
    own = store.variables.get(axes.depth)
    s = np.asarray(store.read(own), float) if own is not None else np.zeros(0)
    if s.size != count or not (np.abs(s) <= 1).all():  # ROMS counts its layers from the sea floor
        s = np.linspace(-1, 0, count) if axes.depth == "s_w" else (np.arange(count) + 0.5) / count - 1
    s = -np.abs(s)
    order = np.argsort(-s)
    steps = np.abs(np.diff(s[order])) if count > 1 else np.array([0.1])
    has_surface, has_floor = -s.max() <= 1.01 * steps[0], 1 + s.min() <= 1.01 * steps[-1]
    if wanted is None:
        if not has_surface:
            warn(f"{where} lacks the levels near the surface. Its highest, at s = {s.max():.2f} of -1, is used.")
        return {int(order[0]): 1.0}, "top terrain-following level"

    floor, depth_of = _level_depths(store, axes, s, where)
    depths = [depth_of(int(order[0]))]
    if not has_surface and (depths[0] > wanted[0]).any():
        raise InputError(
            f"{where} lacks the levels near the surface: its highest lies {np.nanmin(depths):.0f} to "
            f"{np.nanmax(depths):.0f} m deep. Remove `depth`, or give a file with all the levels."
        )
    bottom = floor if has_floor else depth_of(int(order[-1]))
    weights: dict[int, float | Map] = {}
    above, here = None, depths[0]
    for rank, level in enumerate(order.tolist()):
        below = depth_of(int(order[rank + 1])) if rank + 1 < count else None
        weight = np.nan_to_num(_weight(above, here, below, bottom, wanted[0], wanted[-1]))
        if weight.any():
            weights[level] = weight.astype(np.float32)
        above, here = here, here if below is None else below
    if not weights:
        raise InputError(f"{where} is nowhere deeper than {np.nanmax(bottom):.0f} m. Change `depth`.")
    if wanted[0] == wanted[-1]:
        return weights, f"at {wanted[0]:g} m, between terrain-following levels"
    return weights, f"mean of terrain-following levels from {wanted[0]:g} to {wanted[1]:g} m"


def _weight(above: Map | None, here: Map, below: Map | None, bottom: Map, top: float, base: float) -> NDArray:
    if top < base:  # a level stands for the water half-way to its neighbours
        upper, lower = 0 if above is None else (above + here) / 2, bottom if below is None else (here + below) / 2
        return np.clip(lower, top, base) - np.clip(upper, top, base)
    with np.errstate(divide="ignore", invalid="ignore"):
        rising = 1 if above is None else (top - above) / (here - above)
        falling = 1 if below is None else (below - top) / (below - here)
    return np.clip(np.minimum(rising, falling), 0, 1) * (top <= bottom)


def _level_depths(store: Store, axes: Axes, s: NDArray, where: str) -> tuple[Map, Callable[[int], Map]]:
    """The sea floor, and a level's depths, by CF's formulas. Terms that the file does not name go by ROMS's names."""
    own = store.variables.get(str(axes.depth), xr.Variable((), 0))
    named = dict(re.findall(r"(\w+): *(\w+)", attribute(own, "formula_terms") or own.encoding.get("formula_terms", "")))

    def term(key: str, *usual: str, size: int | None = None) -> xr.Variable | None:
        for name in named.get(key, ""), *usual:
            if name in store.variables:
                found = without_time(store, store.variables[name])
            elif name in store.attributes:
                found = xr.Variable("k", np.ravel(store.attributes[name]))
            else:
                continue
            if size in (None, found.size) and found.dtype.kind in "iuf":
                return found
        return None

    def needed(found: xr.Variable | None, what: str) -> xr.Variable:
        if found is None:
            raise InputError(
                f"{where} has terrain-following levels, whose depths need {what}, which the file lacks. Name a file "
                "that has it as `path` under [fields.grid], or remove `depth` to use the top level."
            )
        return found

    def number(key: str, name: str) -> float:
        return float(store.read(needed(term(key, name, size=1), f"'{name}'")).item())

    floor = _sea_floor(store, needed(term("depth", "h"), "the depth of the sea floor, 'h'"), axes, where)
    form = found[1] if (found := _FORMS.fullmatch(attribute(own, "standard_name"))) else ""
    if form == "sigma_coordinate":
        return floor, lambda level: np.float32(-s[level]) * floor
    stretching = term("C", *(("Cs_w",) if axes.depth == "s_w" else ("Cs_r", "Cs_rho")), size=len(s))
    if stretching is None and form == "s_coordinate":
        a, b = max(number("a", "theta_s"), 1e-6), number("b", "theta_b")
        curve = (1 - b) * np.sinh(a * s) / np.sinh(a) + b * (np.tanh(a * (s + 0.5)) / (2 * np.tanh(a / 2)) - 0.5)
    else:
        curve = store.read(needed(stretching, "the stretching of the levels, 'Cs_r'")).astype(float)
    critical = number("depth_c", "hc")
    second = form.endswith("g2") or store.attributes.get("VertCoordType") == "NEW"
    if second or (not form.endswith("g1") and term("", "Vtransform") is not None and number("", "Vtransform") == 2):
        even, stretched = floor * critical / (critical + floor), floor**2 / (critical + floor)
    else:
        even, stretched = np.full_like(floor, critical), floor - critical
    return floor, lambda level: -(even * s[level] + stretched * curve[level]).astype(np.float32)


def _sea_floor(store: Store, floor: xr.Variable, axes: Axes, where: str) -> Map:
    sizes = dict(zip((axes.lat.dimension, axes.lon.dimension), axes.shape, strict=True))
    if set(floor.dims) == set(sizes):
        return np.abs(store.read(floor.transpose(*sizes))).astype(np.float32)
    if set(floor.dims) == {"eta_rho", "xi_rho"}:
        depths = np.abs(store.read(floor.transpose("eta_rho", "xi_rho"))).astype(np.float32)
        return np.maximum(at_roms_points(depths, sizes, where), np.nanmin(depths))
    raise InputError(f"{where}: the sea floor is not on its grid, so its levels have no depths. Remove `depth`.")
