"""The exact sums of all chunks, laid out as labelled tallies."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibmtag.common.dates import DAY, to_datetime64
from ibmtag.fields.gridding.resampling import area_means
from ibmtag.simulation.planning.plan import Plan
from ibmtag.simulation.running.sums import Partial, Sums
from ibmtag.simulation.tallies import CAPTURE_EDGES, EVENTS, FATES, LEFT_OUT, REGIONAL, Tallies, label


def assemble(plan: Plan, total: Partial, land: NDArray[np.bool_]) -> Tallies:
    lon, lat = np.meshgrid(plan.cells.lon, plan.cells.lat)
    arrays = {"cell_lon": lon.ravel(), "cell_lat": lat.ravel(), "reached_edge": _dense(plan, total, "reached_edge")}
    sea = area_means((~land).astype(np.float32), plan.grid, plan.cells).ravel()
    arrays |= {"cell_sea": (sea > 0).astype(np.int8), "cell_sea_share": sea}
    arrays |= _sites(plan, total) | _patches(plan, total) | _programme(plan, total)
    if plan.detail:
        arrays["map_cell"], sums, shape = _drop_empty(_sums(total, "recapture_map"), plan.shapes["recapture_map"], 3)
        arrays["recapture_map"] = sums.dense(shape)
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


def _sums(total: Partial, name: str, row: tuple[int, ...] = ()) -> Sums:
    return total.get(name, Sums(np.zeros(0, np.int64), np.zeros((0, *row), np.int64)))


def _dense(plan: Plan, total: Partial, name: str, row: tuple[int, ...] = ()) -> NDArray[np.float64]:
    return _sums(total, name, row).dense(plan.shapes[name])


def _drop_empty(sums: Sums, shape: tuple[int, ...], axis: int) -> tuple[NDArray, Sums, tuple[int, ...]]:
    """The places along one axis that hold anything, and the sums and their shape over only those."""
    indices = list(np.unravel_index(sums.keys, shape))
    used, indices[axis] = np.unique(indices[axis], return_inverse=True)
    shape = (*shape[:axis], used.size, *shape[axis + 1 :])
    packed = np.ravel_multi_index(indices, shape) if used.size else sums.keys
    return used.astype(np.int32), Sums(np.asarray(packed), sums.values), shape


def _by_fate(origin: str, fates: Sums, shape: tuple[int, ...]) -> dict[str, NDArray]:
    return {f"{origin}_{fate}": Sums(fates.keys, fates.values[:, n]).dense(shape) for n, fate in enumerate(FATES)}


def _sites(plan: Plan, total: Partial) -> dict[str, NDArray]:
    shape, fates = plan.shapes["site"], _sums(total, "site_fates", (len(FATES), plan.study.time.columns))
    return {"site_particles": _sums(total, "site_particles").dense(shape), **_by_fate("site", fates, shape)}


def _patches(plan: Plan, total: Partial) -> dict[str, NDArray]:
    patches, particles, shape = _drop_empty(total["patch_particles"], plan.shapes["patch"], 1)
    _, fates, _ = _drop_empty(total["patch_fates"], plan.shapes["patch"], 1)
    places = {"patch_cell": patches // 2, "patch_in_region": (patches % 2).astype(np.int8)}
    return {"patch_particles": particles.dense(shape), **places, **_by_fate("patch", fates, shape)}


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
