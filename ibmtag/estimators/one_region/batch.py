"""Fitting many tables of one shape at once."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ibmtag.common import limits
from ibmtag.estimators.estimates import Estimates, Status
from ibmtag.estimators.inference import infer
from ibmtag.estimators.multinomial import observed_information
from ibmtag.estimators.one_region import search
from ibmtag.estimators.one_region.brownie import Brownie
from ibmtag.estimators.one_region.closed_form import ClosedForm
from ibmtag.estimators.one_region.layout import Layout, Structure
from ibmtag.estimators.one_region.rates import Rates
from ibmtag.estimators.one_region.settings import OneRegionSettings
from ibmtag.estimators.scoring import Optimum

DERIVATIVES_AT_ONCE = 100_000  # so that the arrays of one slice of a batch stay in the cache
SECOND_DERIVATIVES = 200_000_000  # past this, variances come from the expected information


def fit_batch(released: ArrayLike, counts: ArrayLike, model: OneRegionSettings | str, parts: int = 1) -> Estimates:
    """Fit `released` (..., cohorts) and `counts` (..., cohorts, columns), whose leading axes broadcast.

    The counts are trusted. What cannot be estimated is NaN, and a failed fit raises nothing.
    """
    released, counts = np.asarray(released, dtype=float), np.asarray(counts, dtype=float)
    cohorts, columns = counts.shape[-2:]
    shape = np.broadcast_shapes(released.shape[:-1], counts.shape[:-2])
    released = np.broadcast_to(released, (*shape, cohorts)).reshape(-1, cohorts)
    counts = np.broadcast_to(counts, (*shape, cohorts, columns)).reshape(-1, cohorts, columns)
    layout = Layout(OneRegionSettings.model_validate(model), tuple(map(bool, released.sum(0))), columns // parts, parts)
    counts = layout.tabulated(counts)
    form = solver(layout)
    size = max(DERIVATIVES_AT_ONCE // derivatives(form), 1)
    slices = [slice(first, first + size) for first in range(0, len(counts), size)]
    return Estimates.joined([estimate(form, released[rows], counts[rows])[1] for rows in slices]).reshaped(shape)


@lru_cache(maxsize=64)
def solver(layout: Layout) -> ClosedForm | Structure:
    """The closed form where there is one."""
    exact = layout.settings.model in ("brownie0", "brownie0p", "brownie1") and not layout.settings.bounded
    form = ClosedForm(layout) if exact else structure(layout)
    what = f"{layout.settings.label} on {layout.cohorts} cohorts by {layout.columns} columns: derivatives"
    limits.require_within(derivatives(form), limits.DERIVATIVES, what, "Use longer periods or a shorter mixing.")
    return form


def structure(layout: Layout) -> Structure:
    return Rates(layout) if layout.settings.model == "rates" else Brownie(layout)


def estimate(
    form: ClosedForm | Structure, released: np.ndarray, counts: np.ndarray, covariance: bool = False
) -> tuple[Optimum, Estimates]:
    with np.errstate(all="ignore"):
        if isinstance(form, ClosedForm):
            optimum, observed = form.solve(released, counts), None
        else:
            released, counts = released[:, form.layout.rows], counts[:, form.layout.rows]
            optimum = search.find_optimum(form, released, counts, thorough=covariance)
            small = affords_hessian(form)
            observed = observed_information(form.probabilities, released, counts, optimum) if small else None
        result = infer(optimum, form.parameters, form.report, covariance, observed)
    if isinstance(form, Rates):
        result.status[form.set_by_ceiling(optimum.theta) & (result.status == Status.ESTIMATED)] = Status.NOT_ESTIMABLE
    elif isinstance(form, ClosedForm) and (on_bound := result.status == Status.BOUNDARY).any():
        result.status[on_bound & _always_confounded(form)] = Status.NOT_ESTIMABLE
    return optimum, result


@lru_cache(maxsize=64)
def _always_confounded(form: ClosedForm) -> np.ndarray:
    """What even a full table cannot estimate. A factor of 0 makes such a quantity look as if it were known to be 0."""
    counts = (form.layout.lag >= 0) * np.array(form.layout.tagged, float)[None, :, None]
    with np.errstate(all="ignore"):
        full = infer(form.solve(2 * counts.sum(-1), counts), form.parameters, form.report)
    return full.status[0] == Status.NOT_ESTIMABLE


def derivatives(form: ClosedForm | Structure) -> int:
    """How many numbers one Jacobian holds."""
    if isinstance(form, ClosedForm):
        return form.size**2
    return search.derivatives(form)


def affords_hessian(form: ClosedForm | Structure) -> bool:
    return isinstance(form, ClosedForm) or len(form.upper) * derivatives(form) <= SECOND_DERIVATIVES
