"""The cache of machine code, in fresh processes that run a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ibmtag
from ibmtag.engine.random_numbers import uniforms

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the user's cache is not found through HOME")

SCRIPT = """
from ibmtag.engine import random_numbers
print(random_numbers.uniforms(1, 0, [5], 0)[0, 0], len(random_numbers._fill_uniforms.__wrapped__.stats.cache_hits))
"""


@pytest.fixture
def engine(tmp_path):
    shutil.copytree(Path(ibmtag.__file__).parent, tmp_path / "ibmtag", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path / "ibmtag" / "engine"


def start(script, engine, home):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": str(home), "XDG_CACHE_HOME": str(home)}
    options = {"cwd": engine.parents[1], "env": environment, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", script], **options)


def cache_hits(engine, home, processes=1):
    running = [start(SCRIPT, engine, home) for _ in range(processes)]
    printed = [process.communicate()[0].split() for process in running]
    assert [float(value) for value, _ in printed] == [uniforms(1, 0, [5], 0)[0, 0]] * processes
    return sum(int(hits) for _, hits in printed)


def test_processes_share_the_users_cache_when_the_package_is_read_only(engine, tmp_path):
    (engine / "__pycache__").touch()  # a file in the folder's place stops even root
    cache_hits(engine, tmp_path / "home", processes=2)
    assert cache_hits(engine, tmp_path / "home") == 1
    with (engine / "elementary.py").open("a") as source:
        source.write("# A change to any file of the engine must recompile it.\n")
    assert cache_hits(engine, tmp_path / "home") == 0


def test_the_engine_runs_with_nowhere_to_cache(engine):
    (engine / "__pycache__").touch()
    assert cache_hits(engine, engine / "__pycache__") == 0


def test_a_study_loads_with_nowhere_to_cache(engine):
    for source in engine.parent.rglob("__init__.py"):
        source.with_name("__pycache__").touch()
    with start("import ibmtag; print(ibmtag.Study.__name__)", engine, engine / "__pycache__") as process:
        assert process.communicate()[0].split() == ["Study"]


AMONG_ISLANDS = """
import hashlib, numpy as np, ibmtag, xarray as xr
lon, lat = np.arange(150.25, 170, 0.5), np.arange(-9.75, 10, 0.5)
land = np.random.default_rng(1).random((40, 40)) < 0.2
land[20, 20] = False
values = {"u": (0.2, "m/s"), "v": (-0.1, "m/s"), "diffusivity": (3e4, "m2/s")}
fields = {name: (("lat", "lon"), np.full(land.shape, value), {"units": unit}) for name, (value, unit) in values.items()}
ocean = xr.Dataset({**fields, "land": (("lat", "lon"), land.astype("int8"))}, {"lat": lat, "lon": lon})
tracks = ibmtag.track(ocean, [160.25] * 200, [0.25] * 200, start="2008-01-01", duration="60 days", step="1 day")
print(len(np.unique(tracks.lon[:, -1])), hashlib.sha256(np.array([tracks.lon, tracks.lat])).hexdigest())
"""


@pytest.mark.filterwarnings("ignore:.*reached the edge")
def test_processors_that_group_the_lanes_differently_give_the_same_digits(tmp_path, capsys):
    other = "from ibmtag.engine import lanes; lanes.GROUP = 8 if lanes.GROUP == lanes.SIZE else lanes.SIZE"
    script = f"{other}\n{AMONG_ISLANDS}\nfrom ibmtag.engine import coast; assert coast.GROUP == lanes.GROUP"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    there = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    exec(AMONG_ISLANDS, {})
    assert there.stdout == capsys.readouterr().out
    assert there.stdout.startswith("200 ")
