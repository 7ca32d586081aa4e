"""On awkward tables, every one-region model gets as high as scipy does with a likelihood written out here."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import xlogy

import ibmtag
from ibmtag import Recaptures
from ibmtag.estimators.groups import GroupedRecaptures

pytestmark = pytest.mark.filterwarnings("ignore:.*of the tags came back")
MODELS = [
    "brownie1",
    "brownie1,bounded=true",
    "brownie0,bounded=true",
    "brownie2",
    "brownie3",
    "brownie1,S=Time",
    "seber",
    "H01,ages=2",
    "rates",
    "rates,reporting=0.6",
    "rates,reporting=0.6,mixing=1",
]


def awkward_table(kind, seed):
    rng = np.random.default_rng(seed)
    cohorts, survival = rng.integers(2, 5), rng.uniform(0.15, 0.5 if kind == "long-tailed" else 0.85)
    sizes, recovery, periods = {
        "tiny": ([1, 2, 3, 5, 20], rng.uniform(0.1, 0.9) * (1 - survival), cohorts + rng.integers(3)),
        "sparse": ([0, 20, 50, 200], rng.uniform(0.01, 0.08), cohorts + rng.integers(4)),
        "long-tailed": ([500, 5000, 16000], rng.uniform(0.05, 0.2), rng.integers(12, 18)),
    }[kind]
    released, counts = np.append(sizes[1], rng.choice(sizes, cohorts - 1)), np.zeros((cohorts, periods))
    for i, tags in enumerate(released):
        chances = recovery * survival ** np.arange(periods - i)
        counts[i, i:] = rng.multinomial(tags, [*chances, 1 - chances.sum()])[:-1]
    for _ in range(rng.integers(1, 5) if kind == "long-tailed" else 0):
        counts[rng.integers(cohorts), rng.integers(periods - 5, periods)] += 1
    return Recaptures(released, counts)


def written_out(model, cohorts, periods):
    """Upper bounds, and the cell probabilities as a function of the parameters."""
    lag, n = np.arange(periods) - np.arange(cohorts)[:, None], periods

    def alive(survival):
        factors = np.where(lag >= 0, survival, 1)
        return np.cumprod(np.hstack([np.ones((cohorts, 1)), factors[:, :-1]]), 1) * (lag >= 0)

    def baranov(fishing, natural):
        return alive(np.exp(-fishing - natural)) * fishing / (fishing + natural) * -np.expm1(-fishing - natural)

    return {
        "brownie1": ([100] * 2 * n, lambda x: alive(x[:n]) * x[n:]),
        "brownie1,bounded=true": ([1] * 2 * n, lambda x: alive(x[:n]) * x[n:]),
        "brownie0,bounded=true": (
            [1] * (2 * n + cohorts),
            lambda x: np.where(lag == 0, x[2 * n :, None], alive(x[:n]) * x[n : 2 * n]),
        ),
        "brownie2": ([100] * (n + 1), lambda x: alive(x[0]) * x[1:]),
        "brownie3": ([100] * 2, lambda x: alive(x[0]) * x[1]),
        "brownie1,S=Time": (
            [1e4] * 2 + [100] * n,
            lambda x: alive(1 / (1 + 1 / np.geomspace(x[0], x[1], n - 1)[np.minimum(np.arange(n), n - 2)])) * x[2:],
        ),
        "seber": ([1] * 2 * n, lambda x: alive(x[:n]) * (1 - x[:n]) * x[n:]),
        "H01,ages=2": ([100] * 4, lambda x: alive(np.where(lag == 0, x[0], x[1])) * np.where(lag == 0, x[2], x[3])),
        "rates": ([10] * (n + 1) + [1], lambda x: x[-1] * baranov(x[:n], x[n])),
        "rates,reporting=0.6": ([10] * (n + 1), lambda x: 0.6 * baranov(x[:n], x[n])),
        "rates,reporting=0.6,mixing=1": (
            [10] * (n + 1 + cohorts),
            lambda x: 0.6 * baranov(np.where(lag == 0, x[n + 1 :, None], x[:n]), x[n]),
        ),
    }[model]


def scipys_best(data, model, starts=2):
    upper, probabilities = written_out(model, data.cohorts, data.periods)
    tagged, never = data.released > 0, data.released - data.counts.sum(1)

    def loss(logs):
        cells = probabilities(np.exp(logs))[tagged]
        if not (cells.sum(1) < 1).all():
            return 1e7
        return -xlogy(data.counts[tagged], cells + 1e-300).sum() - never[tagged] @ np.log(1 - cells.sum(1))

    guesses = np.log(np.random.default_rng(0).uniform(0.03, 0.4, (starts, len(upper))))
    bounds = [(-25, np.log(most)) for most in upper]
    return -min(minimize(loss, guess, bounds=bounds, method="SLSQP").fun for guess in guesses)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")
@pytest.mark.parametrize("kind", ["tiny", "sparse", "long-tailed"])
@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=2)
@given(seed=st.integers(0, 2**32))
def test_every_model_reaches_scipys_best(kind, model, seed):
    data = awkward_table(kind, seed)
    assert ibmtag.fit(data, model).log_likelihood >= scipys_best(data, model) - 1e-3


def test_a_few_very_late_returns():
    counts = np.zeros((3, 25))
    counts[0, :10] = 2682, 1129, 473, 175, 69, 36, 16, 5, 4, 3
    counts[1, 1:10] = 816, 323, 167, 72, 33, 10, 6, 2, 2
    counts[2, 2:11] = 2650, 1107, 450, 216, 93, 32, 18, 7, 2
    counts[1, [20, 22, 23]] = counts[2, 24] = 1
    fit = ibmtag.fit(Recaptures([16000, 5000, 16000], counts), "rates", reporting=0.6)
    assert (fit["M"].estimate, fit.log_likelihood) == pytest.approx((0.42784, -34686.719), abs=1e-3)


def test_a_cohort_of_one_tag_that_came_back():
    fit = ibmtag.fit(Recaptures([1, 100, 100], [[1, 0, 0], [0, 8, 4], [0, 0, 7]]), "brownie2")
    assert (fit["S"].estimate, fit.log_likelihood) == pytest.approx((0.5537, -69.7641), abs=1e-3)


def test_pacific_skipjack_by_quarter(reference_data):
    folder = reference_data / "assessments"
    data = ibmtag.read_recaptures(
        folder / "tag_releases.csv",
        recaptures=folder / "tag_recaptures.csv",
        where={"program": "PTTP", "year": "2006..2012"},
        period="quarter",
    )
    fit = ibmtag.fit(data, "rates", reporting=0.6)
    assert (fit.released, fit.recaptured) == pytest.approx((148_854.4, 32_856), abs=0.05)
    assert (fit["M"].estimate, fit.log_likelihood) == pytest.approx((0.4430, -120934.414), abs=1e-3)


@pytest.mark.parametrize(("kind", "seed"), [("long-tailed", 101), ("tiny", 107), ("sparse", 1)])
def test_a_linked_model_gets_as_high_as_its_special_case(kind, seed):
    adults = awkward_table(kind, seed)
    young = adults.replace(counts=np.random.default_rng(seed).binomial(adults.counts.astype(int), 0.7))
    data = GroupedRecaptures({"adult": adults, "young": young}, young="young")
    for simple, general in [
        ("H0,bounded=true", "H1,S=age+time,f=age+time"),
        ("rates,reporting=0.7,F=time,M=1", "rates,reporting=0.7,F=age+time"),
    ]:
        assert ibmtag.fit(data, general).log_likelihood >= ibmtag.fit(data, simple).log_likelihood - 1e-3
