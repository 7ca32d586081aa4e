"""One answer however the work is cut up, and each frame read once."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ibmtag.common.grid import RegularGrid
from ibmtag.engine.accumulator import ZoneAccumulator
from ibmtag.simulation.running import particle_set as voyages
from ibmtag.simulation.running.frames import FrameCache
from tests.engine.oceans import DAY, busy_ocean, launch, ocean, scatter

GRID = RegularGrid(172, -5, 0.5, 0.5, 30, 20)
FIELDS = busy_ocean(GRID, "open")
LON, LAT = scatter(FIELDS, 1000)
EVERYONE = np.arange(1000)


def outcome(ids=EVERYONE, stops=(80,), **options):
    particle_set = launch(FIELDS, LON[ids], LAT[ids], ids=ids, shedding=1e-8, **options)
    accumulator = ZoneAccumulator(GRID, np.indices(GRID.shape)[0], GRID.ny, ids % 2, 2)
    for day in stops:
        particle_set.advance(day * DAY, accumulator)
    return np.array(
        [particle_set.lon, particle_set.lat, particle_set.alive, particle_set.recaptured, particle_set.left]
    ), accumulator.totals


def test_chunks_order_and_threads_change_no_bit():
    whole, totals = outcome()
    chunks = np.split(np.random.default_rng(0).permutation(1000), [1, 64, 129, 700])
    with ThreadPoolExecutor(3) as pool:
        parts = list(pool.map(outcome, chunks))
    assert np.array_equal(np.hstack([part for part, _ in parts]), whole[:, np.concatenate(chunks)])
    assert np.array_equal(sum(part for _, part in parts), totals)


def test_stops_and_windows_change_no_bit(monkeypatch):
    whole = outcome()[0]
    assert np.array_equal(outcome(stops=(0, 1, 7, 7, 80))[0], whole)
    monkeypatch.setattr(voyages, "WINDOW_BYTES", 1)
    assert np.array_equal(outcome()[0], whole)


@pytest.mark.parametrize("change", [{"seed": 2}, {"stream": 1}])
def test_the_seed_and_the_stream_are_used(change):
    assert (outcome(stops=[1], **change)[0][0] != outcome(stops=[1])[0][0]).all()


def test_an_interval_is_cut_into_equal_steps():
    long, exact = launch(FIELDS, LON, LAT), launch(FIELDS, LON, LAT, step=2.5 * DAY / 3)
    long.advance(2.5 * DAY)
    for third in (1, 2, 3):
        exact.advance(third * 2.5 * DAY / 3)
    assert np.array_equal(long.lon, exact.lon)


@pytest.mark.parametrize(("budget", "expected"), [(10**6, [0, 1, 2, 3]), (22_000, [0, 1, 2, 3] * 2)])
def test_frames_are_read_once_if_they_fit_and_never_past_the_end(budget, expected):
    fields, read = ocean(GRID), []
    frame = fields.movement.frame
    fields.movement.frame = lambda key: read.append(key) or frame(key)
    frames = FrameCache(fields, budget)
    for _ in range(2):
        voyages.ParticleSet(frames, [180], [0], ids=[0], seed=1, release=0, step=DAY).advance(30 * DAY)
    assert read == expected


def test_particles_that_are_kept_go_on_as_before():
    whole, thinned = launch(FIELDS, LON, LAT), launch(FIELDS, LON, LAT)
    thinned.advance(10 * DAY)
    thinned.keep(EVERYONE % 3 == 0)
    for particle_set in (whole, thinned):
        particle_set.advance(20 * DAY)
    assert np.array_equal([thinned.lon, thinned.caught], [whole.lon[::3], whole.caught[::3]])
