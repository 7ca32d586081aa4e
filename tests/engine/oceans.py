"""Synthetic oceans written as functions of longitude and latitude, with no files or units in between."""

from types import SimpleNamespace

import numpy as np

from ibmtag.common.grid import EARTH_RADIUS
from ibmtag.fields.forcing import Blend, MovementFrame
from ibmtag.simulation.running.frames import FrameCache
from ibmtag.simulation.running.particle_set import ParticleSet

DAY = 86400.0
DEGREE = EARTH_RADIUS * np.pi / 180


def on_lattice(lattice, field, frame=0):
    """`field` is a number, an array, or a function of (lon, lat, frame number)."""
    values = field(*np.meshgrid(lattice.lon, lattice.lat), frame) if callable(field) else field
    return np.broadcast_to(values, lattice.shape).astype(np.float32)


def linear_blend(times, spacing):
    before, weight = np.divmod(times / spacing, 1)
    return Blend([(int(key), int(key) + 1) for key in before], np.column_stack([1 - weight, weight]))


def hazard(lattice, per_day, kind="fishing", reporting=1.0, spacing=10 * DAY):
    return SimpleNamespace(
        lattice=lattice,
        kind=kind,
        reporting=reporting,
        blend=lambda edges, release: linear_blend((edges[1:] + edges[:-1]) / 2, spacing),
        frame=lambda key: on_lattice(lattice, per_day, key) / np.float32(DAY),
    )


def ocean(grid, u=0, v=0, k=0, k_y=None, land=False, edge="closed", hazards=(), spacing=10 * DAY):
    fields = (u, v, k, k if k_y is None else k_y)
    movement = SimpleNamespace(
        blend=lambda times, release: linear_blend(times, spacing),
        frame=lambda key: MovementFrame(*(on_lattice(grid, field, key) for field in fields)),
    )
    return SimpleNamespace(
        grid=grid,
        land=on_lattice(grid, land) > 0,
        edge=edge,
        movement=movement,
        hazards=hazards,
        release_age=0,
        per_fish=(),
    )


def launch(fields, lon, lat, step=DAY, ids=None, seed=1, **options):
    lon, lat = np.broadcast_arrays(np.atleast_1d(lon), lat)
    ids = np.arange(lon.size) if ids is None else ids
    return ParticleSet(FrameCache(fields), lon, lat, ids=ids, seed=seed, release=0.0, step=step, **options)


def scatter(fields, count, seed=0):
    """Positions that are uniform per unit area of sea."""
    grid, rng = fields.grid, np.random.default_rng(seed)
    lon = rng.uniform(grid.west, grid.east, 3 * count)
    lat = np.degrees(np.arcsin(rng.uniform(*np.sin(np.radians([grid.south, grid.north])), 3 * count)))
    at_sea = np.flatnonzero(~grid.sample(fields.land, lon, lat, True))[:count]
    return lon[at_sea], lat[at_sea]


def census(grid, lon, lat):
    x, y = grid.to_cells(lon, lat)
    return np.bincount(y.astype(int) * grid.nx + x.astype(int), minlength=grid.nx * grid.ny).reshape(grid.shape)


def busy_ocean(grid, edge="closed"):
    """Everything at once, changing in space and time, with hazards on lattices of their own."""
    patch = type(grid)(grid.west + 2.3 - 360, grid.south + 1.1, 0.7, 0.9, 9, 6)
    return ocean(
        grid,
        u=lambda x, y, n: 0.4 * np.sin(y / 2 + n) + 0.1 * np.cos(x),
        v=lambda x, y, n: 0.3 * np.cos(x / 3 - n),
        k=lambda x, y, n: 6e3 + 5e3 * np.sin(x / 2 + n) * np.cos(y / 3),
        k_y=lambda x, y, n: 4e3 + 3e3 * np.cos(x / 3) * np.sin(y / 2 - n),
        land=lambda x, y, n: np.sin(1.3 * x) * np.sin(1.7 * y) > 0.7,
        edge=edge,
        hazards=[
            hazard(patch, lambda x, y, n: 0.2 * np.sin(x + y + n) ** 2, reporting=0.6),
            hazard(grid, lambda x, y, n: 0.01 * np.cos(x) ** 2, reporting=0.9),
            hazard(grid, lambda x, y, n: 0.01 + 0.005 * np.sin(y + n), "natural"),
        ],
    )
