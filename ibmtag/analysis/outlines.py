"""Sets of cells as polygons."""

from collections.abc import Iterable

import numpy as np
import shapely
from numpy.typing import NDArray

from ibmtag.common.grid import RegularGrid


def outlines(lattice: RegularGrid, cell_sets: Iterable[NDArray[np.intp]]) -> list[shapely.Geometry]:
    """Each set holds flat indices. One that occurs again, as the whole sea often does, is traced once."""
    keys = [np.sort(cells).astype(np.intp).tobytes() for cells in cell_sets]
    traced = {key: _trace(lattice, np.frombuffer(key, np.intp)) for key in set(keys)}
    return [traced[key] for key in keys]


def _trace(lattice: RegularGrid, cells: NDArray[np.intp]) -> shapely.Geometry:
    """Joining the border's edges into faces is far quicker than a union of the cells."""
    inside = np.zeros(lattice.shape, bool)
    inside.flat[cells] = True
    edges = []
    for axis, along in enumerate([(1, 0), (0, 1)]):
        starts = np.argwhere(np.diff(inside, axis=axis, prepend=False, append=False))[:, ::-1]
        edges.append(np.stack([starts, starts + along], axis=1))
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(np.concatenate(edges))))
    x, y = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(int).T
    area = shapely.multipolygons(faces[inside[y, x]])
    return shapely.transform(area, lattice.to_degrees, interleaved=False)
