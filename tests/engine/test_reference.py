import numpy as np
import pytest

from ibmtag.common.grid import RegularGrid
from ibmtag.engine import random_numbers
from ibmtag.engine.random_numbers import uniforms
from tests.engine.oceans import DAY, busy_ocean, launch, scatter
from tests.engine.reference import Reference, threefry

REGIONAL = RegularGrid(172, 40, 0.5, 0.4, 30, 24)
GLOBAL = RegularGrid(-180, -10, 1, 1, 360, 12)


@pytest.mark.parametrize(("grid", "edge"), [(REGIONAL, "closed"), (REGIONAL, "open"), (GLOBAL, "closed")])
def test_same_tracks_and_fates_from_the_same_draws(grid, edge):
    fields = busy_ocean(grid, edge)
    lon, lat = scatter(fields, 30_000)
    near_date_line = np.flatnonzero(abs(lon) > 172)[:500]
    lon, lat = lon[near_date_line], lat[near_date_line]
    fast, slow = launch(fields, lon, lat, seed=7, stream=3), Reference(fields, lon, lat, seed=7, stream=3)
    fast.advance(15 * DAY)
    slow.run(15, DAY)

    apart = np.hypot(*(np.array(grid.to_cells(fast.lon, fast.lat)) - slow.position))
    same = (apart < 1e-3) | (slow.left > 0)
    for fate in ("alive", "caught", "dead", "left", "reported"):
        same &= abs(getattr(fast, fate) - getattr(slow, fate)) < 1e-6
    # Rounding can send a particle to the other side of a corner or of a kink in K.
    assert same.mean() > 0.99
    assert np.array_equal(fast.reached_edge[same], slow.reached_edge[same])
    assert slow.reached_edge.sum() > 20


@pytest.mark.parametrize(
    ("key", "counter", "expected"),
    [
        ((0, 0), (0, 0), (0x6B200159, 0x99BA4EFE)),
        ((0xFFFFFFFF, 0xFFFFFFFF), (0xFFFFFFFF, 0xFFFFFFFF), (0x1CB996FC, 0xBB002BE7)),
        ((0x13198A2E, 0x03707344), (0x243F6A88, 0x85A308D3), (0xC4923A9C, 0x483DF7A0)),
    ],
)
def test_threefry_gives_the_known_answers_of_random123(key, counter, expected, monkeypatch):
    assert tuple(np.concatenate(threefry(key, counter[:1], counter[1:]))) == expected
    monkeypatch.setattr(random_numbers, "random_key", lambda *_: tuple(np.array(key, np.uint32)))
    assert tuple(uniforms(0, 0, counter[:1], counter[1])[0] * 2**32 - 0.5) == expected


def test_uniforms_differ_by_seed_stream_and_draw_and_are_uncorrelated():
    ids = np.arange(40_000)
    columns = np.hstack(
        [uniforms(s, t, ids, d) for s, t, d in [(1, 0, 0), (2, 0, 0), (1, 1, 0), (1, 0, 1), (2**70, 0, 0)]]
    )
    assert abs(np.corrcoef(columns.T) - np.eye(10)).max() < 0.02
    assert columns.mean(axis=0) == pytest.approx(0.5, abs=0.006)
    assert np.array_equal(uniforms(1, 0, ids[::-7], 0), columns[::-7, :2])
