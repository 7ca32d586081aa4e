from dataclasses import replace

import numpy as np
import pytest
from numpy import exp
from scipy.optimize import minimize

import ibmtag
from ibmtag.estimators.spatial.two_region.data import TwoRegionRecaptures
from ibmtag.estimators.spatial.two_region.model import TwoRegion
from ibmtag.estimators.spatial.two_region.probabilities import capture_probabilities, reported
from ibmtag.estimators.spatial.two_region.truth import TwoRegionTruth

BLUEFIN = {
    "natural_mortality": 0.14,
    "catchability": 1e-4,
    "effort_range": (500, 1000),
    "migration": (0.05, 0.1),
    "handling_mortality": 0.1,
    "shedding": 0.05,
    "reporting": 0.1,
    "released": 1000,
    "reward_released": 100,
    "popups": 50,
    "held": 100,
}
YELLOWFIN = BLUEFIN | {
    "natural_mortality": 0.7,
    "effort_range": (3000, 4000),
    "migration": 0.05,
    "handling_mortality": 0.15,
    "shedding": 0.04,
}
VALUES = np.array([0.4, 1e-4, 1e-4, 0.1, 0.05, 0.3, 0.15, 0.2, 0.2])
TRUE = {"M": 0.4, "q": 1e-4, "handling_mortality": 0.1, "shedding": 0.05, "m[a>b]": 0.3, "m[b>a]": 0.15}
EFFORT = np.array([[3000.0, 900], [1500, 2500], [4000, 1200], [2000, 3500]])


def expected_data(values=VALUES, effort=EFFORT, cohorts=3, period=1.0):
    caught = capture_probabilities(values, effort, cohorts, period, period / 4)
    return TwoRegionRecaptures(
        released=1000,
        counts=1000 * reported(values, caught),
        effort=effort,
        period=period,
        reward_released=100,
        reward_counts=100 * caught,
        popups=50,
        popups_moved=50 * (1 - exp(-0.5 * values[5:7])),
        held=100,
        held_died=100 * values[3],
        held_shed=100 * (1 - values[3]) * values[4],
        regions="ab",
    )


def bare(data):
    return TwoRegionRecaptures(
        released=data.released, counts=data.counts, effort=data.effort, period=data.period, regions=data.regions
    )


def test_the_recursion_gives_the_papers_formulas():
    M, q, T, s, m12, m21, r1, r2, t = 0.4, 1e-4, 0.1, 0.05, 0.3, 0.15, 0.2, 0.6, 0.25
    values = np.array([M, q, q, T, s, m12, m21, r1, r2])
    cells = reported(values, capture_probabilities(values, EFFORT, 3, 1, t)) / ((1 - T) * (1 - s))
    west, east = q * EFFORT.T
    stayed = exp(-(M + m12) * (t + 3) - west[:3].sum()) * (1 - exp(-west[3])) * r1
    routes = (
        (1 - exp(-m12 * t)) * exp(-east[0] - east[1])
        + exp(-m12 * t - west[0]) * (1 - exp(-m12)) * exp(-east[1])
        + exp(-m12 * (t + 1) - west[0] - west[1]) * (1 - exp(-m12))
    )
    assert cells[0, 0, 3, 0] == pytest.approx(stayed)
    assert cells[0, 0, 2, 1] == pytest.approx(exp(-M * (t + 2)) * (1 - exp(-east[2])) * r2 * routes)
    assert cells[2, 1, 2, 0] == pytest.approx(exp(-M * t) * (1 - exp(-m21 * t)) * (1 - exp(-west[2])) * r1)
    assert not cells[2, :, :2].any()


@pytest.mark.parametrize("joint", [False, True])
def test_expected_counts_give_back_the_truth(joint):
    fit = ibmtag.fit(expected_data(), model="two-region", joint=joint)
    for name, value in (TRUE | {"reporting[a]": 0.2, "F[b,4]": 0.35}).items():
        assert fit[name].estimate == pytest.approx(value, rel=1e-5)
    assert fit.n_parameters == (8 if joint else 2)
    assert fit.chi_square.statistic < 1e-6


def test_monthly_periods_with_known_values_give_rates_per_year():
    effort = np.random.default_rng(1).uniform(200, 900, (30, 2))
    values = np.array([2.5, 1e-4, 2e-4, 0.1, 0, 0.9, 0.4, 0.5, 0.5])
    known = {"handling_mortality": 0.1, "m[a>b]": 0.9, "m[b>a]": 0.4}
    data = bare(expected_data(values, effort, cohorts=12, period=1 / 12))
    fit = TwoRegion(fixed=known, reporting=0.5, catchability="region", max_natural_mortality=10).fit(data)
    assert fit["M"].estimate == pytest.approx(2.5, rel=1e-5)
    assert fit["F[b,30]"].estimate == pytest.approx(12 * 2e-4 * effort[29, 1], rel=1e-5)
    capped = TwoRegion(fixed=known, reporting=0.5).fit(data)
    assert np.isnan(capped["M"].estimate)
    assert "max_natural_mortality" in repr(capped)


def test_only_the_joint_likelihood_is_right_when_reporting_differs_by_region():
    data = expected_data(np.r_[VALUES[:7], 0.1, 0.5])
    assert TwoRegion(joint=True).fit(data)["reporting[a]"].estimate == pytest.approx(0.1, rel=1e-5)
    assert TwoRegion().fit(data)["reporting[a]"].estimate > 0.15


def test_the_fit_is_the_optimum_that_a_general_optimiser_finds():
    data = TwoRegionTruth(**YELLOWFIN).simulate(3)
    fit = TwoRegion().fit(data)

    def cost(point):
        values = np.r_[point[0], point[1] * 1e-4, point[1] * 1e-4, fit.result.value[2:8]]
        cells = reported(values, capture_probabilities(values, data.effort, 3, 1, 0.25))
        unseen = (data.released - data.counts.sum((2, 3))) * np.log(1 - cells.sum((2, 3)))
        return -(data.counts[cells > 0] * np.log(cells[cells > 0])).sum() - unseen.sum()

    best = minimize(cost, [0.5, 1], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10})
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    assert fit["M"].estimate == pytest.approx(best.x[0], rel=1e-4)


@pytest.mark.parametrize(("species", "published"), [(BLUEFIN, (0.67, 0.28)), (YELLOWFIN, (0.15, 0.20))])
def test_low_effort_precision_is_laurettas(species, published):
    fits = TwoRegion().fit_batch(TwoRegionTruth(**species).draw(np.random.default_rng(1), 10_000))
    assert fits.converged.all()
    assert (fits.value.std(0) / fits.value.mean(0))[:2] == pytest.approx(published, abs=0.02)


@pytest.mark.parametrize("joint", [False, True])
def test_intervals_cover_and_standard_errors_match_the_scatter(joint):
    truth, model = TwoRegionTruth(**YELLOWFIN).scaled(20), TwoRegion(joint=joint)
    fits = model.fit_batch(truth.draw(np.random.default_rng(2), 2000))
    true = np.array([truth.true_values(model)[name] for name in fits.names])
    assert ((fits.lower < true) & (true < fits.upper)).mean(0) == pytest.approx(0.95, abs=0.02)
    assert fits.se.mean(0) == pytest.approx(fits.value.std(0), rel=0.06)


def test_a_crossing_that_no_popup_tag_made_still_fits_and_is_explained():
    data = expected_data()
    fit = TwoRegion().fit(replace(data, popups_moved=0))
    nearly = TwoRegion().fit(replace(data, popups_moved=1e-3))
    assert fit["M"].estimate == pytest.approx(nearly["M"].estimate, rel=1e-3)
    assert "boundary" in fit["m[a>b]"].note
    assert "no pop-up tag did" in repr(fit)


def test_what_the_data_cannot_tell_gets_no_number():
    one_season = bare(expected_data(effort=EFFORT[:1], cohorts=1))
    fit = TwoRegion(reporting=0.2, fixed={"m": 0.2, "handling_mortality": 0.1}).fit(
        replace(one_season, effort=[[1000, 1000]])
    )
    assert fit.to_frame().estimate.isna().all()
    assert (fit["q"].note, fit.n_parameters) == ("not estimable", 1)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"reward_counts": 0}, {}, "no high-reward tag"),
        ({"popups_moved": 50}, {}, "every pop-up tag moved"),
        ({"counts": np.zeros((3, 2, 4, 2))}, {}, "no tag was recaptured"),
        ({}, {"fixed": {"m": 0}}, "rules out"),
        ({}, {"fixed": {"sheding": 0}}, "Did you mean 'shedding'"),
        ({}, {"fixed": {"shedding": 5}}, "1 or less"),
        ({}, {"fixed": {"M": 0.2, "q": 1e-4}}, "nothing is left to fit"),
        ({"counts": np.ones((3, 2, 4, 2))}, {}, "before their release"),
        ({"released": 10}, {}, "more tags were recaptured than released in a in 1"),
        ({"effort": EFFORT * [1, 0]}, {}, "no effort"),
        ({"effort": EFFORT[:3]}, {}, "effort must be numbers in the shape"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, options, message):
    with pytest.raises(ibmtag.InputError, match=message):
        TwoRegion(**options).fit(replace(expected_data(), **change))


def test_nesting():
    data, general = expected_data(), TwoRegion(joint=True, catchability="region")
    assert TwoRegion(joint=True, fixed={"shedding": 0}).nested_in(general, data)
    assert not general.nested_in(TwoRegion(joint=True), data)
    assert TwoRegion().nested_in(TwoRegion(catchability="region"), data)
    assert not TwoRegion(fixed={"m": 0.1}).nested_in(TwoRegion(), data)  # a plugged-in value is no optimum
