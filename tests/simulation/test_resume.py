import errno
import pickle

import pytest
import xarray as xr

import ibmtag
from ibmtag.simulation.running.checkpoints import Checkpoints
from ibmtag.simulation.running.chunk_runner import ChunkRunner
from ibmtag.simulation.simulate import Simulation
from tests.studies import ON_FILE, write_ocean, write_study

CHUNKS = 15


@pytest.fixture
def study(tmp_path):
    return ibmtag.load_study(write_study(tmp_path, particles={"chunk": 1000}))


@pytest.fixture
def simulated(monkeypatch):
    """The chunks that were really simulated."""
    chunks, run = [], ChunkRunner.run
    monkeypatch.setattr(ChunkRunner, "run", lambda self, chunk: chunks.append(chunk) or run(self, chunk))
    return chunks


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_an_interrupted_run_resumes_from_its_finished_chunks(study, tmp_path, simulated, monkeypatch, fault):
    whole = Simulation(study).run()
    save, saved = Checkpoints.save, []

    def save_six(self, chunk, partial):
        if len(saved) == 6:
            raise fault
        saved.append(chunk)
        save(self, chunk, partial)

    with monkeypatch.context() as patch, pytest.raises(type(fault)):
        patch.setattr(Checkpoints, "save", save_six)
        Simulation(study).run(tmp_path / "chunks", threads=1)
    simulated.clear()
    resumed = Simulation(study).run(tmp_path / "chunks")
    assert len(simulated) == CHUNKS - 6
    assert not set(simulated) & set(saved)
    xr.testing.assert_identical(resumed.data, whole.data)


def test_damaged_chunks_are_simulated_again(study, tmp_path, simulated):
    whole = Simulation(study).run(tmp_path / "chunks")
    empty, cut, flipped = sorted((tmp_path / "chunks").glob("*/*patch*.npz"))[:3]
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:2000])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 4] ^= 1
    flipped.write_bytes(content)
    simulated.clear()
    xr.testing.assert_identical(Simulation(study).run(tmp_path / "chunks").data, whole.data)
    assert len(simulated) == 3


@pytest.mark.parametrize(
    "changes",
    [
        {"seed": 2},
        {"time": {"step": "1 day"}},
        {"time": {"start": "2008-01-16"}},
        {"edge": "open"},
        {"fields": {"u": {"scale": 2}}},
        {"fields": {"natural_mortality": {"value": 0.2, "units": "1/month"}}},
        {"region": {"box": [140, 166, -15, 0]}},
        {"regions": [{"box": [140, 166, -15, 0]}]},
        {"sites": [site | {"size": 2} for site in ON_FILE["sites"]]},
        {"tags": {"shedding_per_month": 0.1}},
        {"tags": {"fouling": [[0, 0.5]]}},
        {"particles": {"unmarked": 5000}},
    ],
)
def test_changed_settings_never_meet_old_chunks(study, changes):
    assert Simulation(study.changed(**changes)).fingerprint != Simulation(study).fingerprint


def test_a_changed_file_is_noticed_and_a_moved_one_is_not(study, tmp_path):
    before = Simulation(study).fingerprint
    assert Simulation(ibmtag.load_study(write_study(tmp_path / "moved"))).fingerprint == before
    write_ocean(tmp_path / "new.nc", diffusivity=4000.0)
    (tmp_path / "new.nc").replace(tmp_path / "ocean.nc")
    assert Simulation(study).fingerprint != before


@pytest.mark.parametrize("diffusivity", [None, 4000.0])
def test_a_file_rewritten_during_a_run_stops_it_only_if_the_values_differ(study, tmp_path, diffusivity):
    simulation = Simulation(study)
    before = simulation.run()
    simulation.fields = pickle.loads(pickle.dumps(simulation.fields))  # as a worker has them: no frame is in memory
    del simulation.runner
    write_ocean(tmp_path / "new.nc", **({"diffusivity": diffusivity} if diffusivity else {}))
    (tmp_path / "new.nc").replace(tmp_path / "ocean.nc")
    if diffusivity is None:
        xr.testing.assert_identical(simulation.run().data, before.data)
    else:
        with pytest.raises(ibmtag.InputError, match=r"fields.diffusivity.*ocean.nc has changed"):
            simulation.run(tmp_path / "chunks")
        assert not list(tmp_path.glob("chunks/*/*"))


def test_a_change_to_the_analysis_alone_simulates_nothing(study, tmp_path, simulated):
    Simulation(study).run(tmp_path / "chunks")
    other = study.changed(
        name="Again",
        sites=[site | {"name": site["name"].upper(), "tags": 50} for site in ON_FILE["sites"]],
        tags={"reporting": 0.5},
        analysis={"models": ["brownie0"], "recapture_areas": {"percent": [10], "months": [1, 2]}},
    )
    fresh = Simulation(other).run()
    simulated.clear()
    xr.testing.assert_identical(Simulation(other).run(tmp_path / "chunks").data, fresh.data)
    assert simulated == []
