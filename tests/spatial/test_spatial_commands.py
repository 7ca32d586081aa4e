import json
import math
from dataclasses import replace
from pathlib import Path

import pytest
from scipy.stats import chi2

import ibmtag
from ibmtag.analysis.power.experiment import load_experiment
from ibmtag.report.figures.spatial import figures

ROOT = Path(__file__).parents[2]
TWO_REGION, HISTORIES = ROOT / "examples/synthetic_two_region.csv", ROOT / "examples/synthetic_tag_histories.csv"


@pytest.mark.parametrize(
    ("example", "model", "true"),
    [
        (TWO_REGION, "two-region", {"M": 0.7, "q": 1e-4, "m[west>east]": 0.2}),
        (HISTORIES, "continuous", {"F[west]": 0.18, "F[east]": 0.35, "m[west>east]": 0.3}),
    ],
)
def test_the_examples_fit_from_the_command_line(cli, example, model, true):
    run = cli("fit", example, "--model", model, "--json")
    estimates = json.loads(run.out)["estimates"]
    assert run.status == 0
    for name, value in true.items():
        assert estimates[name]["lower"] < value < estimates[name]["upper"]


def test_figures_are_written(cli, tmp_path):
    assert cli("fit", TWO_REGION, "--model", "two-region", "--out", tmp_path / "out").status == 0
    assert {"regional_rates", "regional_recaptures"} <= {path.stem for path in tmp_path.rglob("*.png")}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((TWO_REGION, "--model", "two-region", "--end", "2013-12-31"), "no option 'end'"),
        ((TWO_REGION, "--model", "two-region", "--profile"), "joint = true"),
        ((HISTORIES, "--model", "continuous,migration=regional"), "Did you mean 'region'"),
        ((HISTORIES, "--model", "continuous", "--end", "2001-01-01"), "before the first release"),
    ],
)
def test_bad_options_exit_with_a_message(cli, arguments, message):
    run = cli("fit", *arguments)
    assert (run.status, message in run.err) == (2, True)


def test_nested_models_are_tested_and_profile_limits_are_where_that_test_turns():
    tags = ibmtag.read_tag_histories(HISTORIES)
    general = ibmtag.fit(tags, model="continuous", profile=True)
    held = ibmtag.fit(tags, model="continuous", fixed={"F[west]": general["F[west]"].upper})
    assert 2 * (general.log_likelihood - held.log_likelihood) == pytest.approx(chi2.ppf(0.95, 1), abs=0.002)
    (test,) = ibmtag.compare([general, held]).tests.itertuples()
    assert (test.df, test.p_value) == (1, pytest.approx(0.05, abs=1e-4))


def test_plugged_in_and_joint_likelihoods_are_not_compared():
    fits = [ibmtag.fit(TWO_REGION, model="two-region", joint=joint) for joint in (False, True)]
    with pytest.raises(ibmtag.InputError):
        ibmtag.compare(fits)


def test_figures_show_the_fit_and_keep_names_as_text():
    tags = replace(ibmtag.read_tag_histories(HISTORIES), regions=["$east^", "_west$"])
    fit = ibmtag.fit(tags, model="continuous", fishing_mortality="region and period")
    drawn = figures(fit)
    east = drawn["regional_rates"].axes[0].lines[0].get_ydata()
    assert list(east) == [fit[f"F[$east^,{year}]"].estimate for year in tags.periods]
    bars = [bar.get_height() for ax in drawn["regional_recaptures"].axes for bar in ax.patches]
    assert sum(bars) == ((tags.fate == "recaptured") & (tags.kind != "popup")).sum()
    for figure in drawn.values():
        figure.canvas.draw()


@pytest.mark.parametrize(("name", "scenarios"), [("lauretta", 12), ("miller-andersen", 27)])
def test_the_experiment_files_load(name, scenarios):
    assert len(load_experiment(ROOT / "experiments" / f"{name}.toml").scenarios) == scenarios


def test_a_power_study_of_popup_tags_has_the_poisson_precision():
    truth = {"regions": ["sea"], "fishing_mortality": 0.4, "natural_mortality": 0.1, "years": 1, "popup": 400}
    truth |= {"model": "continuous", "popup_duration": 1, "early_popoff": 0}
    summary = ibmtag.power(
        {"name": "test", "replicates": 500, "seed": 1, "models": ["continuous"], "truth": truth}
    ).summary
    captures = 400 * 0.8 * (1 - math.exp(-0.5))
    assert summary.set_index("parameter").cv["F[sea]"] == pytest.approx(captures**-0.5, rel=0.1)


def test_a_power_study_shows_the_gain_from_the_joint_likelihood():
    scenario = load_experiment(ROOT / "experiments/lauretta.toml").scenarios[0]
    models = ["two-region", "two-region,joint=true"]
    experiment = {"name": "test", "replicates": 400, "seed": 1, "models": models, "parameters": ["q"]}
    plugged, joint = ibmtag.power(experiment | {"truth": scenario.truth.model_dump(exclude_none=True)}).summary.cv
    assert joint < 0.9 * plugged
