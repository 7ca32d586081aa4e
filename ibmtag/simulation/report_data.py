"""What the report draws behind the results: mean fields, outlines and a few tracks. It is stored with them."""

import math
from collections import defaultdict
from collections.abc import Hashable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibmtag.common.dates import MONTH, to_datetime64
from ibmtag.common.grid import RegularGrid
from ibmtag.engine.random_numbers import uniforms
from ibmtag.fields import Fields
from ibmtag.fields.forcing import Blend
from ibmtag.simulation.planning.plan import Plan
from ibmtag.simulation.planning.programme import release_distribution
from ibmtag.simulation.planning.seeding import cells_touching, density_distribution, site_distribution
from ibmtag.simulation.running.frames import FrameCache
from ibmtag.simulation.running.particle_set import ParticleSet
from ibmtag.study import Study

MAP_CELLS = 300_000
MOMENTS = 48  # at which fishing is sampled for its mean
MOVEMENT_MOMENTS = 6
TRACKED_FISH = 600
TRACK_POINTS = 180
TRACK_STREAM = 2**31  # beyond those of the cohorts


def mean_fields(study: Study, fields: Fields) -> xr.Dataset:
    """Means over the study, as the first cohort meets them, and the outlines of the regions."""
    canvas = _canvas(fields)
    lon, lat = np.meshgrid(canvas.lon, canvas.lat)
    land = fields.grid.sample(fields.land, lon, lat, True).astype(bool)
    start, end = study.time.edges[[0, -1]]

    def raster(values: NDArray, units: str, meaning: str) -> tuple:
        at_sea = np.where(land, np.nan, values).astype(np.float32)
        return ("map_lat", "map_lon"), at_sea, {"units": units, "long_name": meaning}

    def on_canvas(values: NDArray) -> NDArray:
        return fields.grid.sample(values, lon, lat, np.nan)

    rates = {"fishing": np.zeros(canvas.shape), "natural": np.zeros(canvas.shape)}
    for hazard in fields.hazards:
        moments = _midpoints(start, end, MOMENTS if hazard.kind == "fishing" else MOVEMENT_MOMENTS)
        weights = _mean_weights([hazard.blend(np.array([moment, moment + 1]), start) for moment in moments])
        mean = sum((weight * hazard.frame(key) for key, weight in weights.items()), np.zeros(hazard.lattice.shape))
        rates[hazard.kind] += hazard.lattice.sample(mean, lon, lat, 0) * MONTH
    weights = _mean_weights([fields.movement.blend(_midpoints(start, end, MOVEMENT_MOMENTS), start)])
    u, v, kx, ky = np.sum([weight * np.array(fields.movement.frame(key)) for key, weight in weights.items()], axis=0)
    density = fields.density_at(start, start)
    regions = (study.region, *study.regions)
    outlines = np.array([region.geometry.wkt for region in regions], object)
    return xr.Dataset(
        {
            "field_land": (("map_lat", "map_lon"), land.astype(np.int8), {"units": "1", "long_name": "1 on land"}),
            "field_fishing": raster(rates["fishing"], "1/month", "mean fishing mortality"),
            "field_natural": raster(rates["natural"], "1/month", "mean natural mortality"),
            "field_u": raster(on_canvas(u), "m s-1", "mean eastward current and taxis"),
            "field_v": raster(on_canvas(v), "m s-1", "mean northward current and taxis"),
            "field_diffusivity": raster(on_canvas((kx + ky) / 2), "m2 s-1", "mean diffusivity"),
            "field_density": raster(on_canvas(density / density.max()), "1", "relative density at the first release"),
            "outline_wkt": ("outline", outlines, {"long_name": "the management region, then the study's regions"}),
        },
        coords={
            "map_lon": ("map_lon", canvas.lon, {"units": "degrees_east", "standard_name": "longitude"}),
            "map_lat": ("map_lat", canvas.lat, {"units": "degrees_north", "standard_name": "latitude"}),
        },
    )


def _canvas(fields: Fields) -> RegularGrid:
    """The fields' grid, finer where fishing is finer, and coarser where it is huge."""
    grid = fields.grid
    finest = min([grid.dlon] + [hazard.lattice.dlon for hazard in fields.hazards])
    scale = min(round(grid.dlon / finest), math.sqrt(MAP_CELLS / (grid.nx * grid.ny)))
    scale = math.floor(scale) if scale >= 1 else scale
    nx, ny = max(round(grid.nx * scale), 2), max(round(grid.ny * scale), 2)
    return RegularGrid(grid.west, grid.south, grid.dlon * grid.nx / nx, grid.dlat * grid.ny / ny, nx, ny)


def _midpoints(start: float, end: float, count: int) -> NDArray[np.float64]:
    return start + (np.arange(count) + 0.5) * (end - start) / count


def _mean_weights(blends: list[Blend]) -> dict[Hashable, float]:
    items = sum(len(blend.keys) for blend in blends)
    mean: dict[Hashable, float] = defaultdict(float)
    for blend in blends:
        for keys, weights in zip(blend.keys, blend.weights, strict=True):
            for key, weight in zip(keys, weights, strict=True):
                if weight:
                    mean[key] += float(weight) / items
    return mean


def sample_tracks(plan: Plan, fields: Fields, frames: FrameCache) -> xr.Dataset:
    """A few fish of the first cohort, from the sites in turn, or else the programme's first releases or the region."""
    study, grid = plan.study, fields.grid
    start, end = plan.edges[[0, -1]]
    distributions = [
        distribution
        for site in study.sites[:TRACKED_FISH]
        if (distribution := site_distribution(site, grid, fields.land))
    ]
    marked = plan.releases[plan.releases.origin == "site"]
    if not distributions and len(marked):
        start = float(marked.time.iloc[0])
        first = marked[marked.time == start][:TRACKED_FISH]
        distributions = [release_distribution(row, fields, study) for row in first.itertuples()]
    if not distributions:
        near = cells_touching(study.region, grid)
        distributions = [density_distribution(fields.density_at(start, start) * near, grid, near)]
    each = TRACKED_FISH // len(distributions)
    ids = np.arange(each * len(distributions), dtype=np.uint32)
    draws = uniforms(study.seed, TRACK_STREAM, ids, 0).reshape(len(distributions), each, 2)
    lon, lat = np.hstack(
        [distribution.place(ids[:each], each, own) for distribution, own in zip(distributions, draws, strict=True)]
    )
    step = study.time.step.seconds
    particle_set = ParticleSet(
        frames, lon, lat, ids=ids, seed=study.seed, stream=TRACK_STREAM, release=start, step=step
    )
    times = np.append(np.arange(start, end, step * math.ceil((end - start) / step / TRACK_POINTS)), end)
    points = []
    for time in times:
        particle_set.advance(time)
        points.append(
            np.array([particle_set.lon, particle_set.lat, particle_set.alive, particle_set.caught], np.float32)
        )
    meanings = {
        "track_lon": ("degrees_east", "longitude of a sample fish"),
        "track_lat": ("degrees_north", "latitude of a sample fish"),
        "track_survival": ("1", "probability that it is alive"),
        "track_recapture": ("1", "probability that it has been caught"),
    }
    tracks = {
        name: (("trajectory", "obs"), values, {"units": units, "long_name": meaning})
        for (name, (units, meaning)), values in zip(meanings.items(), np.stack(points, axis=-1), strict=True)
    }
    site = (ids // each).astype(np.int32)
    return xr.Dataset(
        {
            **tracks,
            "track_site": ("trajectory", site, {"units": "1", "long_name": "index of its release site"}),
            "track_time": (
                "obs",
                to_datetime64(times),
                {"standard_name": "time", "long_name": "time along the sample tracks"},
            ),
        }
    )
