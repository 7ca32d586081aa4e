import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ibmtag
from ibmtag.estimators.one_region.truth import OneRegionTruth
from ibmtag.report.figures.fits import plot_estimates, plot_residuals


def test_json_has_the_promised_keys(cli, examples):
    done = cli("fit", examples / "lake_trout.csv", "--model", "rates", "--reporting", ".18", "--json")
    printed = json.loads(done.out)
    assert (printed["model"], printed["n_parameters"]) == ("rates", 6)
    assert printed["aic"] == pytest.approx(12 - 2 * printed["log_likelihood"]) == pytest.approx(4214.14, abs=0.01)
    for name in ("S1", "f1", "F1", "M"):
        row = printed["estimates"][name]
        assert 0 < row["lower"] < row["estimate"] < row["upper"]
        assert row["se"] > 0


def test_options_go_to_the_models_that_take_them(cli, examples):
    models = ("--model", "brownie1", "--model", "rates", "--model", "rates,reporting=0.3")
    done = cli("fit", examples / "lake_trout.csv", *models, "--reporting", "0.18", "--effort", "5,6,4,6,4", "--json")
    assert {row["model"] for row in json.loads(done.out)["ranking"]} == {
        "brownie1",
        "rates,reporting=0.18,effort=[5,6,4,6,4]",
        "rates,reporting=0.3,effort=[5,6,4,6,4]",
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--reporting", "0.18"], "brownie1 has no 'reporting'"),
        (["--set", "mixin=1"], "Did you mean 'mixing'"),
        (["--read", "shet=1"], "Did you mean 'sheet'"),
        (["--model", "rates", "--effort", "1,x,1,1,1"], "effort[2]"),
        (["--model", "brownie1", "--model", "continuous"], "different kinds of data"),
        (["--c-hat", "0.5"], "1 or more"),
        (["--criterion", "bic"], "Choose from"),
    ],
)
def test_bad_options_exit_with_2(cli, examples, arguments, message):
    done = cli("fit", examples / "lake_trout.csv", *arguments)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_writes_tables_figures_and_a_file_for_mark(cli, examples, trout, tmp_path):
    done = cli("fit", examples / "lake_trout.csv", "--out", tmp_path / "out", "--write-inp", tmp_path / "trout.inp")
    assert "0.3996" in done.out
    assert pd.read_csv(tmp_path / "out" / "estimates.csv").estimate[0] == pytest.approx(0.3996, abs=1e-4)
    assert (tmp_path / "out" / "figures" / "residuals.png").stat().st_size > 5000
    assert ibmtag.read_recaptures(tmp_path / "trout.inp").fingerprint == trout.fingerprint


def test_plots_show_the_fit(halves):
    fit = ibmtag.fit(halves, "brownie0p")
    np.testing.assert_allclose(plot_residuals(fit).images[0].get_array().compressed(), fit.residuals.residual)
    np.testing.assert_allclose(plot_estimates(fit, "S").lines[0].get_ydata(), fit.to_frame().estimate[:4])


def test_a_file_for_mark_never_replaces_a_table(cli, examples, tmp_path):
    (table := tmp_path / "mine.csv").write_text("a season's work")
    assert cli("fit", examples / "lake_trout.csv", "--write-inp", table).status == 2
    assert table.read_text() == "a season's work"


def test_names_that_the_console_cannot_show_do_not_end_the_command(tmp_path):
    (tmp_path / "tags.csv").write_text("cohort,released,Год 1,Год 2\n1,100,9,4\n2,100,,8\n", "utf-8")
    command = [sys.executable, "-m", "ibmtag", "fit", tmp_path / "tags.csv"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 0, done.stderr
    assert "Period 1 is ??? 1" in done.stdout


def test_a_fit_opens_with_what_was_read(cli, examples):
    printed = cli("fit", examples / "lake_trout.csv", "--model", "brownie1", "--model", "brownie3").out
    assert printed.startswith("4,715 tags released and 529 recaptured (11.2%) in 5 periods, 1 to 5.")
    assert printed.count("Columns used") == 1
    whole = json.loads(cli("fit", examples / "lake_trout.csv", "--json").out)
    assert (whole["released"], whole["recaptured"]) == (4715, 529)


def test_high_reward_tags_give_the_reporting_of_the_others(cli, tmp_path):
    groups = {"high": {"reporting": 1}, "usual": {"reporting": 0.4}}
    truth = OneRegionTruth(model="rates", released=[500] * 3, periods=3, F=0.3, M=0.2, groups=groups)
    truth.expected().to_frame().to_csv(tmp_path / "tags.csv")
    flags = ("--by", "group", "--reporting", "high=1", "--model", "rates", "--model", "rates,F=1")
    printed = json.loads(cli("fit", tmp_path / "tags.csv", *flags, "--json", "--out", tmp_path / "out").out)
    assert printed["averaged"]["reporting[usual]"]["estimate"] == pytest.approx(0.4, abs=1e-4)
    assert (tmp_path / "out" / "figures" / "averaged.png").stat().st_size > 5000


def test_effort_goes_to_the_formulas_that_name_it(cli, examples):
    models = ("--model", "brownie1", "--model", "brownie1,f=log(effort)")
    done = cli("fit", examples / "lake_trout.csv", *models, "--effort", "5,6,4,6,4", "--json")
    assert sorted(row["n_parameters"] for row in json.loads(done.out)["ranking"]) == [6, 9]


def test_plots_tell_groups_and_ages_apart():
    groups = {"adults": {}, "fry": {"S": 0.3}}
    data = OneRegionTruth(
        model="H1", released=[500] * 3, periods=3, S=0.6, f=0.1, groups=groups, young="fry"
    ).expected()
    fit = ibmtag.fit(data, "H1")
    drawn = {line.get_label(): line.get_ydata()[0] for line in plot_estimates(fit, "S").lines}
    assert drawn == pytest.approx({"adult": 0.6, "young": 0.3}, abs=1e-5)
    assert plot_residuals(fit, group="fry").get_title() == "fry"


def test_nearly_all_tags_back_is_a_warning():
    with pytest.warns(ibmtag.IbmtagWarning, match="never seen again"):
        ibmtag.fit(ibmtag.Recaptures([100, 101], [[50, 50], [0, 100]]))
