"""The Atlantic menhaden study of 1966-69, against ADMB's fit and an independent posterior mode."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ibmtag
from ibmtag.estimators.spatial.multistate.model import Multistate
from ibmtag.estimators.spatial.multistate.parameters import prior_means
from ibmtag.estimators.spatial.multistate.posterior import Posterior
from ibmtag.estimators.spatial.multistate.reading import read_multistate
from ibmtag.estimators.spatial.multistate.truth import known_rates


@pytest.fixture(scope="module")
def folder(reference_data):
    return reference_data / "menhaden"


@pytest.fixture(scope="module")
def menhaden(folder):
    return read_multistate(folder)


def test_the_files_are_read_as_they_are(menhaden):
    assert (menhaden.released.sum(), menhaden.counts.sum()) == (1_066_357, 102_992)


def test_the_likelihood_at_admbs_estimates(menhaden, folder):
    by_step = pd.read_csv(folder / "admb_ME85_estimates_by_step.csv")
    q, efficiency = (by_step[name].to_numpy().reshape(42, 4) for name in ("q_estimate", "magnet_efficiency_estimate"))
    movement = np.tile(np.eye(4), (12, 1, 1))
    movement[4:10] = pd.read_csv(folder / "admb_ME85_movement.csv")["estimate"].to_numpy().reshape(6, 4, 4)
    posterior = Posterior(replace(menhaden, efficiency=efficiency * (q > 0)), Multistate())
    expected = posterior.cohorts.expected(known_rates(menhaden, 0.0431679, q, movement))
    assert -posterior.log_likelihood(expected) == pytest.approx(8973.674, abs=1e-3)
    assert expected.sum() == pytest.approx(108_247, abs=0.5)


def test_the_mode_with_the_thesis_efficiencies(menhaden):
    with pytest.warns(ibmtag.IbmtagWarning) as warnings:
        fit = ibmtag.fit(menhaden, model="multistate", efficiency=[0.52, 0.61, 0.78, 0.70], starts=2)
    assert fit["M_yearly"].estimate == pytest.approx(1.089, abs=5e-4)
    assert fit["move[3>2,May]"].estimate == pytest.approx(0.79, abs=5e-3)
    assert fit.extras["objective"] == pytest.approx(9980.34, abs=5e-3)
    assert "1,826 of 102,992" in str(warnings[0].message)


def test_the_mode_with_the_files_efficiencies_is_not_the_first_one_found(menhaden):
    with pytest.warns(ibmtag.IbmtagWarning) as warnings:
        fit = ibmtag.fit(menhaden, model="multistate", starts=2)
    assert fit["M_yearly"].estimate == pytest.approx(0.511, abs=5e-4)
    assert fit.extras["objective"] == pytest.approx(10628.88, abs=5e-3)
    assert fit.extras["left_out"] == 1826
    assert "several modes" in str(warnings[-1].message)


def test_diffusion_gives_the_thesis_prior(menhaden):
    diffusion = {"lengths": {"1": 748, "2": 161, "3": 695, "4": 697}, "spread": 276, "mixed_months": [10]}
    means = prior_means(menhaden, Multistate(diffusion=diffusion, movement_months=range(5, 11)))
    np.testing.assert_allclose(means, menhaden.movement_prior, atol=1e-3)
