"""What a simulation yields: sums over particles, from which every design and reference is a weighted sum."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ibmtag.common.grid import RegularGrid
from ibmtag.common.scores import ratio

SITE_BATCHES = 16
PATCH_BATCHES = 2
MAPPED_MONTHS = 12  # recapture maps cover at least this long at liberty, so the analysis can change without a new run
CAPTURE_EDGES = np.concatenate([[0], np.geomspace(1e-6, 1, 256)])

FATES = {
    "alive": "particles alive on the grid at the end of the column",
    "left": "particles that left by an open edge during the column",
    "caught": "particles caught during the column",
    "reported": "caught, times initial tag retention and reporting",
    "recaptured": "reported, times the share of tags not yet shed",
}
REGIONAL = {
    "recaptured": ("1", "tags returned from the region"),
    "caught": ("1", "particles caught in the region"),
    "dead": ("1", "particles that died naturally in the region"),
    "at_risk": ("day", "time spent alive in the region"),
}

EVENTS = {
    "name": ("1", "name of a release of the programme"),
    "group": ("1", "its group"),
    "cohort": ("1", "its period, counted from 0"),
    "time": ("s", "its time, from the start of 1970"),
    "lon": ("degrees_east", "its centre, if it has one"),
    "lat": ("degrees_north", "its centre, if it has one"),
    "area": ("1", "the region over which it is spread, if it has no centre"),
    "tags": ("1", "its tags"),
    "reference": ("1", "the region with which its mixing is judged; empty for the management region"),
}
LEFT_OUT = {"cause": "why releases of the programme were not simulated", "rows": "their rows", "tags": "their tags"}

# Every variable: dimensions, units, meaning. The `site` axis holds the study's sites and then its programme's groups.
# Their particles are dealt into batches that are independent samples. An event is one release of the programme.
# A patch is the unmarked fish that start in one 1-degree cell, on one side of the management region's border.
# A group is a site, the ideal release (the unmarked fish that start in the region), or the other unmarked fish.
# A stratum is one of the study's `regions`, or, last, everywhere else.
VARIABLES: dict[str, tuple[tuple[str, ...], str, str]] = {
    "site_particles": (("cohort", "site", "site_batch"), "1", "marked particles released"),
    "patch_particles": (("cohort", "patch", "patch_batch"), "1", "unmarked particles released"),
    **{f"site_{fate}": (("cohort", "site", "site_batch", "column"), "1", text) for fate, text in FATES.items()},
    **{f"patch_{fate}": (("cohort", "patch", "patch_batch", "column"), "1", text) for fate, text in FATES.items()},
    "patch_cell": (("patch",), "1", "index of the cell in which the patch starts"),
    "patch_in_region": (("patch",), "1", "1 if the patch starts in the management region"),
    "cell_lon": (("cell",), "degrees_east", "centre of a 1-degree cell"),
    "cell_lat": (("cell",), "degrees_north", "centre of a 1-degree cell"),
    "cell_sea": (("cell",), "1", "1 if the cell holds any sea"),
    "cell_sea_share": (("cell",), "1", "share of the cell that is sea"),
    "reached_edge": (("cohort", "group"), "1", "particles that reached the edge of the grid"),
    "map_cell": (("fished_cell",), "1", "index of a cell with recaptures"),
    "recapture_map": (("cohort", "release", "month", "fished_cell"), "1", "tags returned by month at liberty"),
    "capture_histogram": (
        ("cohort", "release", "period", "capture_bin"),
        "1",
        "particles alive at the start of the period, by their probability of capture in it",
    ),
    "stratum_particles": (("cohort", "group", "start_stratum"), "1", "particles released in the stratum"),
    **{
        f"stratum_{name}": (("cohort", "group", "start_stratum", "column", "stratum"), units, text)
        for name, (units, text) in REGIONAL.items()
    },
    "stratum_moved": (
        ("cohort", "group", "column", "start_stratum", "stratum"),
        "1",
        "particles alive at the end of the column, by stratum at its start and at its end",
    ),
    **{f"event_{name}": (("event",), units, text) for name, (units, text) in EVENTS.items()},
    "event_distance": (("event", "period"), "1", "distance between its chances of capture and its reference's"),
    **{f"omitted_{name}": (("omitted",), "1", text) for name, text in LEFT_OUT.items()},
}


class Fates(NamedTuple):
    """Sums over particles by origin. Columns before a cohort's release hold zero."""

    particles: NDArray[np.float64]  # (cohort, origin, batch); the rest are (cohort, origin, batch, column)
    alive: NDArray[np.float64]
    left: NDArray[np.float64]
    caught: NDArray[np.float64]
    reported: NDArray[np.float64]
    recaptured: NDArray[np.float64]

    def of_cohort(self, cohort: int) -> "Fates":
        return Fates(*(sums[cohort] for sums in self))


@dataclass(frozen=True)
class Tallies:
    """A Dataset of `VARIABLES`. The `release` axis is the sites and then the ideal release.

    A simulation without detail has no maps or histograms, and one without `regions` no stratum variables.
    """

    data: xr.Dataset

    @property
    def parts(self) -> int:
        """Columns per period. Cohort i is released at the start of column `i * parts`."""
        return self.data.sizes["column"] // self.data.sizes["period"]

    @property
    def cells(self) -> RegularGrid:
        """The 1-degree cells that the `cell` axis runs over, row by row."""
        lon, lat = np.unique(self.data["cell_lon"]), np.unique(self.data["cell_lat"])
        return RegularGrid(float(lon[0]) - 0.5, float(lat[0]) - 0.5, 1.0, 1.0, lon.size, lat.size)

    @property
    def share_at_edge(self) -> float:
        """Of the fish from the sites and the region; the other unmarked fish may well start beside the edge."""
        released = self.marked.particles.sum() + self.unmarked.particles[:, self.data["patch_in_region"] == 1].sum()
        return float(self.data["reached_edge"][:, :-1].sum() / max(released, 1))

    @cached_property
    def marked(self) -> Fates:
        """By site."""
        return self._fates("site")

    @cached_property
    def unmarked(self) -> Fates:
        """By patch."""
        return self._fates("patch")

    @cached_property
    def events(self) -> pd.DataFrame | None:
        """The releases of the programme, if one was simulated."""
        if "event_name" not in self.data:
            return None
        return pd.DataFrame({name: self.data[f"event_{name}"].values for name in EVENTS})

    @property
    def left_out(self) -> pd.DataFrame | None:
        """The releases of the programme that were not simulated, by cause, if there are any."""
        if "omitted_cause" not in self.data:
            return None
        return pd.DataFrame({name: self.data[f"omitted_{name}"].values for name in LEFT_OUT})

    def _fates(self, origin: str) -> Fates:
        return Fates(*(self.data[f"{origin}_{name}"].values for name in Fates._fields))


def capture_bin(probability: NDArray[np.float64]) -> NDArray[np.intp]:
    """The edges after the first are even in the logarithm, so no search is needed."""
    smallest, width = CAPTURE_EDGES[1], np.log(CAPTURE_EDGES[2] / CAPTURE_EDGES[1])
    position = 1 + np.log(np.maximum(probability, smallest / 2) / smallest) / width
    return np.clip(position, 0, CAPTURE_EDGES.size - 1).astype(np.intp)


def capture_distance(marked: NDArray[np.float64], reference: NDArray[np.float64]) -> NDArray[np.float64]:
    """Kolmogorov-Smirnov distances between histograms (..., bin) of the chance of capture.

    NaN where either has no fish, and where neither meets any fishing, which says nothing about mixing.
    """
    fished = marked[..., 1:].any(axis=-1) | reference[..., 1:].any(axis=-1)
    marked, reference = (ratio(sums, sums[..., -1:]) for sums in (marked.cumsum(-1), reference.cumsum(-1)))
    return np.where(fished, np.abs(marked - reference).max(axis=-1), np.nan)


def label(arrays: dict[str, NDArray]) -> xr.Dataset:
    variables = {}
    for name, values in arrays.items():
        dims, units, meaning = VARIABLES[name]
        variables[name] = xr.Variable(dims, values, {"units": units, "long_name": meaning})
    return xr.Dataset(variables)
