"""One two-region study, fitted and explained."""

from dataclasses import replace

import numpy as np

from ibmtag.common.errors import InputError
from ibmtag.estimators.estimates import Estimates, Parameter, Status
from ibmtag.estimators.goodness import chi_square, regional_residuals
from ibmtag.estimators.profile import profile_limits
from ibmtag.estimators.result import Fit
from ibmtag.estimators.spatial.names import parameter
from ibmtag.estimators.spatial.two_region.data import TwoRegionRecaptures
from ibmtag.estimators.spatial.two_region.fitting import LEAST_MIGRATION, TwoRegionProblem, studied
from ibmtag.estimators.spatial.two_region.probabilities import CATCHABILITY, MIGRATION
from ibmtag.estimators.spatial.two_region.settings import TwoRegionSettings

_STUDIES = {
    "handling_mortality": "held fish",
    "shedding": "held fish",
    "m": "pop-up tags",
    "reporting": "high-reward tags",
}
_NO_ANSWER = {
    "shedding": "every held fish died",
    "m": "every pop-up tag moved",
    "reporting": "no high-reward tag, or no ordinary one, came back",
}
_ROW = np.zeros(1, int)


def fit_one(data: TwoRegionRecaptures, model: TwoRegionSettings, profile: bool = False) -> Fit:
    if data.held.ndim:
        raise InputError(f"{data.source}: holds several replicates. Fit one, or use the model's `fit_batch`.")
    if not data.counts.any():
        raise InputError(f"{data.source}: no tag was recaptured, so nothing can be estimated. Check the recaptures.")
    problem = TwoRegionProblem(data.replicates(None), model)
    _require_side_values(problem)
    if profile and problem.plugged.any():
        raise InputError("Profile intervals would ignore the error of the plugged-in side studies. Set joint = true.")
    optimum = problem.solve()
    if not np.isfinite(optimum.log_likelihood[0]):
        raise InputError(
            f"{data.source}: holds tags whose fates model {model.label} rules out. "
            "Free the values that are fixed at 0 or 1, or correct those counts."
        )
    estimates = problem.estimates(optimum)
    result = estimates.reshaped(())
    if profile and result.converged:
        result = replace(result, limits=profile_limits(problem.evaluate, optimum, estimates, 0, problem.upper))

    theta = problem.whole(optimum.theta[:, None], _ROW)
    released, returns = problem.released[0], problem.captures(theta, _ROW)[0][0, 0] * data.released[..., None, None]
    expected = problem.cells(theta, _ROW)[0, 0] * released[:, None]
    fit = Fit(
        model,
        data,
        _with_fishing_mortality(result, problem),
        sample_size=float(released.sum()),
        notes=_notes(problem, model, result),
        remarks={
            each.name: f"from {_STUDIES[each.family]}"
            for each in result.parameters
            if each.name in problem.plugged_names
        },
        intervals="profile likelihood" if profile else "Wald",
    )
    if not result.converged:
        return fit
    return replace(
        fit,
        chi_square=chi_square(released, problem.counts[0], expected, fit.n_parameters),
        residuals=regional_residuals(data.released, data.counts, returns, data.regions, data.periods),
    )


def _require_side_values(problem: TwoRegionProblem) -> None:
    for each, value, plugged in zip(problem.layout.parameters, problem.start[0], problem.plugged, strict=True):
        if plugged and (np.isnan(value) or (each.family == "reporting" and value == 0)):
            raise InputError(
                f"{problem.data.source}: the side study cannot give {each.name}: {_NO_ANSWER[each.family]}. "
                "Give its value in `fixed`, or set joint = true."
            )


def _with_fishing_mortality(result: Estimates, problem: TwoRegionProblem) -> Estimates:
    """Add q times effort, as a rate per year, wherever there was effort and q is estimated."""
    data, parameters = problem.data, list(result.parameters)
    sources, factors = list(range(len(parameters))), [1.0] * len(parameters)
    for region, source, efforts in zip(data.regions, problem.layout.index[CATCHABILITY], data.effort[0].T, strict=True):
        for period in np.flatnonzero(efforts * (source >= 0)).tolist():
            parameters.append(Parameter(parameter("F", region, data.periods[period]), "F", period + 1))
            sources.append(source)
            factors.append(efforts[period] / data.period)
    scale = np.array(factors)
    return replace(
        result,
        parameters=tuple(parameters),
        value=result.value[sources] * scale,
        spread=result.spread[sources] * scale,
        status=result.status[sources],
        covariance=np.asarray(result.covariance)[np.ix_(sources, sources)] * np.outer(scale, scale),
        limits=None if result.limits is None else result.limits[sources] * scale[:, None],
    )


def _notes(problem: TwoRegionProblem, model: TwoRegionSettings, result: Estimates) -> tuple[str, ...]:
    data, notes = problem.data, ["Rates are per year."]
    if problem.plugged.any():
        notes.append("Standard errors include the error of the side studies; the likelihood is of ordinary tags alone.")
    if not data.held.any() and (
        assumed := [name for name in ("handling_mortality", "shedding") if name not in model.fixed]
    ):
        notes.append(f"No fish were held, so 0 is assumed for {' and '.join(assumed)}. Give other values in `fixed`.")
    unstudied = ~studied(data)[problem.layout.first_slots]
    alone = [
        each.name for each, lacks in zip(result.parameters, unstudied, strict=True) if lacks and each.family in _STUDIES
    ]
    if alone:
        notes.append(f"With no side study of their own, these rest on the recaptures alone: {', '.join(alone)}.")
    crossed = data.counts[0].sum((0, 2))[[0, 1], [1, 0]] > 0
    if (crossed & (problem.layout.values(problem.start[0])[MIGRATION] == LEAST_MIGRATION)).any():
        notes.append(
            "Ordinary tags crossed where no pop-up tag did. M and q are their limits as that migration tends to 0, "
            "and the likelihood and chi-square mean little. Set joint = true to use both kinds of tag."
        )
    if result.names[0] == "M" and result.status[0] == Status.BOUNDARY and result.value[0] > 0:
        notes.append("M is at its upper bound. Raise `max_natural_mortality`.")
    return tuple(notes)
