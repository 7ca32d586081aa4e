"""The grid on which fish move, and its land."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.common.grid import RegularGrid
from ibmtag.fields.catalog import HABITAT_PARTS, KINDS, MOVEMENT
from ibmtag.fields.gridding.resampling import between
from ibmtag.fields.reading.field import Field, Source
from ibmtag.fields.reading.stores import attribute

Mask = NDArray[np.bool_]

_GLOBE = RegularGrid(-180, -90, 1, 1, 360, 180)
_SHALLOW_SEA = 2  # in Ikamoana's masks


def lay_out(
    fields: Mapping[str, Field], habitat_matters: bool, land_value: float | None, own_land: bool, prefix: str
) -> tuple[RegularGrid, Mask]:
    """The finest grid among the fields that move fish, over the area that they share."""
    maps = {name: field for name, field in fields.items() if not field.constant}
    moving = [maps[name] for name in MOVEMENT if name in maps]
    habitat = [maps[name] for name in ("habitat", *HABITAT_PARTS) if name in maps and habitat_matters]
    shaping = moving + habitat + [maps[name] for name in ("land",) if name in maps]
    shaping = (
        shaping
        or [maps[name] for name in ("density", "habitat", "natural_mortality", "fishing_mortality") if name in maps][:1]
    )
    shaping += [field for name, field in maps.items() if name not in KINDS]  # a user's own fields
    finest = min((field.lattice for field in shaping), key=_cell_size, default=_GLOBE)
    grid = _shared_area(finest, shaping + [maps[name] for name in ("natural_mortality",) if name in maps], prefix)

    land = np.zeros(grid.shape, bool)
    if mask := fields.get("land"):
        marked = _marked_land(mask, land_value)
        land |= between(mask.lattice, grid).apply(marked, cellwise=True)
        for field in maps.values():
            if field is not mask and _cell_size(field.lattice) <= _cell_size(mask.lattice):
                same = field.lattice == mask.lattice
                field.land = (
                    marked
                    if same
                    else mask.lattice.sample(marked, field.lattice.lon, field.lattice.lat[:, None], False)
                )
    # A coarse habitat does not blunt the coast of finer currents.
    gaps = np.zeros(grid.shape, bool)
    for field in moving + [one for one in habitat if not moving or _cell_size(one.lattice) <= _cell_size(grid)]:
        gaps |= between(field.lattice, grid).apply(_always_missing(field), cellwise=True)
    if not own_land:
        land |= gaps
    elif (share := (gaps & ~land).sum() / max((~land).sum(), 1)) > 0.1:
        warn(f"{prefix}fields.land: {share:.0%} of its sea has no movement data, and takes the nearest values.")
    if land.all():
        raise InputError(f"{prefix}fields: every cell is land or missing. Check the files, `depth` and the land mask.")
    return grid, land


def overlap(one: RegularGrid, other: RegularGrid) -> bool:
    east_of_one = (other.west - one.west) % 360
    across = east_of_one < one.east - one.west or 360 - east_of_one < other.east - other.west
    return across and one.south < other.north and other.south < one.north


def _cell_size(lattice: RegularGrid) -> float:
    return round(float(np.log(lattice.dlon * lattice.dlat)), 2)


def _shared_area(finest: RegularGrid, fields: Sequence[Field], prefix: str) -> RegularGrid:
    """The cells of `finest` whose centres lie in every field, and not on a pole."""
    across, down = np.ones(finest.nx, bool), np.abs(finest.lat) < 90 - 1e-6
    for field in fields:
        x, y = field.lattice.to_cells(finest.lon + 1e-9, finest.lat)
        across &= (x <= field.lattice.nx + 1e-6) | field.lattice.wraps
        down &= (y >= -1e-6) & (y <= field.lattice.ny + 1e-6)
        if across.sum() < 2 or down.sum() < 2:
            raise InputError(f"{field.where} does not overlap the other fields. Give fields of the same waters.")
    first, count = 0, finest.nx
    if not across.all():  # the longest run, which on a global grid may cross the seam
        inside = np.concatenate([[False], across, across & finest.wraps, [False]])
        starts, ends = np.flatnonzero(np.diff(inside)).reshape(-1, 2).T
        first, count = int(starts[(ends - starts).argmax()]), int((ends - starts).max())
    west, south = finest.west + first * finest.dlon, finest.south + int(down.argmax()) * finest.dlat
    return replace(finest, west=west, south=south, nx=count, ny=int(down.sum()))


def _always_missing(field: Field) -> Mask:
    """Cells with no value in the first, middle and last frames. Passing gaps, such as ice or cloud, are not land."""
    missing = np.isnan(field.read())
    last = max(len(field.timeline.times) - 1, 0)
    for index in {last // 2, last} - {0}:
        if missing.any():
            missing &= np.isnan(field.read(index))
    return missing


def _marked_land(mask: Field, land_value: float | None) -> Mask:
    values = mask.read()
    unknown = np.isnan(values)
    if land_value is None and isinstance(mask.source, Source):
        land_value = 0 if attribute(mask.source.frames[0][0].variable, "standard_name") == "sea_binary_mask" else None
    if land_value is not None:
        land = values == np.float32(land_value)
    elif ((values >= 0) & (values <= 1) | (values == _SHALLOW_SEA) | unknown).all():
        land = (values >= 0.5) & (values != _SHALLOW_SEA)
    else:
        raise InputError(f"{mask.where} is not a mask of 1 on land and 0 at sea. Set `land_value` to what marks land.")
    # A mask that holds only land leaves the sea blank; any other leaves land blank.
    return land if (land | unknown).all() else land | unknown
