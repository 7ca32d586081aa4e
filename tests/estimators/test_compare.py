import numpy as np
import pytest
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
