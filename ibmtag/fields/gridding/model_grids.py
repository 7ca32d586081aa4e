"""Ocean models' own grids: staggered, curvilinear, or with land stored as zero."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.common.grid import RegularGrid
from ibmtag.fields.gridding import currents
from ibmtag.fields.gridding.currents import Currents, Mask, Stagger
from ibmtag.fields.gridding.curvilinear import MeshMap, lattice_for
from ibmtag.fields.gridding.land import contradicts, has_patch, land_in
from ibmtag.fields.gridding.mesh import Mesh, to_vectors
from ibmtag.fields.gridding.resampling import GridMap
from ibmtag.fields.reading.axes import Axes
from ibmtag.fields.reading.depth import Levels
from ibmtag.fields.reading.field import Field, Source
from ibmtag.fields.reading.horizontal import to_lattice
from ibmtag.fields.reading.settings import FieldTables

_PAIRS = (("u", "v"), ("taxis_u", "taxis_v"), ("drift_u", "drift_v"))
_MANY = 0.01  # of the cells: more zeros than rounding would give
_NEGLIGIBLE_TURN = np.radians(0.5)


@dataclass(eq=False)
class _FileGrid:
    """The cells of one grid in the files, which several fields may share."""

    shape: tuple[int, ...]
    places: Mesh | tuple[NDArray, NDArray]  # or the longitudes and latitudes of a rectilinear grid
    lattice: RegularGrid
    to_lattice: MeshMap | GridMap
    land: Mask | None = None

    def holds(self, places: Mesh | tuple[NDArray, NDArray]) -> bool:
        if isinstance(places, Mesh) or isinstance(self.places, Mesh):
            return isinstance(places, Mesh) and isinstance(self.places, Mesh) and self.places.matches(places)
        return all(
            one.shape == other.shape and np.allclose(one, other, rtol=0, atol=0.05 * np.abs(np.diff(one)).min())
            for one, other in zip(self.places, places, strict=True)
        )


def put_on_regular_grids(fields: dict[str, Field], tables: FieldTables, open_edge: bool) -> None:
    """Replace each field that needs it by one with east and north components on a regular grid, and blank on land."""
    _ModelGrids(fields, tables, open_edge).arrange()


class _ModelGrids:
    def __init__(self, fields: dict[str, Field], tables: FieldTables, open_edge: bool) -> None:
        self.fields, self.tables, self.open_edge = fields, tables, open_edge
        self.sources = {
            name: field.source
            for name, field in fields.items()
            if isinstance(field.source, Source) and not field.built_in
        }
        self.grids: list[_FileGrid] = []
        self.cells: dict[str, _FileGrid] = {}

    def arrange(self) -> None:
        # Scalars come first, since they lie at the true centres of the cells.
        for name in self.sources:
            if not any(name in pair for pair in _PAIRS):
                self.cells[name] = self._cells_at(_places(self.sources[name].axes), name)
        for pair in _PAIRS:
            self._arrange_pair(*pair)
        mask = self.cells.get("land")
        if mask and mask.land is None:
            mask.land = self._marked_land()
        for name, cells in self.cells.items():
            self._finish(name, cells)

    def _cells_at(self, places: Mesh | tuple[NDArray, NDArray], name: str) -> _FileGrid:
        for cells in self.grids:
            if cells.holds(places):
                return cells
        where = self.fields[name].where
        if isinstance(places, Mesh):
            lattice = lattice_for(places, self.tables.grid, where)
            for other in self.grids:  # such as the corners of the same cells
                if isinstance(other.places, Mesh) and _alike(other.lattice, lattice):
                    lattice = other.lattice
            self.grids.append(_FileGrid(places.shape, places, lattice, MeshMap(places, lattice)))
        else:
            self.grids.append(_FileGrid((len(places[1]), len(places[0])), places, *to_lattice(*places, where)))
        return self.grids[-1]

    def _arrange_pair(self, east: str, north: str) -> None:
        names = [name for name in (east, north) if name in self.sources]
        curvilinear = any(self.sources[name].axes.curvilinear for name in names)
        found = self._centres(east, north) if len(names) == 2 else None
        if found is None:
            for name in names:
                if curvilinear and self._stated_direction(name) is not False:
                    raise InputError(
                        f"{self.fields[name].where} follows a curvilinear grid, and can be turned to east and north "
                        f"only if {east} and {north} come from the same grid, dates and `depth`. If it already points "
                        'east or north, set directions = "east-north" under [fields.grid].'
                    )
                self.cells[name] = self._cells_at(_places(self.sources[name].axes), name)
            return
        places, stagger = found
        cells = self.cells[east] = self.cells[north] = self._cells_at(places, east)
        pair = Currents(self.sources[east], self.sources[north], stagger)
        if east == "u":
            pair = self._with_land(pair, cells, of_a_model=curvilinear or stagger is not None)
        turn = self._turn(cells.places, east, stagger) if isinstance(cells.places, Mesh) else None
        if stagger or turn:
            pair = pair._replace(turn=turn, land=cells.land)
            notes = ["moved from the faces of cells to their centres"] * bool(stagger)
            notes += ["turned to east and north"] * bool(turn)
            self._change(east, *notes, component=pair.east)
            self._change(north, *notes, component=pair.north)

    def _centres(self, east: str, north: str) -> tuple[Mesh | tuple[NDArray, NDArray], Stagger | None] | None:
        """The cells that two components share, if they do."""
        one, other = self.fields[east], self.fields[north]
        u, v = self.sources[east].axes, self.sources[north].axes
        depths = {self.tables.given[name].depth if name in self.tables.given else None for name in (east, north)}
        if not (
            len(depths) == 1
            and np.array_equal(one.timeline.times, other.timeline.times)
            and np.array_equal(one.ages, other.ages)
            and np.abs(np.subtract(u.shape, v.shape)).max() <= 1
        ):
            return None
        if not (u.curvilinear or v.curvilinear):
            if np.array_equal(u.lon.values, v.lon.values) and np.array_equal(u.lat.values, v.lat.values):
                return _places(u), None
            stagger = currents.stagger_of(currents.axis_offsets(u, v))
            return ((v.lon.values, u.lat.values), stagger) if stagger else None
        of_u, of_v = _mesh(u), _mesh(v)
        if of_u.matches(of_v):
            return of_u, None
        stagger = currents.stagger_of(currents.mesh_offsets(of_u, of_v))
        return (currents.centres_between(of_u, of_v, stagger), stagger) if stagger else None

    def _stated_direction(self, name: str) -> bool | None:
        directions = self.tables.grid.directions
        return directions == "grid" if directions else currents.follows_grid(self.sources[name])

    def _turn(self, mesh: Mesh, name: str, stagger: Stagger | None) -> tuple[NDArray, NDArray] | None:
        follows = True if stagger and not self.tables.grid.directions else self._stated_direction(name)
        if follows is False:
            return None
        axes, where = self.sources[name].axes, self.fields[name].where
        heading = mesh.heading() + np.pi * axes.lon.descends
        if follows is None and np.nanmax(np.abs(np.angle(np.exp(1j * heading)))) > _NEGLIGIBLE_TURN:
            warn(
                f"{where} does not say which way it points, and is taken to follow the grid's x axis. Set `directions` "
                'under [fields.grid] to "grid" to confirm, or to "east-north".'
            )
        if mesh.is_mirrored() and axes.lon.descends == axes.lat.descends:
            warn(f"{where}: its grid is mirrored. x is taken to run along '{axes.lon.dimension}', with y to its left.")
        return np.cos(heading).astype(np.float32), np.sin(heading).astype(np.float32)

    def _with_land(self, pair: Currents, cells: _FileGrid, of_a_model: bool) -> Currents:
        """Find the cells' land, from their mask and from currents that are always exactly zero."""
        mask, where = self.fields.get("land"), self.fields["u"].where
        idle, zero, moves = np.ones(cells.shape, bool), np.zeros(cells.shape, bool), np.zeros(2, bool)
        for frame in self.fields["u"].sampled_frames:
            speeds = pair.speeds(frame)
            greatest = np.fmax(*speeds)
            idle, zero = idle & ~(greatest > 0), zero | (greatest == 0)
            moves |= [(speed > 0).any() for speed in speeds]
            if not (of_a_model or mask or has_patch(idle & zero)):
                return pair
        if self.cells.get("land") is cells:
            marked = self._marked_land()
            cells.land = self._marked_land(reverse=True) if contradicts(marked, idle) else marked
        still = idle & zero
        if not moves.any() or not (of_a_model or still.any()) or (mask and mask.constant):
            return pair
        has_mask = mask is not None and not mask.built_in
        if of_a_model:
            cells.land = still if cells.land is None else cells.land | still
        elif not has_mask:
            # Where land is blank, or one component is zero throughout, zeros may well be meant.
            if not _zeros_are_land(still, bool(moves.all()) and not (idle & ~zero).any(), where):
                return pair
            cells.land = still
            for name in "u", "v":
                self._change(name, land=still)
        note = ["cells that never have a current are land"] * bool(still.any() and not has_mask)
        for name in "u", "v":
            self._change(name, *note, zero_is_floor=True)
        return pair._replace(u=self.sources["u"], v=self.sources["v"])

    def _marked_land(self, reverse: bool = False) -> Mask:
        given = self.tables.land.land_value if self.tables.land else None
        return land_in(self.fields["land"], self.sources["land"].stored(), given, reverse)

    def _finish(self, name: str, cells: _FileGrid) -> None:
        source, regridding = self.sources[name], cells.to_lattice
        if name == "temperature" and source.missing is None:
            values = source._replace(levels=_deepest(source)).stored()
            zero = values == source.frames[0][0].offset
            if zero.mean() > _MANY and has_patch(zero) and np.nanmin(values) < np.nanmax(values):
                self._change(name, "0 is taken as no data", missing=0.0)
        if name != "land" and (source.component or isinstance(regridding, MeshMap) or regridding.interpolates):
            self._change(name, land=cells.land)
        if isinstance(regridding, MeshMap):
            ny, nx = cells.shape
            self._change(name, f"regridded from a curvilinear grid of {nx} by {ny} cells")
            if name == "diffusivity_x":
                warn(f"{self.fields[name].where} is taken as east and west, not as along the grid's x axis.")
            if name == "u" and self.open_edge and regridding.coverage < 0.95 and not cells.lattice.wraps:
                warn(
                    f"{self.fields[name].where}: cells beyond the model's own boundary are land, so fish cannot leave "
                    'there although edge = "open". Set an `area` under [fields.grid] that lies inside the model.'
                )
        if source.component or isinstance(regridding, MeshMap):
            self._change(name, to_lattice=regridding)
            self.fields[name].lattice = cells.lattice

    def _change(self, name: str, *notes: str, **changes: Any) -> None:
        source = self.sources[name] = self.sources[name]._replace(**changes)
        self.fields[name] = replace(self.fields[name], source=source, notes=(*self.fields[name].notes, *notes))


def _zeros_are_land(still: Mask, likely: bool, where: str) -> bool:
    if not has_patch(still):
        return False
    found = f"{where}: u and v are always 0 in {still.mean():.1%} of the cells"
    if likely:
        warn(f"{found}, which are taken as land. If they are sea, add land = 0 under [fields].")
    elif still.mean() > _MANY:
        warn(f"{found}, which are taken as sea. If they are land, give a mask as [fields.land].")
    return likely


def _deepest(source: Source) -> Levels:
    """Only the level that has the most land."""
    return source.levels._replace(weights={list(source.levels.weights)[-1]: 1.0})


def _places(axes: Axes) -> Mesh | tuple[NDArray, NDArray]:
    return _mesh(axes) if axes.curvilinear else (axes.lon.values, axes.lat.values)


def _mesh(axes: Axes) -> Mesh:
    return Mesh(to_vectors(axes.lon.values, axes.lat.values if axes.curvilinear else axes.lat.values[:, None]))


def _alike(one: RegularGrid, other: RegularGrid) -> bool:
    edges = np.diff([[grid.west, grid.east, grid.south, grid.north] for grid in (one, other)], axis=0)
    return abs(one.dlat / other.dlat - 1) < 0.15 and bool((np.abs(edges) < 3 * max(one.dlon, one.dlat)).all())
