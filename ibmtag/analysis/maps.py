"""The rasters and outlines behind the report's maps, on the tallies' 1-degree cells."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import NDArray

from ibmtag.analysis.comparison import StudyTallies
from ibmtag.analysis.designs import Design
from ibmtag.analysis.recapture_areas import percent_in_denser_cells
from ibmtag.analysis.valid_areas import ValidArea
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


VARIABLES = {
    "design": (("design",), "1", "release design"),
    "model": (("model",), "1", "estimator"),
    "parameter": (("parameter",), "1", "estimated parameter, or all of them"),
    "area_months": (("area_months",), "1", "months at liberty over which recaptures are counted"),
    "expected_recaptures": (("design", "area_months", "cell"), "1", "expected recaptures of all cohorts"),
    "denser_percent": (
        ("design", "area_months", "cell"),
        "percent",
        "share of the recaptures that denser cells hold; the x% area is where this is under x",
    ),
    "valid_area": (("design", "model", "parameter", "cell"), "1", "1 in the largest area for which estimates hold"),
}


def recapture_map(experiment: StudyTallies, design: Design) -> NDArray[np.float64]:
    """Expected recaptures of all cohorts, shaped (months, cell)."""
    assert experiment.returns is not None
    data = experiment.tallies.data
    recaptures = np.zeros((experiment.returns.shape[2], data.sizes["cell"]))
    recaptures[:, data["map_cell"].values] = design.weigh(experiment.returns).sum(axis=0)
    return recaptures


def map_dataset(recaptures: Mapping[str, NDArray], months: Sequence[int], valid: Sequence[ValidArea]) -> xr.Dataset:
    rows = pd.DataFrame([area.row for area in valid])
    codes, labels = zip(*(pd.factorize(rows[axis]) for axis in ("design", "model", "parameter")), strict=True)
    expected = np.array([recaptures[design] for design in labels[0]])
    inside = np.zeros((*map(len, labels), expected.shape[-1]), np.int8)
    for area, *index in zip(valid, *codes, strict=True):
        inside[(*index, area.cells)] = 1
    arrays = (
        *(names.to_numpy(object) for names in labels),
        np.array(months),
        expected.astype(np.float32),
        percent_in_denser_cells(expected).astype(np.float32),
        inside,
    )
    return xr.Dataset(
        {
            name: (dims, values, {"units": units, "long_name": meaning})
            for (name, (dims, units, meaning)), values in zip(VARIABLES.items(), arrays, strict=True)
        }
    )
