"""Each model recovers its parameters from its own expected counts, and the closed form equals the numerical fit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ibmtag
from ibmtag.estimators.estimates import Status
from ibmtag.estimators.one_region.batch import estimate, fit_batch, solver, structure
from ibmtag.estimators.one_region.layout import Layout
from ibmtag.estimators.one_region.model import OneRegion
from ibmtag.estimators.one_region.truth import OneRegionTruth


@st.composite
def designs(draw, least_parts=1):
    """A generator for true values, and a design whose recaptures may outlast its releases."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    cohorts = draw(st.integers(4, 6))
    released = rng.integers(500, 5000, cohorts).tolist()
    return rng, {
        "released": released,
        "periods": cohorts + draw(st.integers(0, 2)),
        "parts": draw(st.integers(least_parts, 3)),
    }


def assert_recovers(truth, model, required):
    fit = ibmtag.fit(truth.expected(), model)
    found, true = fit.to_frame().estimate.dropna(), truth.true_values(fit.model)
    assert set(required) <= set(found.index) & set(true)
    for name in set(found.index) & set(true):
        assert found[name] == pytest.approx(true[name], rel=1e-3), name
    assert fit.chi_square.statistic < 1e-6


@pytest.mark.parametrize("name", ["brownie0", "brownie0p", "brownie1", "brownie2", "brownie3"])
@settings(max_examples=15)
@given(data=st.data())
def test_brownie_models_recover_their_parameters(name, data):
    rng, design = data.draw(designs(least_parts=2 if name == "brownie0p" else 1))
    periods, cohorts = design["periods"], len(design["released"])
    values = {
        "S": rng.uniform(0.3, 0.85, 1 if name in ("brownie2", "brownie3") else periods).tolist(),
        "f": rng.uniform(0.02, 0.12, 1 if name == "brownie3" else periods).tolist(),
    }
    if name.startswith("brownie0"):
        values["f_star"] = rng.uniform(0.02, 0.2, cohorts).tolist()
    required = {"brownie2": ["S", "f1", f"f{periods}"], "brownie3": ["S", "f"]}.get(name, ["S1", "S2", "f2", "f3"])
    assert_recovers(OneRegionTruth(model=name, **design, **values), name, required)


@settings(max_examples=15)
@given(designs(), st.sampled_from([0.5, 1.25, 2]))
def test_brownie_recovers_its_parameters_after_any_mixing(drawn, mixing):
    rng, design = drawn
    survival, own = rng.uniform(0.3, 0.8, design["periods"]).tolist(), rng.uniform(0.02, 0.2, len(design["released"]))
    truth = OneRegionTruth(model="brownie1", **design, S=survival, f=0.06, f_star=own.tolist(), mixing=mixing)
    assert_recovers(truth, f"brownie1,mixing={mixing}", ["S1"])


@given(designs(least_parts=2), st.sampled_from([0, 0.5, 1, 1.5, 2]), st.booleans(), st.booleans())
def test_rates_recovers_its_parameters(drawn, mixing, known_reporting, with_effort):
    rng, design = drawn
    fishing, shares = rng.uniform(0.1, 0.8, design["periods"]), rng.uniform(0.2, 1, design["parts"]).tolist()
    own = {"mixing": mixing, "F_star": rng.uniform(0.1, 1, len(design["released"])).tolist()} if mixing else {}
    truth = OneRegionTruth(
        model="rates", **design, **own, F=fishing.tolist(), M=rng.uniform(0.1, 0.4), reporting=0.6, effort_shares=shares
    )
    model = {"model": "rates", "mixing": mixing, "effort_shares": shares, "reporting": 0.6 if known_reporting else None}
    if with_effort:
        model["effort"] = (fishing * 500).tolist()
    required = (
        ["M", "F3", "S3", "f3"] + ["q"] * with_effort + ["reporting"] * (not known_reporting) + ["F2*"] * bool(mixing)
    )
    assert_recovers(truth, model, required)


def test_rates_takes_a_season_inside_whole_periods_and_effort_by_column():
    truth = OneRegionTruth(
        model="rates", released=[900] * 3, periods=4, parts=2, F=[0.2, 0.6, 0.4, 0.3], M=0.3, effort_shares=[0.9, 0.1]
    )
    seasonal = ibmtag.fit(truth.expected().pooled(), "rates", reporting=1, effort_shares=[9, 1])
    assert seasonal["F2"].estimate == pytest.approx(0.6, abs=1e-5)
    by_column = ibmtag.fit(truth.expected(), "rates", reporting=1, effort=[18, 2, 54, 6, 36, 4, 27, 3])
    assert by_column["q"].estimate == pytest.approx(0.01, rel=1e-5)


def test_parts_of_unequal_length_follow_baranov():
    fishing, natural, edges = 0.4, 0.25, np.array([0, 0.25, 1, 1.25, 2, 2.25, 3])
    row = 1000 * fishing / (fishing + natural) * -np.diff(np.exp(-(fishing + natural) * edges))
    data = ibmtag.Recaptures([1000, 1000], [row, [0, 0, *row[:4]]], parts=2)
    fit = ibmtag.fit(data, "rates", reporting=1, part_lengths=[3, 9])
    assert (fit["F2"].estimate, fit["M"].estimate) == pytest.approx((fishing, natural), abs=1e-5)


@given(designs(), st.sampled_from([0, 0.5, 1, 2]), st.booleans())
def test_closed_form_equals_numerical_fit(drawn, mixing, gap):
    rng, design = drawn
    design["released"] = [0 if gap and i == 2 else 20 * n for i, n in enumerate(design["released"])]
    released, counts, parts = OneRegionTruth(model="brownie1", **design, S=0.7, f=0.1).draw(rng, 1)
    layout = Layout.of(OneRegion(model="brownie1", mixing=mixing), ibmtag.Recaptures(released, counts[0], parts))
    table = released[None] * 1.0, counts * 1.0
    exact, numerical = (estimate(form, *table, covariance=True)[1] for form in (solver(layout), structure(layout)))
    np.testing.assert_array_equal(exact.status, numerical.status)
    np.testing.assert_allclose(exact.estimate, numerical.estimate, rtol=1e-5)
    np.testing.assert_allclose(exact.aic, numerical.aic, rtol=1e-11)
    known = np.ix_(*[exact.status[0] == Status.ESTIMATED] * 2)
    scale = np.outer(exact.spread, exact.spread)[known]
    np.testing.assert_allclose(exact.covariance[0][known] / scale, numerical.covariance[0][known] / scale, atol=2e-3)


def test_closed_form_is_the_maximum_of_sparse_tables():
    batch = OneRegionTruth(model="brownie1", released=[25] * 4, periods=5, S=0.5, f=0.1).draw(
        np.random.default_rng(3), 200
    )
    exact, bounded = (fit_batch(*batch[:2], model) for model in ("brownie1", "brownie1,bounded=true"))
    inside = (exact.value[:, :3] <= 1).all(1)
    assert bounded.converged.all()
    assert 20 < inside.sum() < 180
    np.testing.assert_allclose(exact.log_likelihood[inside], bounded.log_likelihood[inside], atol=1e-6)
    assert (exact.log_likelihood >= bounded.log_likelihood - 1e-9).all()


@pytest.mark.parametrize("model", ["brownie0", "brownie2", "rates,reporting=0.18"])
def test_a_fit_is_the_same_alone_and_in_any_batch(trout, model):
    counts = np.stack([trout.counts, trout.counts * 0, trout.counts[:, :] * 0.37] * 2).reshape(2, 3, 5, 5)
    batch, alone = fit_batch(trout.released, counts, model), ibmtag.fit(trout, model).result
    assert batch.ok.tolist() == [[True, False, True]] * 2
    np.testing.assert_allclose(batch.estimate[1, 0], alone.estimate, rtol=1e-10)
    np.testing.assert_allclose(batch.se[1, 0], alone.se, rtol=1e-5)
