import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.colorizer import ColorizingArtist

from ibmtag.analysis.remedies import remedy_table
from ibmtag.report import wording
from ibmtag.report.figures.maps import plot_field
from ibmtag.report.figures.verdict import plot_verdict
from ibmtag.report.pages.headline import describe
from tests.analysis.toy import pick


def with_values(results, table, where, **values):
    changed = results.tables[table].copy()
    for column, value in values.items():
        changed.loc[changed.eval(where), column] = value
    return replace(results, tables={**results.tables, table: changed})


def with_tables(results, **tables):
    return replace(results, tables={**results.tables, **tables})


def text_of(results):
    return " ".join(describe(results))


def test_the_verdict_names_the_design_with_least_bias_and_its_numbers(results):
    rows = pick(results.bias, model="brownie1", reference="region", parameter="f")
    errors = rows.groupby("design").relative_error.agg(lambda error: np.sqrt((error**2).mean()))
    best = errors.drop("ideal").idxmin()
    strict = replace(results, study=results.study.changed(analysis={"tolerated_error": 0.001}))
    assert describe(strict)[0] == (
        f'No design will do with the model brownie1: even the best, "{best}", estimates the region\'s recapture '
        f"probability f with a bias of {wording.percent(errors[best])}, over the 0.1% that you tolerate."
    )
    assert f"like the region's fish, has a bias of {wording.percent(errors['ideal'])}" in text_of(results)
    assert "brownie1 is Brownie's model" in text_of(results)
    assert "synthetic" in text_of(results)
    assert "synthetic" not in text_of(replace(results, synthetic=False))


@pytest.mark.parametrize(
    ("bias", "total", "survival", "words"),
    [
        (0.1, 0.2, 0.1, "will do: it estimates .* a total error of 20%, within the 25%"),
        (0.1, np.nan, 0.1, "will do: it estimates .* a bias of 10%, within the 25%"),
        (0.1, 0.2, 0.4, "will do for .* 20%, but not for survival, which has a total error of 40%"),
        (0.1, 0.3, 0.1, "^No design will do with so few tags: .* a total error of 30%, over"),
        (0.3, 0.4, 0.1, "^No design will do with the model brownie1: .* a bias of 30%, over"),
    ],
)
def test_the_verdict_is_one_sentence_against_the_tolerated_error(results, bias, total, survival, words):
    changed = with_values(results, "summary", "parameter == 'f'", rms_error=bias, rms_relative_rmse=total)
    verdict = describe(with_values(changed, "summary", "parameter == 'S'", rms_relative_rmse=survival))[0]
    assert re.search(words, verdict)
    assert ". " not in verdict and len(re.findall(r"\d[\d.,]*", verdict)) <= 5


@pytest.mark.parametrize(("median", "words"), [(0.31, "31% too high"), (-0.042, "4.2% too low")])
def test_the_direction_of_the_bias_is_given(results, median, words):
    assert words in text_of(with_values(results, "summary", "parameter == 'f'", median_error=median))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"holds": True, "area_km2": 123_456.0}, "S and f is within 25% for the fish of 123,000 km²"),
        ({"holds": False, "lowest_error": 0.4}, "in none tried is the bias of S and f under 40%"),
        ({"holds": False, "lowest_error": 0.2}, "only in a dip too narrow"),
    ],
)
def test_an_area_is_claimed_only_if_it_holds(results, values, words):
    assert words in text_of(with_values(results, "valid_areas", "parameter == 'all'", **values))


def test_a_design_with_more_tags_may_do_unless_it_estimates_fewer_periods(results):
    level = with_values(results, "summary", "parameter == 'f'", rms_relative_rmse=0.5)
    level = with_values(level, "summary", "parameter == 'S'", rms_relative_rmse=0.1)
    assert "least for" not in text_of(level)
    other = pick(results.tables["designs"], rank=5).design.item()
    surer = with_values(level, "summary", f"design == {other!r}", rms_relative_rmse=0.2)
    assert describe(surer)[0].startswith(f'"{other}" will do')
    assert f'least for "{other}": 20%' in text_of(surer)
    assert describe(with_values(surer, "summary", f"design == {other!r}", periods=1))[0].startswith("No design")


def test_another_model_is_advised_only_if_its_figure_is_lower(results):
    level = with_values(results, "summary", "parameter == 'f'", rms_error=0.0361, periods=6)
    for bias, advised in (0.0359, False), (0.02, True):
        changed = with_values(level, "summary", "model == 'brownie0'", rms_error=bias)
        assert ("Use the model brownie0" in text_of(changed)) == advised


def test_a_tie_is_admitted(results):
    second = pick(results.tables["designs"], rank=2).design.item()
    clear = with_values(results, "designs", "sites >= 0", tied_with_best=False)
    assert "too few particles" not in text_of(clear)
    assert f'from "{second}".' in text_of(with_values(clear, "designs", "rank == 2", tied_with_best=True))


def test_a_mixing_period_of_one_has_the_effect_of_brownie0_on_the_periods_that_both_estimate(results):
    remedies = remedy_table(results.study, results.tallies, results.tables)
    row = pick(remedies, remedy="mixing period", length=1).iloc[0]
    rows = pick(results.bias, design=row.design, reference="region", parameter="f")
    errors = rows.pivot(index="period", columns="model", values="relative_error").dropna()
    assert row.periods == len(errors) < 6
    assert [row.rms_error_without, row.rms_error] == pytest.approx(
        (errors[["brownie1", "brownie0"]] ** 2).mean() ** 0.5
    )
    one = with_tables(results, remedies=pd.DataFrame([row]).assign(rms_error_without=0.5, rms_error=0.2))
    assert re.search("Allow a mixing period.* for 1 period, .* falls from 50% to 20%", text_of(one))
    assert "A mixing period helps little" in text_of(with_values(one, "remedies", "length == 1", rms_error=0.47))
    assert "A mixing period does not help" in text_of(with_values(one, "remedies", "length == 1", rms_error=0.6))


def test_the_shorter_study_is_fitted_to_the_first_half_of_the_recaptures(results):
    row = pick(remedy_table(results.study, results.tallies, results.tables), remedy="longer study").iloc[0]
    cells = pick(results.recaptures, design=row.design).query("period <= 3")
    released = cells.groupby("cohort").released.first().to_numpy()
    counts = cells.pivot(index="cohort", columns="period", values="recaptures").fillna(0).to_numpy()
    at_large = [counts[: j + 1, j:].sum() for j in range(3)]
    f = counts.sum(axis=1) / released * counts.sum(axis=0) / at_large  # Brownie's closed form
    realised = pick(results.bias, design=row.design, model="brownie1", reference="region", parameter="f").realised[:3]
    assert row.rms_error_without == pytest.approx(np.sqrt(((f / realised - 1) ** 2).mean()))


def test_the_simulators_effect_is_quoted_when_it_was_measured(results):
    assert 'add "simulator" to the models' in text_of(results)
    design, summary = "North + South + East + West", results.tables["summary"]
    usual = pick(summary, design=design, model="brownie1", reference="region", parameter="f")
    fitted = with_tables(results, summary=pd.concat([summary, usual.assign(model="simulator", rms_error=0.034)]))
    against = wording.percent(usual.rms_error.item())
    assert f"all 4 sites together, its bias is 3.4%, against {against} with brownie1. That flatters it" in text_of(
        fitted
    )
    rows = [("own", "simulator", 0.9, True), ("a", "simulator", 0.1, False), ("b", "simulator", -0.2, False)]
    rows += [("a", "brownie1", 0.7, False), ("b", "brownie1", 0.6, False)]
    trials = pd.DataFrame(rows, columns=["scenario", "model", "relative_error", "own_parameters"])
    tried = with_tables(fitted, simulator_trials=trials.assign(design=design, parameter="f"))
    assert 'the worst scenario, "b") it is 20%, against 60%' in text_of(tried)
    assert [bar.get_width() for bar in plot_verdict(tried).containers[0][-2:]] == pytest.approx([0.034, 0.2])


def test_rates_are_mapped_per_period_of_the_study(results):
    yearly = replace(results, study=results.study.changed(time={"period": "1 year"}))
    monthly, by_year = (plot_field(each).get_figure(root=True) for each in (results, yearly))
    (low, _), (high, label) = (
        next(
            (mark.get_array().max(), mark.colorbar.long_axis.get_label_text())
            for mark in figure.findobj(ColorizingArtist)
            if mark.colorbar
        )
        for figure in (monthly, by_year)
    )
    assert (high, label) == (pytest.approx(12 * low), "Fishing mortality (per year)")


@pytest.mark.parametrize(
    ("share", "text"), [(0.0996, "+10%"), (-0.0312, "−3.1%"), (-1e-9, "0.0%"), (36.1, "+3,610%"), (np.nan, "–")]
)
def test_percentages(share, text):
    assert wording.signed_percent(share) == text


def test_long_names_break_between_sites_or_keep_both_ends():
    assert wording.fitted("New Britain + Isabel + The Slot", 1.7, lines=2) == "New Britain + Isabel +\nThe Slot"
    short = wording.fitted("start" + "W" * 200 + "end", 1.7, lines=2)
    assert short.startswith("start") and short.endswith("end") and len(short) < 22
