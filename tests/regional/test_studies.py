"""Studies that name spatial models: what is refused, and whole runs."""

import numpy as np
import pandas as pd
import pytest

import ibmtag
from ibmtag import plots
from ibmtag.common.errors import InputError
from ibmtag.report.pages.headline import describe
from ibmtag.simulation.running.chunk_runner import ChunkRunner
from ibmtag.simulation.simulate import Simulation
from tests.analysis.toy import pick
from tests.regional.rooms import FEW, REGIONS, rooms

THIRD = {"name": "strait", "box": [145, 146, -5, 5]}
MODELS = ["two-region", "brownie1", {"model": "multistate", "starts": 2}, "continuous,natural_mortality=shared"]
SMALL = {
    "particles": FEW,
    "time": {"periods": 4, "releases": 3, "step": "1 day"},
    "analysis": {"models": MODELS, "spatial": {"records": True, "archival_share": 0.1}},
}


DESIGN = {"sites": 2, "tags": 1000}


def naming(model):
    return {"analysis": {"models": ["brownie1", model]}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (naming("continuous") | {"regions": []}, r"analysis.models: continuous needs regions. Add \[\[regions"),
        (naming("two-region") | {"regions": [*REGIONS, THIRD]}, "exactly two regions in all, not 3"),
        (naming("multistate") | {"time": {"period": "2 weeks"}}, "periods of 2 weeks. Set time.period"),
        (naming("multistate,method=nuts"), "Leave out `method`"),
        (naming({"model": "multistate", "efficiency": {"north": 0.5}}), "each region: west, east"),
        (naming({"model": "continuous", "fixed": {"F[wset]": 0}}), r"Did you mean 'F\[west\]'"),
        (naming("continuous,mixing=1"), r"analysis.models\[2\]: unknown key 'mixing'"),
        (naming("continous"), "Did you mean 'continuous'"),
        ({"analysis": {"models": ["continuous"]}}, 'Add one, such as "brownie1"'),
        ({"regions": [THIRD | {"name": "Elsewhere"}]}, "'elsewhere' is the name of all that lies outside"),
        ({"analysis": {"spatial": {"archival_share": 0.1}}}, "Add records = true"),
        ({"analysis": {"spatial": {"records": True}}, "regions": []}, "tag records need regions"),
    ],
)
def test_mistakes_are_refused_on_loading(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        rooms(tmp_path, **changes)


@pytest.mark.parametrize(
    ("regions", "message"),
    [([REGIONS[0], THIRD], r"not 3 \(west, strait, elsewhere\)"), ([{"box": [130, 160, -9, 9]}], "not 1")],
)
def test_two_region_counts_the_sea_elsewhere_before_simulating(tmp_path, regions, message):
    with pytest.raises(InputError, match=message):
        Simulation(rooms(tmp_path, regions=regions, **naming("two-region")))


def test_records_need_sites_by_the_time_of_the_run(tmp_path):
    with pytest.raises(InputError, match=r"records: no site releases a whole tag. Add \[\[sites"):
        Simulation(rooms(tmp_path, sites=[], analysis={"spatial": {"records": True}}))


def test_one_region_models_come_first_and_options_survive_saving(tmp_path):
    models = [*MODELS, {"model": "rates", "reporting": "estimated"}, {"model": "continuous", "fixed": {"M": 1.2}}]
    study = rooms(tmp_path, analysis={"models": models})
    assert [model.model for model in study.analysis.models[:3]] == ["brownie1", "rates", "two-region"]
    study.save(tmp_path / "again.toml")
    again = ibmtag.load_study(tmp_path / "again.toml").analysis
    assert again.models == study.analysis.models
    assert again.one_region_models[1].estimates_reporting
    assert "reporting" not in again.spatial_models[-1].model_fields_set


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rooms")
    ibmtag.run(rooms(folder, **SMALL), folder / "out", threads=1, progress=False)
    return folder


def test_the_report_compares_the_models(folder):
    results = ibmtag.open_results(folder / "out")
    assert "Does a spatial model help?" in (folder / "out" / "report.html").read_text("utf-8")
    assert any("the best spatial model" in paragraph for paragraph in describe(results))
    rows = pick(results.bias, design="West + East", model="two-region", parameter="F[east]")
    population, marked, estimated, *_ = (line.get_ydata() for line in plots.plot_by_region(results)[1].lines)
    np.testing.assert_array_equal(population, pick(rows, reference="population").realised)
    np.testing.assert_array_equal(marked, pick(rows, reference="marked").realised)
    np.testing.assert_array_equal(estimated, pick(rows, reference="marked").estimate)


def test_the_fit_command_reads_the_records(folder, cli):
    outcome = cli("fit", folder / "out" / "tag_records.csv", "--model", "continuous")
    assert outcome.status == 0
    assert "m[west>east]" in outcome.out


def test_tables_do_not_depend_on_threads_or_chunks(folder):
    study = ibmtag.load_study(folder / "study.toml").changed(particles={"chunk": 77})
    tables, earlier = ibmtag.run(study, threads=3, progress=False).tables, ibmtag.open_results(folder / "out").tables
    for name in "bias", "summary", "regional_rates", "regional_movement", "regional_recaptures", "tag_records":
        pd.testing.assert_frame_equal(tables[name], earlier[name], check_exact=True, check_dtype=False)


def test_other_models_and_records_need_no_new_simulation(folder, monkeypatch):
    study = ibmtag.load_study(folder / "study.toml")
    plain = study.changed(analysis={"models": ["brownie0"], "spatial": None})
    Simulation(plain).run(folder / "chunks")
    monkeypatch.setattr(ChunkRunner, "run", lambda *_: pytest.fail("a chunk was simulated again"))
    Simulation(study).run(folder / "chunks")


def test_design_ranks_by_the_one_region_model_and_then_tries_the_spatial_ones(tmp_path):
    study = rooms(tmp_path, **SMALL).changed(analysis={"models": MODELS[:2]}, design=DESIGN)
    results = ibmtag.design(study, progress=False)
    assert pick(results.bias, model="two-region", reference="region").estimate.notna().any()
    assert set(results.tables["tag_records"].site) == {site.name for site in results.study.sites}
