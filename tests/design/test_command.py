import shutil
from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import ibmtag
from ibmtag.report.pages import run_page
from ibmtag.report.pages.headline import describe
from ibmtag.simulation.running.chunk_runner import ChunkRunner
from ibmtag.workflow import design as workflow
from tests.studies import write_study

pytestmark = pytest.mark.filterwarnings("ignore::ibmtag.IbmtagWarning")


@pytest.fixture(scope="module")
def designed(study, tmp_path_factory, short_curve):
    out = tmp_path_factory.mktemp("design")
    with short_curve(), mock.patch.object(run_page, "SECTIONS", ()):
        return out, ibmtag.design(study.source, out, sites=3, tags=1500, progress=False)


def test_the_reported_figure_is_that_of_a_run_of_the_best_study(designed, tmp_path, monkeypatch):
    out, results = designed
    monkeypatch.chdir(tmp_path)
    best = ibmtag.load_study(shutil.copy(out / "best-study.toml", "moved.toml"))
    assert (len(best.sites), sum(site.tags for site in best.sites)) == (3, 1500)
    reported = results.tables["scenario_errors"].query("design == 'recommended' and parameter == 'f'")
    together = " + ".join(site.name for site in best.sites)
    for each, expected in zip((best, best.under(best.scenarios[0])), reported.rms_error, strict=True):
        summary = ibmtag.run(each, progress=False).tables["summary"]
        row = summary[(summary.design == together) & (summary.reference == "region") & (summary.parameter == "f")]
        assert row.rms_error.item() == pytest.approx(expected, rel=1e-9)


def test_the_search_saw_other_random_numbers(designed, mapped):
    results = designed[1]
    assert results.study.seed not in {simulated.seed for simulated in mapped.atlas.studies}
    overall = results.tables["overall_errors"].query("parameter == 'objective'").set_index("design").rmse
    assert overall["recommended"] != pytest.approx(results.tables["error_by_sites"].query("recommended").rmse.item())
    assert overall["recommended"] < overall["held out"] < overall["own"]


def test_the_folder_holds_the_atlas_and_reads_back(designed):
    out, results = designed
    stored = ibmtag.open_results(out)
    for name in "atlas", "chosen_sites", "scenario_errors", "overall_errors", "error_by_sites", "error_by_tags":
        pd.testing.assert_frame_equal(stored.tables[name], results.tables[name], check_dtype=False)
        assert len(pd.read_csv(out / f"{name}.csv")) == len(results.tables[name])
    assert describe(stored) == describe(results)
    assert "left out of the search" in (out / "report.html").read_text("utf-8")
    for name in "atlas_recapture", "atlas_survival_scenario_2", "error_by_sites", "error_by_tags", "scenarios":
        assert (out / "figures" / f"{name}.png").exists()


def test_it_says_when_fewer_sites_would_do(designed):
    results = designed[1]

    def finding(rmse):
        curve = results.tables["error_by_sites"].assign(rmse=rmse)
        return " ".join(describe(replace(results, tables={**results.tables, "error_by_sites": curve})))

    assert "2 sites would do" in finding([0.5] + [0.2] * 3)
    assert "would do" not in finding([0.5, 0.3] + [0.2] * 2)


def test_the_map_shows_each_cell_where_it_is(designed):
    from ibmtag.plots import plot_atlas

    results = designed[1]
    image = plot_atlas(results, "S", "reversed").images[0]
    cells = results.tables["atlas"].query("scenario == 'reversed' and parameter == 'S'")
    assert tuple(image.get_extent()) == (140, 165, -15, 0)
    shown = image.get_array()[((cells.lat + 15) // 5).astype(int), ((cells.lon - 140) // 5).astype(int)]
    np.testing.assert_allclose(shown, 100 * cells.median_error)
    assert image.norm(0) == 0.5


def test_atlases_share_a_scale_and_name_their_sites(designed):
    from ibmtag.plots import plot_atlas

    maps = [plot_atlas(designed[1], *which) for which in (("f", "base"), ("f", "reversed"), ("S", "base"))]
    assert len({(ax.images[0].norm.vmin, ax.images[0].norm.vmax) for ax in maps}) == 1
    assert {text.get_text() for text in maps[0].texts} >= {"West", *(site.name for site in designed[1].study.sites)}


def test_a_warning_is_given_once_and_names_its_simulation(study, short_curve):
    restless = {"name": "restless", "fields": {"diffusivity": {"scale": 300}}}
    sites = [{"name": name, "lon": lon, "lat": -8.5, "size": 3} for name, lon in (("S1", 150.5), ("S2", 153.5))]
    with short_curve():
        said = ibmtag.design(study.changed(sites=sites, scenarios=[restless]), sites=1, progress=False).warnings
    (step,), (edge,) = ([text for text in said if words in text] for words in ("is too long", "reached the edge"))
    assert step.endswith("(in scenario 'restless')")
    assert "the atlas for scenario 'restless'" in edge
    assert [text[:9] for text in said if "centred on land" in text] == ["site 'S1'", "site 'S2'"]


def test_other_constraints_reuse_the_atlas(designed, study, tmp_path, monkeypatch, short_curve):
    shutil.copytree(designed[0], tmp_path, dirs_exist_ok=True)
    seeds, run = set(), ChunkRunner.run
    monkeypatch.setattr(ChunkRunner, "run", lambda self, chunk: seeds.add(self.plan.study.seed) or run(self, chunk))
    design = {"objective": "blend", "across_scenarios": "worst", "fixed": ["East"], "min_density": 1, "cost_per_tag": 2}
    with short_curve():
        tables = ibmtag.design(
            study.changed(design=design), tmp_path, sites=2, tags=99, report=False, progress=False
        ).tables
    assert seeds == {study.seed}
    assert [site.lon for site in ibmtag.load_study(tmp_path / "best-study.toml").sites] == [156.5, 162.5]
    errors = tables["scenario_errors"].query("design == 'own'").pivot(index="scenario", columns="parameter").rmse
    np.testing.assert_allclose(errors.objective**2, (errors.f**2 + errors.S**2) / 2)
    assert tables["overall_errors"].query("design == 'own'").rmse.iloc[-1] == errors.objective.max()


def test_one_scenario_and_no_sites(cli, tmp_path):
    path = write_study(tmp_path, sites=None, design={"cell_size": 5, "particles_per_cell": 100})
    done = cli("design", path, "--out", tmp_path / "out", "--sites", 2, "--tags", 500, "--quiet", "--no-report")
    printed = " ".join(done.out.split())
    assert done.status == 0
    assert "500 tags per cohort at 2 sites" in printed
    assert "may not carry over" in printed
    assert "your own" not in printed
    by_tags = pd.read_csv(tmp_path / "out" / "error_by_tags.csv").query("design == 'recommended'")
    variance = (by_tags.rmse**2 - by_tags.rms_error**2) * by_tags.tags  # chance falls with the root of the tags
    np.testing.assert_allclose(variance, variance.iloc[0], rtol=1e-6)
    assert list(pd.read_csv(tmp_path / "out" / "error_by_sites.csv").sites) == list(range(1, 9))
    best = tmp_path / "out" / "best-study.toml"
    assert "would be replaced" in cli("design", best, "--out", best.parent).err
    assert cli("run", best, "--out", best.parent, "--quiet", "--no-report").status == 0
    assert best.exists()


def test_a_search_that_fits_noise_is_called_out(study, short_curve):
    noisy = study.changed(scenarios=None, design={"cell_size": 2, "particles_per_cell": 16})
    with short_curve():
        results = ibmtag.design(noisy, sites=3, tags=10**7, progress=False)
    assert any("fitted noise" in warning for warning in results.warnings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"design": {"months": 0}}, "design.months: should be greater"),
        ({"design": {"months": 1, "objective": "S"}}, "cannot estimate S"),
        ({"design": {"closed_months": [1, 2, 3]}}, "closes every month"),
        ({"design": {"seasons": 5}}, "does not divide the year"),
        ({"design": {"seasons": [[1, 2], [2, 3]]}}, "does not divide the year"),
        ({"design": {"seasons": [[1], [2]]}}, "month 3 is in no season"),
        ({"design": {"seasons": 12}, "scenarios": [{"name": "a", "time": {"releases": 2}}]}, "as many releases"),
        ({"design": {"sites": 0}}, "design.sites: should be greater"),
        ({"design": {"sites": 5, "tags": 4}}, "too few for 5 sites"),
        ({"design": {"tags": 1}}, "too few for 2 sites"),
        ({"design": {"fixed": ["Wes"]}}, "Did you mean 'West'"),
        ({"design": {"fixed": ["West", "East"], "sites": 1}}, "2 sites are fixed"),
        ({"design": {"objective": "F"}}, "no objective 'F'"),
        ({"design": {"objective": {"f": 0}}}, "both weights are zero"),
        ({"design": {"budget": 10}}, "nothing costs anything"),
        ({"design": {"budget": 10, "cost_per_site": 11}}, "does not pay for 1 site"),
        ({"design": {"budget": 10, "cost_per_tag": 1, "tags": 4}}, "does not pay"),
        ({"design": {"area": {"box": [10, 20, 0, 5]}}}, "no cell has its centre"),
        ({"design": {"min_density": 9}}, "only 0 cells"),
        ({"design": {"cell_size": 5, "sites": 16}}, "only 15 cells"),
        ({"design": {"cell_size": 0.001}}, "over the limit"),
        ({"design": {"cell_size": 0.1}}, "atlas cells"),
        ({"design": {"objective": "S"}, "time": {"releases": 1}}, "cannot estimate S"),
        ({"scenarios": [{"name": "late", "time": {"start": "2030-01-15"}}]}, "in scenario 'late'"),
        ({"sites": [{"name": "Dry", "lon": 152, "lat": -10}]}, "sites[1] 'Dry'"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, tmp_path, monkeypatch, changes, message):
    monkeypatch.setattr(workflow, "output_folder", lambda _: pytest.fail("work began"))
    refused = cli("design", write_study(tmp_path, **changes), "--out", tmp_path / "out")
    assert refused.status == 2
    assert message in refused.err
