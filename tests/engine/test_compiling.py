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
