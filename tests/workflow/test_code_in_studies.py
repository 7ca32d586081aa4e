"""A study that names code: leave to run it, one answer wherever it runs, and resuming."""

import pytest
import xarray as xr

import ibmtag
from ibmtag.common.errors import InputError
from ibmtag.simulation.running.chunk_runner import ChunkRunner
from ibmtag.simulation.simulate import Simulation
from ibmtag.workflow.cluster import connect
from tests.studies import write_study

CODE = """
import numpy as np
open(__file__ + ".ran", "w").close()

def swim(fields, age, speed=0.1):
    return speed * np.tanh(150 - fields.lon), 0

def die(fields, age):
    return fields.natural_mortality * (1 + age / 10)
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "fish.py").write_text(CODE)
    behaviour = {"velocity": "fish.py:swim", "natural_mortality": "fish.py:die"}
    return write_study(tmp_path, behaviour=behaviour, time={"step": "5 days"})


def test_commands_need_the_flag_and_results_never_run_the_code(study, tmp_path, cli):
    out, ran = tmp_path / "out", tmp_path / "fish.py.ran"
    for command in ["check", study], ["run", study, "--out", out], ["design", study, "--out", out]:
        refused = cli(*command)
        assert refused.status != 0
        assert "--allow-code" in refused.err
    assert not ran.exists()
    assert cli("run", study, "--out", out, "--allow-code", "--threads", 1, "--quiet").status == 0
    ran.unlink()
    (tmp_path / "fish.py").write_text(CODE + "# changed, so that it would be run anew\n")
    assert cli("report", out, "--quiet").status == 0
    with pytest.raises(InputError, match="--allow-code"):
        ibmtag.run(ibmtag.open_results(out).study)
    assert not ran.exists()


def test_workers_and_threads_agree_and_only_the_same_code_resumes(study, tmp_path, monkeypatch):
    def simulate(client=None, **changes):
        loaded = ibmtag.load_study(study, allow_code=True).changed(**changes)
        return Simulation(loaded).run(None if client else tmp_path / "chunks", client, threads=1).data

    first = simulate()
    with connect(1, None, None, None) as client:
        xr.testing.assert_identical(simulate(client, particles={"chunk": 1500}), first)
    with monkeypatch.context() as patch:
        patch.setattr(ChunkRunner, "run", None)
        xr.testing.assert_identical(simulate(), first)
    (tmp_path / "fish.py").write_text(CODE.replace("age / 10", "age / 5"))
    assert not simulate().equals(first)


def test_a_function_given_in_python_needs_no_flag_and_survives_copies(tmp_path):
    def swim(fields, age, speed=0.1):
        return speed, 0

    plain = ibmtag.load_study(write_study(tmp_path))
    given = ibmtag.open_fields(tmp_path / "ocean.nc", behaviour={"velocity": swim})
    for study in plain.changed(behaviour={"velocity": swim}), plain.with_fields(given):
        faster = study.changed(behaviour={"parameters": {"speed": 0.25}})
        assert ibmtag.open_fields(faster).snapshot("2008-02-01").taxis_u.max() == 0.25


def test_leave_for_given_fields_is_not_leave_for_the_study(study, tmp_path):
    given = ibmtag.open_fields(tmp_path / "ocean.nc", allow_code=True)
    with pytest.raises(InputError, match="--allow-code"):
        ibmtag.open_fields(ibmtag.load_study(study).with_fields(given))
