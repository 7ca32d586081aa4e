"""Plane shapes with continuous longitudes, from corners in any convention."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.affinity import translate

from ibmtag.common import limits
from ibmtag.common.errors import InputError, warn


def require_vertices(count: int, source: str) -> None:
    limits.require_within(count, limits.POLYGON_VERTICES, f"{source}: vertices", "Simplify the outline.")


def box(west: float, east: float, south: float, north: float) -> shapely.Polygon:
    """The box runs eastward from `west`, across the date line if need be."""
    width = east - west if east >= west else (east - west) % 360
    if not (-90 <= south < north <= 90 and 0 < width <= 360 and max(abs(west), abs(east)) <= 540):
        raise InputError(
            f"box [{west:g}, {east:g}, {south:g}, {north:g}] encloses no area on Earth. "
            "Give [west, east, south, north], with south below north and both within 90 degrees."
        )
    return shapely.box(west, south, west + width, north)


def polygon(rings: Sequence[Any], source: str, geojson: bool = False) -> shapely.Polygon:
    """From an outline and its holes."""
    outline, *holes = (_continuous(_corners(ring, source), source, geojson) for ring in rings)
    for hole in holes:
        hole[:, 0] -= 360 * np.floor((hole[:, 0].mean() - outline[:, 0].min()) / 360)
    shape = shapely.Polygon(outline, holes)
    if not shape.is_valid:
        # A ring that only touches itself, as GIS exports often do, keeps its area when it is mended.
        mended = shapely.make_valid(shape, method="structure", keep_collapsed=False)
        if not shape.area or abs(mended.area - shape.area) > 1e-6 * shape.area:
            raise InputError(
                f"{source}: the outline crosses itself or encloses nothing ({shapely.is_valid_reason(shape)}). "
                "List the corners in order around the region."
            )
        return mended
    return shape


def _corners(ring: Any, source: str) -> NDArray[np.float64]:
    try:
        corners = np.array([corner[:2] for corner in ring], dtype=float)
    except (TypeError, ValueError, KeyError, OverflowError):
        corners = np.empty(0)
    if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3:
        raise InputError(f"{source}: an outline needs three or more corners. Write each as [lon, lat].")
    wrong = ~((np.abs(corners[:, 0]) <= 540) & (np.abs(corners[:, 1]) <= 90 + 1e-6))
    if wrong.any():
        lon, lat = corners[wrong][0]
        raise InputError(
            f"{source}: [{lon:g}, {lat:g}] is not a position. Give degrees (WGS 84) as [lon, lat], longitude first."
        )
    return np.vstack([corners, corners[:1]])


def _continuous(ring: NDArray[np.float64], source: str, geojson: bool) -> NDArray[np.float64]:
    """Undo the jumps where a ring crosses the seam of its convention, as from 170 to -170 or from 350 to 10."""
    lon = ring[:, 0]
    steps = np.diff(lon)
    signed = np.abs(lon).max() <= 180 + 1e-6
    jumps = np.abs(steps) > (180 if signed else 270)  # 100 to 290 is the width of the Pacific, and no jump
    if geojson and signed:  # the standard cuts shapes at the date line, so an edge that ends there does not cross it
        on_seam = np.abs(lon) >= 180 - 1e-6
        jumps &= ~(on_seam[:-1] | on_seam[1:]) | (jumps & ~(on_seam[:-1] | on_seam[1:])).any()
    for chosen in (jumps & (np.abs(steps) < 360 - 1e-6), jumps):  # -180 to 180 is all the way round, or no way
        turns = np.concatenate([[0], np.cumsum(-np.sign(steps) * chosen)])
        if turns[-1] == 0:
            if geojson and chosen.any():
                at = int(np.argmax(chosen))
                warn(
                    f"{source}: the edge from longitude {lon[at]:g} to {lon[at + 1]:g} was taken the short way round. "
                    "If it goes the long way, add a corner half way along."
                )
            return np.column_stack([lon + 360 * (turns - turns.min()), ring[:, 1]])
    return ring


def joined(parts: Sequence[shapely.Geometry]) -> shapely.Polygon | shapely.MultiPolygon:
    """The union, with parts moved by whole turns so that together they span the fewest degrees."""
    if len(parts) == 1:
        return parts[0]
    bounds = shapely.bounds(parts)
    order = np.argsort(bounds[:, 0] % 360)
    west = bounds[order, 0] % 360
    reach = np.maximum.accumulate(west + bounds[order, 2] - bounds[order, 0])
    gaps = west - np.maximum(np.concatenate([[-np.inf], reach[:-1]]), reach[-1] - 360)
    start = bounds[order[np.argmax(gaps)], 0]
    turns = np.floor((bounds[:, 0] - start) / 360)
    return shapely.union_all([translate(part, -360 * turn) for part, turn in zip(parts, turns, strict=True)])


def split_at_date_line(shape: shapely.Geometry) -> list[shapely.Geometry]:
    """Pieces that each lie between -180 and 180."""
    west, _, east, _ = shape.bounds
    first = int((west + 180) // 360)
    turns = range(first, max(int(np.ceil((east + 180) / 360)), first + 1))
    if len(turns) == 1:
        return list(shapely.get_parts(translate(shape, -360 * first)))
    cuts = (translate(shape, -360 * turn).intersection(shapely.box(-180, -91, 180, 91)) for turn in turns)
    dimensions = shapely.get_dimensions(shape)
    parts = (part for cut in cuts for part in shapely.get_parts(cut))
    return [part for part in parts if not part.is_empty and shapely.get_dimensions(part) == dimensions]
