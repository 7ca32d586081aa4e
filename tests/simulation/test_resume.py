import errno
import pickle
import shutil
from pathlib import Path

import pytest
import xarray as xr

import ibmtag
from ibmtag.common.code_version import version_of
from ibmtag.fields.gridding.layers import Layers
from ibmtag.simulation.fingerprint import fingerprint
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
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Checkpoints, "save_total", lambda *_: None)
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


@pytest.mark.parametrize("on_a_worker", [False, True])
@pytest.mark.parametrize("diffusivity", [None, 4000.0])
def test_a_file_rewritten_during_a_run_stops_it_only_if_the_values_differ(study, tmp_path, diffusivity, on_a_worker):
    simulation = Simulation(study)
    before = simulation.run()
    if on_a_worker:  # where no frame is in memory
        simulation.fields = pickle.loads(pickle.dumps(simulation.fields))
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


def test_only_the_total_stays_and_it_serves_any_size_of_chunk(study, tmp_path, simulated):
    whole = Simulation(study).run(tmp_path / "chunks")
    (total,) = (tmp_path / "chunks").glob("*/*")
    simulated.clear()
    xr.testing.assert_identical(
        Simulation(study.changed(particles={"chunk": 700})).run(tmp_path / "chunks").data, whole.data
    )
    assert simulated == []
    total.write_bytes(total.read_bytes()[:-50])
    xr.testing.assert_identical(Simulation(study).run(tmp_path / "chunks").data, whole.data)
    assert len(simulated) == CHUNKS


def test_a_file_swapped_after_the_last_chunk_stops_the_run(study, tmp_path, monkeypatch):
    write_ocean(tmp_path / "new.nc", diffusivity=4000.0)
    saved = []

    def swap_at_the_end(self, chunk, partial):
        saved.append(chunk)
        if len(saved) == CHUNKS:
            (tmp_path / "new.nc").replace(tmp_path / "ocean.nc")

    monkeypatch.setattr(Checkpoints, "save", swap_at_the_end)
    with pytest.raises(ibmtag.InputError, match=r"ocean.nc has changed"):
        Simulation(study).run(tmp_path / "chunks")


def test_simulations_of_the_same_files_hash_them_once(study, monkeypatch):
    reads, frame = [], Layers.frame
    monkeypatch.setattr(Layers, "frame", lambda self, *which: reads.append(which) or frame(self, *which))
    monkeypatch.setattr("ibmtag.fields.scanning._sample", lambda *_: (xr.DataArray([0.1]).values,) * 2)
    first = Simulation(study)
    assert sum(name == "u" for name, *_ in reads) == 6
    assert Simulation(study.changed(seed=2), first.fields).fingerprint != first.fingerprint
    assert Simulation(study).fingerprint == first.fingerprint
    assert sum(name == "u" for name, *_ in reads) == 6


@pytest.mark.parametrize(
    "name", ["study/schema.py", "common/dates.py", "common/units.py", "common/grid.py", "coast/land.npz"]
)
def test_the_code_version_follows_every_module_but_not_line_ends(tmp_path, name):
    package = Path(ibmtag.__file__).parent
    shutil.copytree(package, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    module = tmp_path / "copy" / "plots.py"
    module.write_bytes(module.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    before = version_of(package)
    assert version_of(tmp_path / "copy") == before
    with (tmp_path / "copy" / name).open("ab") as file:
        file.write(b"#")
    assert version_of(tmp_path / "copy") != before


def test_the_fingerprint_of_a_whole_study(study):
    def name(study, *more):
        return fingerprint(study, ibmtag.open_fields(study), *more)

    assert name(study.changed(name="Other")) == name(study)
    others = [study.changed(tags={"reporting": 0.5}), study.changed(fields={"u": {"units": "cm/s"}})]
    assert len({name(study), name(study, "a", "b"), name(study, "ab"), *map(name, others)}) == 5


def test_too_many_chunks_are_refused_at_once(study):
    with pytest.raises(ibmtag.InputError, match=r"more chunks than the limit.*Raise particles.chunk"):
        Simulation(study.changed(particles={"unmarked": 2_000_000_000, "chunk": 16}))
