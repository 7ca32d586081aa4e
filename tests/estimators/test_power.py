import numpy as np
import pandas as pd
import pytest
from distributed import Client

import ibmtag
from experiments.waterhouse import DELAYED, compared
from ibmtag.estimators.one_region.truth import OneRegionTruth
from ibmtag.report.figures.power import plot_power, plot_selection

TRUTH = {"model": "brownie1", "released": [1000] * 3, "periods": 4, "S": 0.6, "f": 0.1}


def experiment(**keys):
    return {"replicates": 2500, "models": ["brownie1", "brownie0"], "truth": TRUTH} | keys


@pytest.fixture(scope="module")
def results():
    return ibmtag.power(experiment(target={"cv": 0.05, "parameters": ["f1"]}))


def test_summary_of_a_binomial_share(results):
    row = results.summary.set_index(["model", "parameter"]).loc["brownie0", "f1*"]
    sd = np.sqrt(0.1 * 0.9 / 1000)
    assert abs(row.bias) < 3 * sd / 50
    assert (row.sd, row.mean_se, row.rmse, row.mc_error * 50) == pytest.approx([sd] * 4, rel=0.045)
    assert row.coverage == pytest.approx(0.95, abs=0.015)
    assert (row.failed, row.boundary) == (0, 0)


def test_what_is_never_estimable_has_no_statistics(results):
    row = results.summary.set_index(["model", "parameter"]).loc["brownie0", "f1"]
    assert row.failed == 1
    assert row[["mean", "sd", "rmse", "coverage"]].isna().all()
    assert "Never estimable by brownie0: S3, f1, f4" in str(results)


def test_aic_picks_the_needless_model_as_often_as_theory_says(results):
    # Two more parameters win when a chi-square on 2 df passes 4.
    assert results.selection.chosen.tolist() == pytest.approx([1 - np.exp(-2), np.exp(-2)], abs=0.021)


def test_tags_needed_for_a_binomial_share(results):
    needed = results.tags_needed.set_index("model")
    assert needed.tags["brownie1"] == pytest.approx(3 * 0.9 / 0.1 / 0.05**2, rel=0.09)
    assert needed.simulated_cv["brownie1"] == pytest.approx(0.05, rel=0.015)
    assert np.isnan(needed.tags["brownie0"])


def test_estimates_on_a_boundary_count_towards_the_mean():
    sparse = experiment(models=["brownie0"], parameters=["f1*"], truth=TRUTH | {"released": [10] * 3})
    row = ibmtag.power(sparse).summary.iloc[0]
    assert row.boundary == pytest.approx(0.9**10, abs=0.03)
    assert abs(row.bias) < 3 * row.mc_error


def test_results_depend_on_the_seed_only():
    table = experiment(replicates=1200, models=["brownie0", "brownie3"])
    local = ibmtag.power(table).summary
    with Client(processes=False, n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        pd.testing.assert_frame_equal(ibmtag.power(table, client=client).summary, local, check_exact=True)
    pd.testing.assert_frame_equal(ibmtag.power(table, threads=1).summary, local, check_exact=True)
    assert not ibmtag.power(table, seed=2).summary.equals(local)


def test_fouling_and_delayed_mixing_follow_baranov():
    truth = OneRegionTruth(
        model="rates",
        released=[1],
        periods=2,
        F=0.4,
        M=0.2,
        F_star=1,
        mixing=0.25,
        fouling={"after": 0.5, "visibility": 0.3},
    )
    caught = lambda fishing, time: fishing / (fishing + 0.2) * (1 - np.exp(-(fishing + 0.2) * time))  # noqa: E731
    first = caught(1, 0.25) + np.exp(-0.3) * (caught(0.4, 0.25) + 0.3 * np.exp(-0.15) * caught(0.4, 0.5))
    np.testing.assert_allclose(truth.probabilities(), [[first, np.exp(-0.75) * 0.3 * caught(0.4, 1)]])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"replicate": 5}, "Did you mean 'replicates'"),
        ({"models": []}, "list the models"),
        ({"models": ["brownie1", "brownie1"]}, "appears twice"),
        ({"models": ["brownie0p"]}, "scenario 'base': brownie0p needs"),
        ({"models": ["continuous"]}, "cannot be fitted to brownie1 data"),
        ({"parameters": ["S9"]}, "no model estimates a 'S9'"),
        ({"truth": TRUTH | {"S": [0.5, 0.6]}}, "truth: S has 2 values"),
        ({"truth": TRUTH | {"f": 0.9}}, "more tags than were released"),
        ({"truth": TRUTH | {"mixing": 1}}, "go together"),
        ({"scenarios": [{"name": "a"}, {"name": "b", "M": 0.2}]}, r"scenarios\[2\]: brownie1 takes S and f"),
    ],
)
def test_bad_experiments_are_refused_before_any_output(keys, message, tmp_path):
    with pytest.raises(ibmtag.InputError, match=message):
        ibmtag.power(experiment(**keys), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_command_writes_tables_and_figures(cli, examples, tmp_path):
    done = cli("power", examples / "power.toml", "--out", tmp_path, "--replicates", 100, "--quiet")
    assert "100 simulated data sets" in done.out
    summary = pd.read_csv(tmp_path / "summary.csv").set_index(["scenario", "model", "parameter"])
    assert summary.relative_bias["fouled tags", "brownie1", "S1"] < -0.15
    assert {path.stem for path in tmp_path.glob("figures/*.png")} == {"01-S1", "02-S2", "selection", "tags_needed"}


def test_plots_show_the_summary(results):
    assert [line.get_xdata()[0] for line in plot_selection(results).lines] == results.selection.chosen.tolist()
    drawn = [line.get_xdata()[0] for line in plot_power(results, "S1").lines]
    assert drawn == results.summary.query("parameter == 'S1'").rmse.tolist()


@pytest.mark.parametrize(("name", "tables"), [("fouling", "5678"), ("mixing", "1234")])
def test_waterhouse_tables_in_brief(reference_data, name, tables):
    """experiments/waterhouse.py runs them in full."""
    thesis = reference_data.parent / "papers" / "waterhouse-2010.txt"
    if not thesis.exists():
        pytest.skip("the thesis is not beside the reference data")
    figures = compared(thesis, name, replicates=500)
    # She does not print all the true values behind the second half of table 6.
    wanted = figures[figures.scenario.str[6].isin(list(tables)) & ~figures.scenario.str.contains("visibility 0.75")]
    # Her table 4 repeats table 3's rows for the delayed model, although the true values differ.
    copied = wanted.scenario.str.startswith("table 4") & (wanted.model == DELAYED) & (wanted.figure != "chosen")
    wanted = wanted[~copied]
    assert len(wanted) > 180
    assert ((wanted.ours - wanted.published).abs() < 4 / 3 * wanted.allowed).all()  # four standard errors, for so many


@pytest.mark.parametrize(
    ("truth", "options"),
    [
        ({"model": "rates", "released": [5000] * 3, "periods": 4, "F": 0.3, "M": 0.2}, {"reporting": 1}),
        (
            {"model": "continuous", "regions": ["a"], "fishing_mortality": 0.3, "natural_mortality": 0.2}
            | {"years": 4, "conventional": 5000},
            {"natural_mortality": "shared"},
        ),
        (
            {"model": "two-region", "natural_mortality": 0.2, "catchability": 0.1, "effort_range": [1, 3]}
            | {"migration": 0.1, "released": 5000, "popups": 500},
            {"reporting": 1},
        ),
        (
            {"model": "multistate", "regions": ["a", "b"], "months": 8, "releases": 2000, "M": 0.2, "q": 0.1}
            | {"movement": {"all": [[0.9, 0.1], [0.1, 0.9]]}},
            {"movement": "constant", "catchability": "constant", "counts": "poisson", "starts": 1},
        ),
    ],
    ids=lambda table: table.get("model", ""),
)
def test_one_simulated_data_set_follows_its_seed_and_gives_back_the_truth(truth, options):
    first, again, other = (ibmtag.simulate_recaptures(truth, seed=seed) for seed in (1, 1, 2))
    assert first.fingerprint == again.fingerprint != other.fingerprint
    natural = ibmtag.fit(first, truth["model"], **options)["M"]
    assert natural.se < 0.03 and abs(natural.estimate - 0.2) < 4 * natural.se


@pytest.mark.parametrize(
    ("truth", "seed", "message"),
    [({}, 1, "names their model"), ({"model": "rates"}, 1, "released: is missing"), ({"model": "rates"}, -1, "seed")],
)
def test_a_truth_that_cannot_be_simulated_is_refused(truth, seed, message):
    with pytest.raises(ibmtag.InputError, match=message):
        ibmtag.simulate_recaptures(truth, seed=seed)
