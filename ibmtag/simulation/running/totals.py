"""The exact sums of all chunks, laid out as labelled tallies."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibmtag.common.dates import DAY, to_datetime64
from ibmtag.simulation.planning.plan import Plan
from ibmtag.simulation.planning.zones import holds_sea
from ibmtag.simulation.running.sums import Partial, Sums
from ibmtag.simulation.tallies import CAPTURE_EDGES, EVENTS, FATES, LEFT_OUT, REGIONAL, Tallies, label


def assemble(plan: Plan, total: Partial, land: NDArray[np.bool_]) -> Tallies:
    lon, lat = np.meshgrid(plan.cells.lon, plan.cells.lat)
    arrays = {"cell_lon": lon.ravel(), "cell_lat": lat.ravel(), "reached_edge": _dense(plan, total, "reached_edge")}
    arrays["cell_sea"] = holds_sea(plan.cells, plan.grid, land).astype(np.int8)
    arrays |= _sites(plan, total) | _patches(plan, total) | _programme(plan, total)
    if plan.detail:
        arrays["map_cell"], arrays["recapture_map"] = _drop_empty(plan, total, "recapture_map", "recapture_map", 3)
        arrays["capture_histogram"] = _dense(plan, total, "capture_histogram")
    if plan.by_stratum:
        arrays |= {name: _dense(plan, total, name) for name in ("stratum_particles", "stratum_moved")}
        fates = _dense(plan, total, "stratum_fates", row=(len(REGIONAL),))
        arrays |= {f"stratum_{name}": fates[..., number] for number, name in enumerate(REGIONAL)}
        arrays["stratum_at_risk"] *= plan.longest_column / DAY
    for name, values in arrays.items():
        if name.endswith(("_reported", "_recaptured", "recapture_map")):
            values *= plan.study.tags.returned
    data = label(arrays)
    return Tallies(data.assign_coords(_coordinates(plan, data)))


def _sums(total: Partial, name: str, row: tuple[int, ...]) -> Sums:
    return total.get(name, Sums(np.zeros(0, np.int64), np.zeros((0, *row), np.int64)))


def _dense(plan: Plan, total: Partial, name: str, row: tuple[int, ...] = ()) -> NDArray[np.float64]:
    return _sums(total, name, row).dense(plan.shapes[name])


def _drop_empty(plan: Plan, total: Partial, name: str, shape_name: str, axis: int) -> tuple[NDArray, NDArray]:
    """The places along one axis that hold anything, and the dense array over only those."""
    keys, values = _sums(total, name, ())
    shape = list(plan.shapes[shape_name])
    indices = list(np.unravel_index(keys, shape))
    used, indices[axis] = np.unique(indices[axis], return_inverse=True)
    shape[axis] = used.size
    packed = np.ravel_multi_index(indices, shape) if keys.size else keys
    return used.astype(np.int32), Sums(np.asarray(packed), values).dense(tuple(shape))


def _by_fate(origin: str, fates: NDArray[np.float64]) -> dict[str, NDArray]:
    return {f"{origin}_{fate}": np.ascontiguousarray(fates[..., number, :]) for number, fate in enumerate(FATES)}


def _sites(plan: Plan, total: Partial) -> dict[str, NDArray]:
    shape = plan.shapes["site"]
    fates = _sums(total, "site_fates", (len(FATES), plan.study.time.columns)).dense(shape)
    return {"site_particles": _sums(total, "site_particles", ()).dense(shape), **_by_fate("site", fates)}


def _patches(plan: Plan, total: Partial) -> dict[str, NDArray]:
    patches, particles = _drop_empty(plan, total, "patch_particles", "patch", 1)
    _, fates = _drop_empty(plan, total, "patch_fates", "patch", 1)
    places = {"patch_cell": patches // 2, "patch_in_region": (patches % 2).astype(np.int8)}
    return {"patch_particles": particles, **places, **_by_fate("patch", fates)}


def _programme(plan: Plan, total: Partial) -> dict[str, NDArray]:
    if plan.events is None:
        return {}
    arrays = {f"event_{name}": plan.events[name].to_numpy() for name in EVENTS}
    if plan.left_out is not None and len(plan.left_out):
        arrays |= {f"omitted_{name}": plan.left_out[name].infer_objects().to_numpy() for name in LEFT_OUT}
    if plan.detail:
        sets = plan.mixing_sets.to_numpy()
        raised = total["mixing_distance"].dense((sets.max() + 1,))[sets]
        arrays["event_distance"] = np.where(raised > 0, raised - 1, np.nan)
    return arrays


def _coordinates(plan: Plan, data: xr.Dataset) -> dict[str, tuple]:
    time = plan.study.time
    sizes = {"cohort": time.cohorts, "period": time.periods, "column": time.columns, "month": data.sizes.get("month")}
    meanings = {
        "cohort": "release cohort",
        "period": "period",
        "column": "part of a period",
        "month": "month at liberty",
    }
    coordinates: dict[str, tuple] = {
        name: (name, np.arange(1, size + 1, dtype=np.int32), {"long_name": meanings[name], "units": "1"})
        for name, size in sizes.items()
        if size
    }
    ends = to_datetime64(plan.edges[1:])
    coordinates["column_end"] = ("column", ends, {"standard_name": "time", "long_name": "end of the column"})
    if plan.detail:
        meaning = {"long_name": "lowest capture probability of the bin", "units": "1"}
        coordinates["capture_bin"] = ("capture_bin", CAPTURE_EDGES, meaning)
    return coordinates
