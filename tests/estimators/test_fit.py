import json
from functools import partial

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import chi2

import ibmtag
from ibmtag import InputError, Recaptures
from ibmtag.estimators.goodness import chi_square
from ibmtag.estimators.one_region import batch, search
from ibmtag.estimators.one_region.totals import likelihood_of_totals
from ibmtag.estimators.registry import parse_model

DROP = chi2.ppf(0.95, 1) / 2


def edited(data, index, value=0):
    counts = data.counts.copy()
    counts[index] = value
    return Recaptures(data.released, counts)


def test_criteria_follow_their_definitions(examples):
    fit = ibmtag.fit(examples / "lake_trout_visible_tags.csv")
    k, deviance = 14, -2 * fit.log_likelihood
    assert fit.c_hat == fit.chi_square.statistic / fit.chi_square.df > 1
    assert fit.aicc == pytest.approx(deviance + 2 * k * 4715 / (4715 - k - 1))
    assert fit.qaic == pytest.approx(deviance / fit.c_hat + 2 * k)


def test_c_hat_widens_standard_errors(trout):
    plain, widened = ibmtag.fit(trout), ibmtag.fit(trout, c_hat=4)
    np.testing.assert_allclose(widened.to_frame().se, 2 * plain.to_frame().se)
    np.testing.assert_allclose(np.diag(widened.covariance), widened.to_frame().se ** 2)


def test_sparse_cells_are_pooled():
    expected = np.array([[10, 3, 1.5, 0.4, 0.3]])
    test = chi_square(np.array([100.0]), np.array([[12, 2, 0, 0, 1.0]]), expected, n_parameters=1)
    assert (test.df, test.pooled) == (2, 2)
    assert test.statistic == pytest.approx(4 / 10 + 1 / 3 + 1.2**2 / 2.2 + 0.2**2 / 84.8)


def test_residuals_cover_every_cell_at_liberty(trout):
    cells = ibmtag.fit(trout, "brownie3").residuals
    first = cells.iloc[0]
    assert len(cells) == 15
    assert first.residual == pytest.approx(
        (72 - first.expected) / np.sqrt(first.expected * (1 - first.expected / 1048))
    )


def test_profile_of_a_binomial_share_is_exact(trout):
    own = ibmtag.fit(trout, "brownie0", profile=True)["f5*"]
    log_l = lambda p: 48 * np.log(p) + 815 * np.log(1 - p)  # noqa: E731
    assert log_l(48 / 863) - log_l(np.array([own.lower, own.upper])) == pytest.approx([DROP] * 2, abs=1e-3)


def test_profile_limits_of_m_lower_an_independent_likelihood_by_the_right_amount(trout):
    def negative_log_likelihood(fishing, natural):
        total, log_l = fishing + natural, 0
        for i, (tags, row) in enumerate(zip(trout.released, trout.counts, strict=True)):
            cells = 0.18 * fishing[i:] / total[i:] * np.expm1(total[i:]) * np.exp(-total[i:].cumsum())
            log_l += row[i:] @ np.log(cells) + (tags - row.sum()) * np.log(1 - cells.sum())
        return -log_l

    fit = ibmtag.fit(trout, "rates", reporting=0.18, profile=True)
    for limit in fit["M"].lower, fit["M"].upper:
        best = minimize(negative_log_likelihood, np.full(5, 0.5), args=(limit,), bounds=[(0.01, 3)] * 5, tol=1e-12)
        assert best.fun + fit.log_likelihood == pytest.approx(DROP, abs=1e-3)


def test_a_profile_stops_at_the_bound(trout):
    assert ibmtag.fit(trout, "brownie0", profile=True)["S3"].upper > 1
    assert ibmtag.fit(trout, "brownie0", bounded=True, profile=True)["S3"].upper == pytest.approx(1)


def test_a_period_without_recaptures_is_said(trout):
    for model, name in ("brownie1", "f3"), ("rates,reporting=0.18", "F3"):
        row = ibmtag.fit(edited(trout, np.s_[:, 2]), model)[name]
        assert row.note == "at the boundary of 0: no recaptures in period 3"
        assert row.drop("note").isna().all()


def test_a_period_without_a_release_leaves_products(trout):
    data = Recaptures(trout.released * [1, 0, 1, 1, 1], trout.counts * np.c_[[1, 0, 1, 1, 1]])
    fit = ibmtag.fit(data)
    assert {fit[name].note for name in ("S1", "S2", "f2")} == {"not estimable: no tags released in period 2"}
    assert fit["S1S2"].estimate == pytest.approx((21 / 1048) / (115 / 989))
    assert fit["S1f2"].estimate == pytest.approx(44 / 1048)
    assert ibmtag.fit(data, "rates", reporting=0.18)["F2"].estimate > 0


def test_a_cohort_without_recaptures_is_said(trout):
    assert ibmtag.fit(edited(trout, 2))["S2"].note == "not estimable: no recaptures from cohort 3"


def test_survival_above_one_is_flagged_or_bounded(trout):
    data = edited(trout, np.s_[1], [0, 10, 3, 2, 1])
    free, bounded = ibmtag.fit(data), ibmtag.fit(data, bounded=True)
    assert (free["S1"].estimate > 1, free["S1"].note) == (True, "above 1")
    assert bounded["S1"].note == "at the boundary of 1"
    assert bounded.log_likelihood < free.log_likelihood


def test_a_cohort_that_all_came_back_is_fitted():
    data = Recaptures([10, 10], [[7, 3], [0, 10]])
    for model in ("brownie1", "brownie2", "rates,reporting=1"):
        fit = ibmtag.fit(data, model)
        assert fit["f1"].estimate == pytest.approx(0.7, abs=1e-4)
        assert fit["f2"].note.startswith("at the boundary")


def test_a_fit_that_does_not_converge_prints_no_number(trout, monkeypatch):
    maximise = search.maximise
    monkeypatch.setattr(search, "maximise", partial(maximise, iterations=1))
    with pytest.warns(ibmtag.IbmtagWarning, match="did not converge"):
        fit = ibmtag.fit(trout, "rates")
    assert not any(character.isdigit() for character in str(fit))
    assert fit.to_dict()["aic"] is fit.to_dict()["estimates"]["M"]["estimate"] is None
    ranking = ibmtag.compare(fit, ibmtag.fit(trout))
    assert (ranking.best.model.label, ranking.table.weight[0]) == ("brownie1", 1)


def test_text_html_and_json_agree_and_labels_stay_text(trout):
    fit = ibmtag.fit(Recaptures(trout.released, trout.counts, labels=["<b>", "2", "3", "4", "5"]), "brownie0")
    for shown in str(fit), fit._repr_html_():
        assert "0.2967" in shown
        assert "not estimable" in shown
        assert "nan" not in shown.lower()
    assert "<b>" not in fit._repr_html_()
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["estimates"]["S4"]["estimate"] is None


@pytest.mark.parametrize(
    ("released", "counts", "message"),
    [
        ([10, 10], [[6, 5], [0, 1]], "cohort 1, period 2: more recaptures"),
        ([10, 10], [[1, -1], [0, 1]], "cohort 1, period 2: -1 is a negative"),
        ([10, 10], [[1, 1], [2, 1]], "cohort 2, period 1: 2 recaptured before release"),
        ([10, 10], [[1, np.nan], [np.nan, 1]], "cohort 1, period 2: nan is not a count"),
        ([10, -1], [[1, 1], [0, 0]], "cohort 2: -1 released"),
        ([0, 0], [[0, 0], [0, 0]], "no tags were released"),
        ([10], [[1, 1], [0, 1]], "do not match"),
        ([10, 10], [[1, 1], [1]], "rows of equal length"),
    ],
)
def test_impossible_tables_are_refused_by_cell(released, counts, message):
    with pytest.raises(InputError, match=message):
        Recaptures(released, counts)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("browny1", "Did you mean 'brownie1'"),
        ("rates,mixng=1", "Did you mean 'mixing'"),
        ("rates,mixing=-1", "mixing"),
        ("rates,reporting=18", "reporting"),
        ("brownie1,reporting=0.5", "use 'rates'"),
        ("brownie0p", "parts of periods"),
        ("rates,effort=[1,2]", "each of the 5 periods"),
        ("rates,effort=[1,1,0,1,1]", "cohort 1, period 3: 8 recaptures with no effort"),
    ],
)
def test_unsuitable_models_are_refused(trout, model, message):
    with pytest.raises(InputError, match=message):
        ibmtag.fit(trout, model)


def test_a_label_reads_back():
    model = parse_model("rates", mixing=0.5, effort=[1.5, 2], pool_parts=True)
    assert parse_model(model.label) == model


def test_fishing_has_no_estimate_when_no_tag_outlives_its_first_period():
    fit = ibmtag.fit(Recaptures([500] * 3, np.diag([40, 30, 35])), "rates", reporting=0.5)
    assert fit["M"].note.startswith("at the boundary")
    assert fit["F2"].note.startswith("not estimable")
    assert fit["f2"].estimate == pytest.approx(30 / 500, rel=1e-3)


@pytest.mark.parametrize(
    "model",
    ["brownie2", "brownie3,mixing=1.5", "brownie0p,bounded=true", "rates", "rates,mixing=1.2,reporting=0.2"],
)
def test_the_totals_that_start_a_large_fit_have_the_likelihood_of_the_cells(examples, model):
    data = ibmtag.read_recaptures(examples / "lake_trout_half_years.csv")
    form, table = batch.structure(batch.Layout.of(parse_model(model), data)), (data.released[None], data.counts[None])
    theta = form.starts(*table)[0] * np.random.default_rng(1).uniform(0.7, 1, len(form.vector.upper))
    cells, totals = (make(form, *table)(theta, np.zeros(1, int)) for make in (search.likelihood, likelihood_of_totals))
    assert totals[0] == pytest.approx(cells[0], rel=1e-8)
    assert totals[1] == pytest.approx(cells[1], rel=1e-4, abs=1e-3)


def test_a_climb_on_the_totals_first_leaves_the_fit_as_it_was(examples, monkeypatch):
    plain = ibmtag.fit(examples / "lake_trout.csv", "rates,mixing=0.5,reporting=0.18")
    monkeypatch.setattr(search, "TOTALS_FIRST", 0)
    quick = ibmtag.fit(examples / "lake_trout.csv", plain.model)
    np.testing.assert_allclose(quick.result.estimate, plain.result.estimate, rtol=1e-4)


def test_a_confounded_parameter_is_not_called_zero_because_its_product_is():
    data = Recaptures([50, 0, 50], [[4, 0, 0, 0], [0, 0, 0, 0], [0, 0, 5, 2]])
    assert ibmtag.fit(data)["S1"].note.startswith("not estimable")
    assert ibmtag.fit(data)["S1S2"].note.startswith("at the boundary of 0")
    assert ibmtag.fit(data, "brownie0")["f1"].note.startswith("not estimable")


def test_survival_without_fishing_is_no_better_known_than_m():
    counts = np.zeros((5, 5))
    counts[0, :2], counts[4, 4] = (25, 5), 15
    fit = ibmtag.fit(Recaptures([300, 0, 0, 0, 250], counts), "rates", reporting=0.5)
    assert fit["F3"].note.startswith("at the boundary of 0")
    assert fit["M"].note.startswith("not estimable")
    assert fit["S3"].note.startswith("not estimable")
