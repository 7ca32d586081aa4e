import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import chi2

import ibmtag
from ibmtag.estimators.one_region.batch import fit_batch
from ibmtag.estimators.one_region.model import OneRegion
from ibmtag.estimators.one_region.truth import OneRegionTruth


def test_weights_and_tests(examples):
    ranking = ibmtag.compare(examples / "lake_trout_visible_tags.csv", models=["brownie1", "brownie0p", "brownie0"])
    assert ranking.table.model.tolist() == ["brownie0p", "brownie0", "brownie1"]
    support = np.exp(-(np.array([6374.77, 6379.20, 6398.32]) - 6374.77) / 2)
    np.testing.assert_allclose(ranking.table.weight, support / support.sum(), atol=1e-3)
    test = ranking.tests.set_index(["simple", "general"]).loc["brownie1", "brownie0p"]
    assert (test.statistic, test.df) == pytest.approx((6398.32 - 6374.77 + 8, 4), abs=0.02)
    assert test.p_value == pytest.approx(chi2.sf(test.statistic, 4))
    assert len(ranking.tests) == 3


def test_models_that_are_not_nested_get_no_test(trout):
    assert ibmtag.compare(trout, models=["brownie3", "rates,reporting=0.18"]).tests.empty


def test_qaic_uses_one_c_hat_from_the_most_general_model(examples):
    ranking = ibmtag.compare(
        examples / "lake_trout_visible_tags.csv", models=["brownie3", "brownie1"], criterion="qaic"
    )
    c_hat = ibmtag.fit(examples / "lake_trout_visible_tags.csv").c_hat
    table = ranking.table
    np.testing.assert_allclose(table.qaic, -2 * table.log_likelihood / c_hat + 2 * table.n_parameters)


def test_differently_tabulated_data_are_refused(trout, halves):
    with pytest.raises(ibmtag.InputError, match="differently tabulated"):
        ibmtag.compare(ibmtag.fit(trout), ibmtag.fit(halves))
    with pytest.raises(ibmtag.InputError, match="differently tabulated"):
        ibmtag.compare(halves, models=["brownie1", "brownie0,pool_parts=true"])
    assert len(ibmtag.compare(ibmtag.fit(trout), ibmtag.fit(halves, "brownie0", pool_parts=True)).tests) == 1


def test_no_model_fits_better_than_one_it_is_nested_in():
    truth = OneRegionTruth(
        model="rates", released=[800] * 4, periods=5, parts=2, F=[0.2, 0.5, 0.3, 0.4, 0.3], M=0.2, reporting=0.5
    )
    released, counts, parts = truth.draw(np.random.default_rng(2), 8)
    counts = np.concatenate([truth.expected().counts[None], counts])
    labels = [f"brownie{name}" for name in ("0", "0p", "1", "2", "3", "2,mixing=1", "3,mixing=0.5", "1,bounded=true")]
    labels += [f"rates,reporting=0.5,mixing={mixing}" for mixing in (0, 0.5, 1, 1.5)]
    labels += ["rates", "rates,effort=[2,5,3,4,3]", "rates,effort_shares=[2,1]"]
    models = [OneRegion.model_validate(label) for label in labels]
    heights = {model: fit_batch(released, counts, model, parts).log_likelihood for model in models}
    pairs = [(a, b) for a in models for b in models if a != b and a.nested_in(b, truth.expected())]
    assert len(pairs) > 40
    for simple, general in pairs:
        assert (heights[simple] <= heights[general] + 1e-6).all(), (simple.label, general.label)


@pytest.mark.parametrize(("criterion", "c_hat"), [("aic", None), ("aicc", None), ("qaicc", 2)])
def test_averages_follow_their_definition(trout, criterion, c_hat):
    ranking = ibmtag.compare(trout, models=["brownie1", "brownie2"], criterion=criterion, c_hat=c_hat)
    fits = [ibmtag.fit(trout, name) for name in ("brownie1", "brownie2")]
    k, tags, factor = np.array([9, 6]), 4715, c_hat or 1
    score = -2 * np.array([fit.log_likelihood for fit in fits]) / factor + 2 * k
    score += 2 * k * (k + 1) / (tags - k - 1) * (criterion != "aic")
    weights = softmax(-score / 2)
    values, errors = np.array([fits[0]["S2"].tolist()[:2], fits[1]["S"].tolist()[:2]]).T
    mean = weights @ values
    se = np.sqrt(weights @ (factor * errors**2 + (values - mean) ** 2))
    assert ranking.averaged.loc["S2"].tolist()[:2] == pytest.approx([mean, se])


def test_an_estimated_c_hat_widens_the_averages_as_a_given_one_does(examples):
    table, models = examples / "lake_trout_visible_tags.csv", ["brownie1", "brownie2"]
    estimated = ibmtag.compare(table, models=models, criterion="qaicc")
    given = ibmtag.compare(table, models=models, criterion="qaicc", c_hat=estimated.c_hat)
    np.testing.assert_allclose(estimated.averaged.se, given.averaged.se)


def test_averages_are_split_as_finely_as_any_model_and_need_most_of_the_weight(trout):
    known = "rates,reporting=0.18"
    blocks = ibmtag.compare(trout, models=[f"{known},M_blocks=[{trout.labels[n]}]" for n in (2, 3)]).averaged
    first, second, third, fourth, fifth = trout.labels
    assert list(blocks.filter(regex="^M", axis=0).index) == [
        f"M[{first}-{second}]",
        f"M[{third}]",
        f"M[{fourth}-{fifth}]",
    ]
    mixed = ibmtag.compare(trout, models=[known, "brownie1"]).averaged
    assert mixed.note["M"].startswith("not estimable: the models that estimate it have 7")
    assert np.isnan(mixed.estimate["M"])
    assert mixed.weight["S1"] == pytest.approx(1)


def test_a_power_study_averages_as_compare_does():
    truth = {"model": "brownie1", "released": [900] * 3, "periods": 3, "S": [0.5, 0.6], "f": 0.1}
    experiment = {"truth": truth, "models": ["brownie2", "brownie1"], "average": True, "replicates": 20}
    results = ibmtag.power(experiment, threads=1, progress=False)
    assert results.summary.set_index(["model", "parameter"]).true["AIC-averaged", "S2"] == pytest.approx(0.6)
    released, counts, _ = batch = OneRegionTruth(**truth).draw(np.random.default_rng(1), 3)
    together = results.experiment.scenarios[0].models[-1].fit_batch(batch)
    alone = ibmtag.compare(ibmtag.Recaptures(released, counts[2]), models=experiment["models"]).averaged
    np.testing.assert_allclose(together.se[2], alone.se[together.names], rtol=1e-5)
