"""Each model, given the exact expectation of its own process, returns the rates, and the S and f that they imply."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from threadpoolctl import threadpool_limits

from ibmtag.common.periods import TimeSettings
from ibmtag.estimators.in_study import RegionalData
from ibmtag.estimators.registry import parse_model
from ibmtag.estimators.spatial.continuous.in_study import fit_continuous
from ibmtag.estimators.spatial.multistate.in_study import fit_multistate
from ibmtag.estimators.spatial.two_region.in_study import fit_two_region

PERIODS, COHORTS, REPORTING, M = 5, 3, 0.7, 0.15
RELEASED = np.tile([4e6, 1e6], (COHORTS, 1))
FISH = np.array([[1.0, 3.0], [2.0, 2.0], [1.0, 1.0]])  # the region's, by cohort and region
F = np.outer([1, 1.5, 0.6, 1.2, 0.8], [0.25, 0.05])


@pytest.fixture(scope="module", autouse=True)
def one_thread():
    """As in a study's analysis: threads only slow such small matrices."""
    with threadpool_limits(1):
        yield


def chain(survive, catch, parts=1):
    """Recaptures of `RELEASED`, and S and f of `FISH`, from each column's (state, state) and (state, region)."""
    columns, states = survive.shape[:2]
    counts, at_liberty, survived, seen = np.zeros((COHORTS, 2, columns, 2)), *np.zeros((3, columns))
    for cohort, origin in np.ndindex(COHORTS, 2):
        fish = np.eye(states)[origin]
        for column in range(cohort * parts, columns):
            returned = fish @ catch[column] * REPORTING
            counts[cohort, origin, column] = RELEASED[cohort, origin] * returned
            at_liberty[column] += FISH[cohort, origin] * fish.sum()
            seen[column] += FISH[cohort, origin] * returned.sum()
            fish = fish @ survive[column]
            survived[column] += FISH[cohort, origin] * fish.sum()
    starting = at_liberty[::parts]
    return counts, [survived[parts - 1 :: parts] / starting, seen.reshape(-1, parts).sum(1) / starting]


def observed(counts, period="1 month", parts=1, released=RELEASED):
    time = TimeSettings(start="2008-11-15", period=period, periods=PERIODS, releases=COHORTS, parts=parts)
    return RegionalData(time, ["west", "east"], released, counts, 0.5 * F, REPORTING, M)


def check(fitted, move, implied, rtol):
    rates, _ = fitted.derive(lambda fates: fates.rates.stacked())
    expected = np.vstack([F.T, np.full((2, PERIODS), M), move[:, 0, 1], move[:, 1, 0]])
    np.testing.assert_allclose(rates, expected, rtol=rtol)
    np.testing.assert_allclose(fitted.derive(lambda fates: fates.implied(FISH))[0][:2], implied, rtol=rtol)


def continuous_process(parts):
    generator = np.zeros((PERIODS, 4, 4))
    generator[:, :2, :2] = [[-0.3 - M, 0.3], [0.1, -0.1 - M]] - F[..., None] * np.eye(2)
    generator[:, :2, 2:] = F[..., None] * np.eye(2)
    columns = np.repeat(expm(generator / parts), parts, axis=0)
    survivors = expm(generator)[:, :2, :2]
    return *chain(columns[:, :2, :2], columns[:, :2, 2:], parts), survivors / survivors.sum(-1, keepdims=True)


@pytest.mark.parametrize("parts", [1, 2])
def test_continuous_loses_nothing_to_dates_known_only_to_a_column(parts):
    counts, implied, move = continuous_process(parts)
    model = parse_model("continuous", fishing_mortality="region and period", natural_mortality="shared")
    check(fit_continuous(model, observed(counts, "30 days", parts)), move, implied, rtol=1e-3)


def test_what_one_release_region_cannot_tell_is_left_blank():
    counts, _, _ = continuous_process(1)
    counts[:, 1] = 0
    fitted = fit_continuous(parse_model("continuous"), observed(counts, "30 days", released=RELEASED * [1, 0]))
    fishing, _ = fitted.derive(lambda fates: fates.rates.fishing)
    assert np.isfinite(fishing[:, 0]).all()
    assert np.isnan(fishing[:, 1]).all()
    assert np.isnan(fitted.derive(lambda fates: fates.implied(FISH))[0]).all()


def test_what_only_exact_dates_could_tell_is_left_blank():
    """One release cannot part M from an F that is free in each period, unless periods have parts."""
    model = parse_model("continuous", fishing_mortality="region and period", natural_mortality="shared")
    for parts, expected in (1, np.nan), (2, M):
        counts, _, _ = continuous_process(parts)
        counts[1:] = 0
        data = observed(counts, "30 days", parts, RELEASED * [[1], [0], [0]])
        if parts == 1:
            data = replace(data, regions=["west"], released=data.released[:, :1], counts=counts[:, :1, :, :1])
        natural, _ = fit_continuous(model, data).derive(lambda fates: fates.rates.natural)
        np.testing.assert_allclose(natural, expected, rtol=0.01)


def test_a_region_that_no_tag_reaches_is_left_out():
    counts, implied, _ = continuous_process(1)
    wider = {"released": np.insert(RELEASED, 0, 0, 1), "counts": np.insert(np.insert(counts, 0, 0, 1), 0, 0, 3)}
    data = replace(observed(counts, "30 days"), regions=["far", "west", "east"], **wider)
    model = parse_model("continuous", fishing_mortality="region and period", fixed={"F[far]": 0, "M": M * 365.25 / 30})
    fitted = fit_continuous(model, data)
    np.testing.assert_allclose(fitted.derive(lambda p: p.rates.fishing)[0], np.insert(F, 0, np.nan, 1), rtol=1e-3)
    np.testing.assert_allclose(fitted.derive(lambda p: p.implied(np.insert(FISH, 0, 0, 1)))[0][:2], implied, rtol=1e-3)
    assert np.isnan(fitted.derive(lambda p: p.implied(np.insert(FISH, 0, 1, 1)))[0]).all()


@pytest.mark.parametrize(("movement", "period"), [("constant", "1 month"), ("month", "6 months")])
def test_multistate(movement, period):
    move = np.tile([[0.8, 0.2], [0.1, 0.9]], (PERIODS, 1, 1))
    if movement == "month":
        move[1::2] = [[0.95, 0.05], [0.3, 0.7]]
    catch = (F / (F + M) * (1 - np.exp(-F - M)))[..., None] * np.eye(2)
    counts, implied = chain(np.exp(-F - M)[..., None] * move, catch)
    model = parse_model("multistate", movement=movement, catchability="constant", counts="poisson", starts=2)
    check(fit_multistate(model, observed(counts, period)), move, implied, rtol=1e-3)


@pytest.fixture
def two_region():
    """States: at home in the west, at home in the east, moved to the west, moved to the east."""
    half = np.diag([-0.2, -0.05, 0, 0])
    half[0, 3], half[1, 2] = 0.2, 0.05
    half = expm(half / 2) * np.exp(-M / 2)
    pulse = np.tile(1 - np.exp(-F), 2)[..., None]
    counts, implied = chain(half @ ((1 - pulse) * half), half @ (pulse * np.tile(np.eye(2), (2, 1))))
    return observed(counts), implied


def test_two_region_with_an_m_above_its_usual_bound(two_region):
    data, implied = two_region
    move = np.tile(1 - np.exp([[0, -0.2], [-0.05, 0]]), (PERIODS, 1, 1))
    check(fit_two_region(parse_model("two-region"), data), move, implied, rtol=1e-4)


def test_a_stated_reporting_rate_overrules_the_true_one(two_region):
    fishing, _ = fit_two_region(parse_model("two-region", reporting=1), two_region[0]).derive(lambda p: p.rates.fishing)
    np.testing.assert_allclose(fishing / F, REPORTING, rtol=0.1)


def test_standard_errors_are_the_fits_own_in_the_units_of_a_period(two_region):
    fitted = fit_two_region(parse_model("two-region"), two_region[0])
    _, se = fitted.derive(lambda fates: fates.rates.natural)
    np.testing.assert_allclose(se, fitted.estimates.se[fitted.estimates.names.index("M")] / 12, rtol=1e-6)
