"""The model's arithmetic against closed forms, a plain loop and SciPy's distributions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from ibmtag import IbmtagWarning
from ibmtag.estimators.spatial.multistate.data import MultistateRecaptures, detection_efficiency
from ibmtag.estimators.spatial.multistate.mode import hessian, score
from ibmtag.estimators.spatial.multistate.model import Multistate
from ibmtag.estimators.spatial.multistate.parameters import diffusion_matrix, prior_means
from ibmtag.estimators.spatial.multistate.posterior import Posterior
from ibmtag.estimators.spatial.multistate.truth import simulate_multistate


def one_cohort_at_a_time(design, M, q, movement):
    expected = np.zeros(design.counts.shape)
    for release, origin in np.ndindex(design.released.shape):
        alive = np.zeros(len(design.regions))
        alive[origin] = design.released[release, origin] * design.tag_survival[release, origin]
        for period in range(release, len(design.released)):
            F = q[period] * design.effort[period]
            expected[release, origin, period] = alive * F / (F + M) * (1 - np.exp(-F - M)) * design.efficiency[period]
            alive = (alive * np.exp(-F - M)) @ movement[design.calendar_months[period] - 1]
    return expected


def test_expected_counts_match_a_plain_loop():
    rng = np.random.default_rng(1)

    def patchy():
        return rng.uniform(size=(15, 3)) * (rng.uniform(size=(15, 3)) > 0.3)

    design = MultistateRecaptures(
        1000 * patchy(), effort=patchy(), efficiency=patchy(), tag_survival=patchy(), start="2001-09"
    )
    movement = rng.dirichlet(np.ones(3), (12, 3))
    movement[[0, 1, 8, 9]] = np.eye(3)
    q = rng.uniform(size=(15, 3))
    counts = simulate_multistate(design, 0.07, q, movement, seed=None).counts
    np.testing.assert_allclose(counts, one_cohort_at_a_time(design, 0.07, q, movement), rtol=1e-12)


@pytest.mark.parametrize("M", [0, 0.1])
def test_one_region_is_baranovs_equation(M):
    design = MultistateRecaptures([[1000]], np.zeros((1, 1, 6, 1)))
    counts = simulate_multistate(design, M, 0.2, [[1]], seed=None).counts
    Z = 0.2 + M
    np.testing.assert_allclose(counts[0, 0, :, 0], 1000 * 0.2 / Z * (1 - np.exp(-Z)) * np.exp(-Z * np.arange(6)))


@pytest.mark.parametrize("dispersion", [None, 2.5])
def test_draws_have_the_mean_and_variance_of_their_distribution(dispersion):
    design, rng = MultistateRecaptures([[500, 0], [0, 0]]), np.random.default_rng(2)
    known = {"M": 0.1, "q": 0.05, "movement": [[0.7, 0.3], [0, 1]]}
    mean = simulate_multistate(design, **known, seed=None).counts[0, 0, 1]
    draws = [simulate_multistate(design, **known, seed=rng, dispersion=dispersion).counts for _ in range(1500)]
    draws = np.array(draws)[:, 0, 0, 1]
    variance = mean * (1 - mean / 500) + mean**2 / (dispersion or np.inf)
    assert (abs(draws.mean(axis=0) - mean) < 4 * np.sqrt(variance / 1500)).all()
    np.testing.assert_allclose(draws.var(axis=0), variance, rtol=0.2)


@pytest.mark.parametrize("counts", ["negative binomial", "poisson"])
def test_the_likelihood_is_scipys(design, rates, counts):
    posterior = Posterior(simulate_multistate(design, **rates, seed=3), Multistate(counts=counts))
    mean = posterior.expected(posterior.parameters.start())
    distribution = stats.poisson(mean) if counts == "poisson" else stats.nbinom(2.5, 2.5 / (2.5 + mean))
    assert posterior.log_likelihood(mean) == pytest.approx(distribution.logpmf(posterior.observed).sum(), rel=1e-12)


def test_the_prior_is_normal_and_dirichlet(design):
    mean = np.array([[0.8, 0.2], [0.4, 0.6]])
    settings = Multistate(movement="constant", catchability_sd=0.5)
    parameters = Posterior(replace(design, movement_prior=mean), settings).parameters

    def density(x):
        shares = parameters.matrices(x)[1]
        dirichlet = sum(stats.dirichlet(10 * mean[row]).logpdf(shares[row]) for row in range(2))
        return stats.norm(0, 0.5).logpdf(x[parameters.normal]).sum() + dirichlet + np.log(shares).sum()

    a, b = np.random.default_rng(4).normal(size=(2, parameters.size))
    assert len(parameters.normal) == 22  # July has none
    assert parameters.penalty(a) - parameters.penalty(b) == pytest.approx(density(b) - density(a))


def test_derivatives_match_differences_of_the_objective(design, rates):
    settings = Multistate(movement="constant", catchability="constant")
    posterior = Posterior(simulate_multistate(design, **rates, seed=5), settings)
    x = posterior.parameters.start()
    np.testing.assert_allclose(score(posterior, x)[0], optimize.approx_fprime(x, posterior.objective, 1e-6), rtol=1e-4)
    for function, exact in [
        (posterior.objective, hessian(posterior, x)),
        (posterior.parameters.penalty, posterior.parameters.curvature(x)),
    ]:
        a, b = 1e-3 * np.eye(len(x))[:, None], 1e-3 * np.eye(len(x))
        differences = (function(x + a + b) - function(x + a - b) - function(x - a + b) + function(x - a - b)) / 4e-6
        np.testing.assert_allclose(exact, differences, rtol=1e-3, atol=1e-3)


def test_diffusion_gives_the_normal_mass_of_each_region():
    np.testing.assert_allclose(diffusion_matrix([4, 2, 4], spread=1)[1], [0.158655, 0.682689, 0.158655], atol=1e-6)


def test_diffusion_follows_the_order_of_its_lengths():
    data = MultistateRecaptures(np.ones((1, 3)), regions=["c", "a", "b"])
    diffusion = {"lengths": {"a": 4, "b": 2, "c": 4}, "spread": 1, "mixed_months": [10]}
    means = prior_means(data, Multistate(diffusion=diffusion, movement_months=[5, 10]))
    np.testing.assert_allclose(means[4, 2], [0.158655, 0.158655, 0.682689], atol=1e-6)
    np.testing.assert_allclose(means[9], [[0.4, 0.4, 0.2]] * 3)
    np.testing.assert_array_equal(means[0], np.eye(3))


def test_efficiency_pools_trials_and_weights_plants_by_landings():
    trials = pd.DataFrame({"plant": ["A", "A", "B"], "seeded": [100, 300, 100], "recovered": [50, 270, 40]})
    landings = pd.DataFrame(
        [(1, "n", "A", 30, 1), (1, "n", "B", 10, 1), (2, "n", "A", 10, 0.5), (2, "n", "C", 10, 1), (3, "n", "A", 0, 1)],
        columns=["month", "region", "plant", "landings", "searched"],
    )
    with pytest.warns(IbmtagWarning, match="No seeding trials for the plants C"):
        efficiency = detection_efficiency(trials, landings)
    np.testing.assert_allclose(efficiency, [0.75 * 0.8 + 0.25 * 0.4, 0.25 * 0.8, 0])
