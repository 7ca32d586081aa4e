"""Fitting many tables of one shape at once."""

from dataclasses import replace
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
from ibmtag.estimators.one_region.design_matrix import EXTREME
from ibmtag.estimators.one_region.grouping import Grouping
from ibmtag.estimators.one_region.layout import Layout, Structure
from ibmtag.estimators.one_region.rates import Rates
from ibmtag.estimators.one_region.settings import OneRegionSettings
from ibmtag.estimators.one_region.structures import GREATEST_SURVIVAL
from ibmtag.estimators.scoring import Optimum

DERIVATIVES_AT_ONCE = 100_000  # so that the arrays of one slice of a batch stay in the cache
MOST_CELLS = 2_000_000
SECOND_DERIVATIVES = 200_000_000  # past this, variances come from the expected information


def fit_batch(
    released: ArrayLike,
    counts: ArrayLike,
    model: OneRegionSettings | str,
    parts: int = 1,
    grouping: Grouping | None = None,
) -> Estimates:
    """Fit `released` (..., cohorts) and `counts` (..., cohorts, columns), whose leading axes broadcast.

    With a `grouping` they are `stacked`. The counts are trusted. What cannot be estimated is NaN, and a failed fit
    raises nothing.
    """
    released, counts = np.asarray(released, dtype=float), np.asarray(counts, dtype=float)
    cohorts, columns = counts.shape[-2:]
    shape = np.broadcast_shapes(released.shape[:-1], counts.shape[:-2])
    released = np.broadcast_to(released, (*shape, cohorts)).reshape(-1, cohorts)
    counts = np.broadcast_to(counts, (*shape, cohorts, columns)).reshape(-1, cohorts, columns)
    settings, grouping = OneRegionSettings.model_validate(model), grouping or Grouping()
    layout = Layout(settings, tuple(map(bool, released.sum(0))), columns // parts // grouping.fates, parts, grouping)
    counts = layout.tabulated(counts)
    form = solver(layout)
    size = max(DERIVATIVES_AT_ONCE // derivatives(form), 1)
    slices = [slice(first, first + size) for first in range(0, len(counts), size)]
    return Estimates.joined([estimate(form, released[rows], counts[rows])[1] for rows in slices]).reshaped(shape)


@lru_cache(maxsize=64)
def solver(layout: Layout) -> ClosedForm | Structure:
    """The closed form where there is one."""
    what = f"{layout.settings.label:.200} on {len(layout.tagged)} cohorts by {layout.columns} columns"
    remedy = "Use longer periods, a shorter mixing or fewer groups."
    limits.require_within(len(layout.tagged) * layout.columns, MOST_CELLS, f"{what}: cells", remedy)
    exact = layout.settings.model != "rates" and (closed := ClosedForm(layout)).applies
    form = closed if exact else structure(layout)
    limits.require_within(derivatives(form), limits.DERIVATIVES, f"{what}: derivatives", remedy)
    return form


def structure(layout: Layout) -> Structure:
    return Rates(layout) if layout.settings.model == "rates" else Brownie(layout)


def estimate(
    form: ClosedForm | Structure, released: np.ndarray, counts: np.ndarray, covariance: bool = False
) -> tuple[Optimum, Estimates]:
    """A fit with a `covariance` is one that a person will read, so it also searches more widely for the peak."""
    with np.errstate(all="ignore"):
        if isinstance(form, ClosedForm):
            optimum = form.solve(released, counts)
            result = infer(optimum, form.parameters, form.report, covariance)
            if (on_bound := result.status == Status.BOUNDARY).any():
                result.status[on_bound & _always_confounded(form)] = Status.NOT_ESTIMABLE
            return optimum, result
        released, counts = released[:, form.layout.rows], counts[:, form.layout.rows]
        optimum = search.find_optimum(form, released, counts, thorough=covariance)
        small = affords_hessian(form)
        observed = observed_information(form.probabilities, released, counts, optimum) if small else None
        # Brownie's limit on S and f is no fact about fish, so what depends on it keeps its uncertainty.
        arbitrary = optimum.theta >= GREATEST_SURVIVAL
        loosened = replace(optimum, at_bound=optimum.at_bound & ~arbitrary)
        result = infer(loosened, form.parameters, form.report, covariance, observed)
        if arbitrary.any():
            result.status[arbitrary.any(1, keepdims=True) & (result.value >= GREATEST_SURVIVAL)] = Status.NOT_ESTIMABLE
        if form.vector.linked:
            _mark_linked_boundaries(form, released, counts, optimum, result)
    if isinstance(form, Rates):
        by_ceiling = form.quantities.set_by_ceiling(result.value)
        result.status[by_ceiling & (result.status == Status.ESTIMATED)] = Status.NOT_ESTIMABLE
    return optimum, result


def _mark_linked_boundaries(
    form: Structure, released: np.ndarray, counts: np.ndarray, optimum: Optimum, result: Estimates
) -> None:
    """Under a link, 0 and 1 lie at infinity, where the information fades. It is counted a little way inside."""
    vector = form.vector
    values = vector.values(optimum.theta)
    extreme = np.hstack([each.extreme(values[:, vector.in_values[each.name]]) for each in vector.linked])
    if not len(rows := np.flatnonzero(extreme.any(1) & optimum.converged)):
        return
    theta = optimum.theta[rows]
    for each in vector.linked:
        own = theta[:, vector.in_theta[each.name]]
        own *= np.minimum(8 / np.abs(own @ each.basis.T).max(1, keepdims=True), 1)
    information = search.likelihood(form, released[rows], counts[rows])(theta, np.arange(len(rows)))[2]
    inside = infer(replace(optimum.at(rows), theta=theta, information=information), form.parameters, form.report)
    result.n_parameters[rows] = inside.n_parameters

    value, status = result.value[rows], result.status[rows]
    is_rate = np.array([each.family[0] != "q" and each.scale != "linear" for each in form.parameters])
    is_share = np.array([each.scale == "logit" for each in form.parameters])
    reached = is_rate & ((value < EXTREME) | (is_share & (np.abs(value - 1) < EXTREME)))
    status[reached] = np.where(inside.status == Status.NOT_ESTIMABLE, Status.NOT_ESTIMABLE, Status.BOUNDARY)[reached]
    for own, row in zip(status, rows, strict=True):
        own[len(own) - len(vector.coefficients) :][vector.runaway_coefficients(values[row])] = Status.NOT_ESTIMABLE
    result.value[rows], result.status[rows] = np.where(reached, value.round(), value), status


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
    return isinstance(form, ClosedForm) or len(form.vector.upper) * derivatives(form) <= SECOND_DERIVATIVES
