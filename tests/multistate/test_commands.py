"""`ibmtag fit` and `ibmtag power` with the multistate model."""

import json
from pathlib import Path

import pandas as pd
import pytest

import ibmtag
from ibmtag.analysis.power.experiment import load_experiment
from ibmtag.report.figures.multistate import figures

TRUTH = {
    "model": "multistate",
    "regions": ["west", "east"],
    "months": 8,
    "releases": {"east": 1000, "west": 3000},
    "M": 0.1,
    "q": [0.05, 0.1],
    "movement": {"all": [[0.85, 0.15], [0.25, 0.75]]},
}
MODEL = "multistate,movement=constant,catchability=constant,counts=poisson,starts=1"


def test_fit_prints_json_and_writes_tables_and_figures(cli, example, tmp_path):
    result = cli("fit", example, "--model", "multistate,starts=1,sensitivity=true", "--json", "--out", tmp_path)
    printed = json.loads(result.out)
    assert printed["estimates"]["M"]["lower"] < 0.06 < printed["estimates"]["M"]["upper"]
    assert printed["sensitivity"][0]["M_yearly"] == pytest.approx(12 * printed["estimates"]["M"]["estimate"])
    assert len(pd.read_csv(tmp_path / "sensitivity.csv")) == 10
    drawn = {file.stem for file in (tmp_path / "figures").glob("*.png")}
    assert drawn == {"monthly_recaptures", "monthly_fishing", "movement", "sensitivity"}


def test_the_figures_show_the_fit(example):
    fit = ibmtag.fit(example / "recaptures.csv", model="multistate", starts=1)
    drawn = figures(fit)
    bars = [bar.get_height() for ax in drawn["monthly_recaptures"].axes for bar in ax.patches]
    assert drawn["monthly_recaptures"].axes[0].patches[0].get_width() < 28  # days
    assert sum(bars) == fit.data.counts.sum()
    assert drawn["movement"].axes[1].texts[2].get_text() == f"{fit['move[north>south,Oct]'].estimate:.2f}"
    assert drawn["monthly_fishing"].axes[2].lines[0].get_ydata()[1] == fit["F[south,2021-05]"].estimate


def test_power_recovers_the_truth():
    summary = ibmtag.power({"replicates": 20, "truth": TRUTH, "models": [MODEL]}).summary.set_index("parameter")
    assert summary.loc[["M", "q[east]", "move[west>east]"], "true"].tolist() == pytest.approx([0.1, 0.1, 0.15])
    assert (summary["bias"].abs() < 4 * summary["mc_error"]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"movement": {"Mai": [[1, 0], [0, 1]]}}, "Did you mean 'May'"),
        ({"movement": {"May": [[0.5, 0], [0, 1]]}}, "sum to 0.5"),
        ({"movement": {"May": [[1]]}}, "movement"),
        ({"q": [1, 2, 3]}, "q: give one value for each region"),
        ({"regions": []}, "give a `design` table"),
    ],
)
def test_a_bad_truth_is_refused(change, message):
    with pytest.raises(ibmtag.InputError, match=message):
        ibmtag.power({"truth": TRUTH | change, "models": [MODEL]})


def test_the_experiment_has_the_release_sizes_of_the_thesis():
    scenarios = load_experiment(Path(__file__).parents[2] / "experiments" / "liljestrand.toml").scenarios
    sizes = [size * factor for factor in (0.5, 1, 2) for size in (1_066_357, 1_066_357, 840_000, 840_000)]
    assert [scenario.truth.tags for scenario in scenarios] == pytest.approx(sizes, rel=1e-4)
