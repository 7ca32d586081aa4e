import numpy as np
import pytest
from scipy.optimize import lsq_linear

from ibmtag.estimators.estimates import Parameter, Status
from ibmtag.estimators.inference import infer
from ibmtag.estimators.scoring import maximise


def least_squares(design, targets):
    def evaluate(theta, rows):
        residual = targets[rows] - theta @ design.T
        return -(residual**2).sum(1) / 2, residual @ design, np.tile(design.T @ design, (len(rows), 1, 1))

    return evaluate


def test_bounds_give_the_constrained_optimum():
    rng = np.random.default_rng(1)
    design, targets = rng.normal(size=(9, 6)) + 2, rng.normal(size=(50, 9)) * 3
    optimum = maximise(least_squares(design, targets), np.full((50, 6), 0.5), 0, 1)
    expected = np.array([lsq_linear(design, target, (0, 1), method="bvls").x for target in targets])
    assert optimum.converged.all()
    np.testing.assert_allclose(optimum.theta, expected, atol=1e-5)
    np.testing.assert_array_equal(optimum.at_bound, np.minimum(expected, 1 - expected) < 1e-9)


def test_confounded_parameters_have_no_estimate_but_their_sum_has():
    optimum = maximise(least_squares(np.array([[2.0, 2.0]]), np.array([[6.0]])), [[1, 1]])
    combine = np.array([[1, 0, 1], [0, 1, 1]])
    found = infer(optimum, [Parameter(name) for name in ("a", "b", "sum")], lambda theta: theta @ combine).reshaped(())
    assert found.status.tolist() == [Status.NOT_ESTIMABLE, Status.NOT_ESTIMABLE, Status.ESTIMATED]
    assert (found.estimate[2], found.se[2], found.n_parameters) == pytest.approx((3, 0.5, 1))


def test_a_failed_row_is_marked_and_spoils_no_other():
    optimum = maximise(least_squares(np.eye(1), np.array([[2.0], [np.nan]])), [[0], [0]])
    found = infer(optimum, [Parameter("a")])
    assert found.status.ravel().tolist() == [Status.ESTIMATED, Status.NOT_CONVERGED]
    np.testing.assert_allclose(found.estimate.ravel(), [2, np.nan])
