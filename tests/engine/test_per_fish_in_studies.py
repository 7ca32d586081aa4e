"""A per-fish behaviour in each command. Halving every fish's vulnerability must equal halving the fishing."""

import warnings

import numpy as np
import pandas as pd
import pytest
from distributed import Client

import ibmtag
from ibmtag.simulation.running.chunk_runner import ChunkRunner
from tests.estimation.basin import swim, write_basin
from tests.studies import write_study

CODE = """
import ibmtag

@ibmtag.per_fish(state={"shy": 0}, fields=["u"], parameters={"share": 0.5, "speed": 0})
def wary(fish):
    fish.vulnerability = fish.share
    if fish.random() < 0.2:
        fish.shy = 1 - fish.shy
    fish.swim_v = fish.speed * fish.shy * fish.u
"""
WARY = {"per_fish": "fish.py:wary"}
pytestmark = pytest.mark.filterwarnings("ignore:.*reached the edge")
HOW = {"progress": False, "report": False}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "fish.py").write_text(CODE)
    return tmp_path


def test_a_run_has_one_answer_on_dask_and_resumes_only_with_the_same_code(folder, monkeypatch):
    study = write_study(folder, behaviour=WARY | {"parameters": {"speed": 2}}, analysis={"draws": 0})
    first = ibmtag.run(study, folder / "out", allow_code=True, threads=1, **HOW)
    with Client(n_workers=1, host="127.0.0.1", dashboard_address=None, set_as_default=False) as client:
        cut = ibmtag.load_study(study).changed(particles={"chunk": 1000})
        assert ibmtag.run(cut, client=client, allow_code=True, **HOW).bias.equals(first.bias)
    with monkeypatch.context() as patch:
        patch.setattr(ChunkRunner, "run", None)
        assert ibmtag.run(study, folder / "out", allow_code=True, **HOW).bias.equals(first.bias)
    (folder / "fish.py").write_text(CODE.replace("= fish.share", "= 2 * fish.share"))
    again = ibmtag.run(study, folder / "out", allow_code=True, threads=1, **HOW)
    assert again.recaptures.recaptures.sum() > 1.7 * first.recaptures.recaptures.sum()


def test_a_behaviour_of_marked_fish_leaves_the_stock_alone(folder):
    study = ibmtag.load_study(write_study(folder, analysis={"draws": 0}))
    plain, shocked = (
        ibmtag.run(one, threads=1, **HOW) for one in (study, study.changed(behaviour={"per_fish": "after_tagging"}))
    )
    np.testing.assert_array_equal(*(one.bias.query("reference == 'region'").realised for one in (plain, shocked)))
    assert shocked.recaptures.recaptures.sum() < 0.95 * plain.recaptures.recaptures.sum()


def test_design_feels_it(folder):
    design = {"cell_size": 5, "particles_per_cell": 64, "sites": 1}
    steered, scaled = (
        ibmtag.design(study, allow_code=True, threads=1, **HOW)
        for study in (
            write_study(folder, design=design, behaviour=WARY),
            write_study(folder / "half", design=design, fields={"fishing_mortality": {"scale": 0.5}}),
        )
    )
    pd.testing.assert_frame_equal(steered.recaptures, scaled.recaptures, rtol=1e-4)


def test_estimate_feels_it(folder):
    tags, few = swim(seed=1, tags=500), {"particles": 3000, "unmarked": 1000}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ibmtag.IbmtagWarning)
        plain, steered = (
            ibmtag.estimate(write_basin(folder, *tags, estimate=few, **changes), allow_code=True, threads=1, **HOW)
            for changes in ({}, {"behaviour": {"per_fish": "fish.py:wary"}})
        )
    ratio = (steered.parameters.estimate / plain.parameters.estimate).set_axis(plain.parameters.parameter)
    assert ratio[["catchability[seine]", "natural_mortality"]].tolist() == pytest.approx([2, 1], rel=0.02)
