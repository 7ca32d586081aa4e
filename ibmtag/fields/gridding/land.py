"""The grid on which fish move, and its land."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError, warn
from ibmtag.common.grid import RegularGrid
from ibmtag.fields.catalog import HABITAT_PARTS, KINDS, MOVEMENT
from ibmtag.fields.gridding.extent import covering, one_cell, part_within
from ibmtag.fields.gridding.resampling import Frame, between
from ibmtag.fields.reading.field import Field, Source
from ibmtag.fields.reading.grid_settings import GridSettings

Mask = NDArray[np.bool_]

_GLOBE = RegularGrid(-180, -90, 1, 1, 360, 180)
_SHALLOW_SEA = 2  # in Ikamoana's masks


def lay_out(
    fields: Mapping[str, Field],
    habitat_matters: bool,
    land_value: float | None,
    own_land: bool,
    prefix: str,
    wanted: GridSettings | None = None,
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
    grid = _shared_area(
        finest,
        shaping + [maps[name] for name in ("natural_mortality",) if name in maps],
        wanted or GridSettings(),
        prefix,
    )

    land = np.zeros(grid.shape, bool)
    if mask := fields.get("land"):
        marked = _checked_land(mask, land_value, [maps[name] for name in ("u", "v") if name in maps], grid)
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
        field.read()  # to refuse wrong units and fill values at once
        gaps |= _always(field, np.isnan, grid)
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


def _shared_area(finest: RegularGrid, fields: Sequence[Field], wanted: GridSettings, prefix: str) -> RegularGrid:
    """The cells of `finest`, or of the wanted size, whose centres lie in every field and in the wanted area."""
    grid = finest
    if wanted.resolution:
        grid = covering((finest.west, finest.east, finest.south, finest.north), *wanted.resolution)
    within = part_within(grid, one_cell(wanted.area or (-180, 180, -90, 90)))
    if within is None and (wanted.area or wanted.resolution):
        raise InputError(
            f"{prefix}fields.grid: the fields cover {finest.bounds_text}, and have too few cells in this `area` and "
            "`resolution`. Change those."
        )
    grid = within or grid
    for field in fields:
        if (within := part_within(grid, field.lattice)) is None:
            raise InputError(_no_overlap(field, fields, grid))
        grid = within
    limits.require_within(grid.nx * grid.ny, limits.GRID_CELLS, f"{prefix}fields.grid: cells", "Use larger cells.")
    return grid


def _no_overlap(field: Field, fields: Sequence[Field], others: RegularGrid) -> str:
    invented, own = ([one for one in fields if one.built_in == kind] for kind in (True, False))
    if invented and own and not overlap(invented[0].lattice, own[0].lattice):
        return (
            f"{own[0].where} covers {own[0].lattice.bounds_text}, and does not overlap the built-in ocean "
            f"({invented[0].lattice.bounds_text}), from which [synthetic] takes the fields that you did not give: "
            f"{', '.join(one.name for one in invented)}. Remove [synthetic]."
        )
    return (
        f"{field.where} covers {field.lattice.bounds_text}, and does not overlap the other fields "
        f"({others.bounds_text}). Give fields of the same waters."
    )


def _always(field: Field, holds: Callable[[Frame], Mask], grid: RegularGrid) -> Mask:
    """Values are not yet checked, since any number may be stored on land."""
    assert isinstance(field.source, Source)
    found = np.ones(field.lattice.shape, bool)
    for frame in field.sampled_frames:
        if found.any():
            found &= holds(field.source.read(frame, 0, cellwise=True))
    return between(field.lattice, grid).apply(found, cellwise=True)


def _checked_land(mask: Field, land_value: float | None, currents: Sequence[Field], grid: RegularGrid) -> Mask:
    """The mask's land, on its own grid. The currents show whether it is the right way round."""
    values, to_grid = mask.read(), between(mask.lattice, grid)
    marked = land_in(mask, values, land_value)
    if mask.constant or mask.built_in or not currents:
        return marked
    idle = np.all([_always(field, lambda frame: ~(np.abs(frame) > 0), grid) for field in currents], axis=0)
    land, unknown = to_grid.apply(marked, cellwise=True), to_grid.apply(np.isnan(values), cellwise=True)
    evidence = ~(unknown & land)
    if not contradicts(land[evidence], idle[evidence]):
        zero = np.all([_always(field, lambda frame: frame == 0, grid) for field in currents], axis=0) & ~land
        if not idle.all() and has_patch(zero) and (share := zero.sum() / (~land).sum()) > 0.1:
            warn(f"{mask.where}: {share:.0%} of its sea has no current at all. Is that land, and the mask another's?")
        return marked
    fault = f"{mask.where} is upside down: the currents flow on its land, and not in its sea."
    if land_value is not None:
        raise InputError(f"{fault} Change `land_value`.")
    warn(f"{fault} The mask is taken the other way round; set `land_value` to confirm.")
    return land_in(mask, values, land_value, reverse=True)


def contradicts(land: Mask, idle: Mask) -> bool:
    """Whether most of a mask's land has currents, and most of its sea has none."""
    return bool(land.any() and not land.all() and idle[land].mean() < 0.25 and idle[~land].mean() > 0.75)


def has_patch(cells: Mask) -> bool:
    """Whether some square of four is marked. A current may be zero along a line, but not over an area."""
    return bool((cells[1:, 1:] & cells[1:, :-1] & cells[:-1, 1:] & cells[:-1, :-1]).any())


def land_in(mask: Field, values: Frame, land_value: float | None, reverse: bool = False) -> Mask:
    unknown = np.isnan(values)
    land_value = mask.land_value if land_value is None else land_value
    if land_value is not None:
        land = np.isclose(values, land_value, rtol=1e-6, atol=1e-4)  # a packed mask is not quite whole
    elif ((values >= 0) & (values <= 1) | (values == _SHALLOW_SEA) | unknown).all():
        land = (values >= 0.5) & (values != _SHALLOW_SEA)
    else:
        raise InputError(f"{mask.where} is not a mask of 1 on land and 0 at sea. Set `land_value` to what marks land.")
    # A mask that holds only land leaves the sea blank; any other leaves land blank.
    return land ^ reverse if (land | unknown).all() else (land ^ reverse) | unknown
