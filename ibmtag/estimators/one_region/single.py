"""One table fitted in full: tests, residuals, and a word on whatever has no estimate."""

from dataclasses import replace

import numpy as np

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.estimators.estimates import Estimates, Parameter, Status
from ibmtag.estimators.goodness import chi_square, residual_table
from ibmtag.estimators.one_region.batch import affords_hessian, derivatives, estimate, solver, structure
from ibmtag.estimators.one_region.closed_form import ClosedForm
from ibmtag.estimators.one_region.layout import Layout
from ibmtag.estimators.one_region.search import likelihood
from ibmtag.estimators.one_region.settings import OneRegionSettings
from ibmtag.estimators.profile import profile_limits
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.estimators.result import Fit
from ibmtag.estimators.scoring import Optimum


def fit_one(data: Recaptures, settings: OneRegionSettings, profile: bool) -> Fit:
    try:
        layout = Layout.of(settings, data)
        form = solver(layout)
        if profile:
            work, remedy = derivatives(structure(layout)) * len(form.parameters), "Use longer periods, or no profile."
            limits.require_within(work, limits.DERIVATIVES, "profile intervals: derivatives", remedy)
    except InputError as error:
        raise InputError(f"{data.source}: {error}") from None
    data = data.pooled() if settings.pool_parts else data
    if settings.effort or settings.effort_shares:
        _refuse_catches_without_effort(data, layout)
    optimum, batch = estimate(form, data.released[None], data.counts[None], covariance=True)
    result = batch.reshaped(())
    fit = Fit(settings, data, result, data.released.sum(), notes=tuple(_notes(data, layout, result)))
    if not fit.converged:
        return fit
    if profile:
        fit = _profiled(fit, layout, optimum, batch)
    expected = np.zeros_like(data.counts)
    expected[layout.rows] = data.released[layout.rows, None] * np.nan_to_num(form.probabilities(optimum.theta[0]))
    return replace(
        fit,
        chi_square=chi_square(data.released, data.counts, expected, fit.n_parameters),
        residuals=residual_table(data.released, data.counts, expected, data.labels[: data.cohorts], data.columns),
        remarks={
            parameter.name: remark
            for parameter, status, value in zip(result.parameters, result.status, result.value, strict=True)
            if (remark := _remark(parameter, status, value, data, layout))
        },
    )


def _profiled(fit: Fit, layout: Layout, optimum: Optimum, batch: Estimates) -> Fit:
    form, table = structure(layout), (fit.data.released[None], fit.data.counts[None])
    if isinstance(solver(layout), ClosedForm):  # the search moves S and f, which may also fill an empty cell
        optimum, _ = estimate(form, *table)
    found = profile_limits(
        likelihood(form, *(each[:, layout.rows] for each in table)), optimum, batch, 0, form.upper, form.report
    )
    missing = np.isnan(found[fit.result.status == Status.ESTIMATED]).any()
    notes = fit.notes + ("A limit is left empty where the profile likelihood reaches none.",) * int(missing)
    return replace(fit, result=replace(fit.result, limits=found), intervals="profile likelihood", notes=notes)


def _refuse_catches_without_effort(data: Recaptures, layout: Layout) -> None:
    form = structure(layout)
    impossible = np.zeros(data.counts.shape, bool)
    impossible[layout.rows] = form.probabilities(np.full(len(form.upper), 1e-3)) == 0
    for cohort, column in np.argwhere(impossible & (data.counts > 0)):
        raise InputError(
            f"{data.source}: cohort {data.labels[cohort]}, period {data.columns[column]}: "
            f"{data.counts[cohort, column]:g} recaptures with no effort. Correct the effort, or leave it out."
        )


def _remark(parameter: Parameter, status: int, value: float, data: Recaptures, layout: Layout) -> str:
    if status == Status.ESTIMATED:
        return "above 1" if parameter.family in ("S", "f") and value > 1 else ""
    if parameter.period is None:
        return "confounded with other parameters" if status == Status.NOT_ESTIMABLE and data.counts.any() else ""
    period = parameter.period - 1
    if parameter.family != "S" and not data.pooled().counts[:, period].any():
        return f"no recaptures in period {data.labels[period]}"
    # A Brownie model tells S and f apart by comparing successive cohorts.
    own_cohort = parameter.family in ("f*", "F*")
    for cohort in [period] * (own_cohort or layout.settings.model != "rates") + [period + 1] * (
        parameter.family == "S"
    ):
        untagged = cohort < data.periods and (cohort >= data.cohorts or not data.released[cohort])
        if untagged and status == Status.NOT_ESTIMABLE:
            return f"no tags released in period {data.labels[cohort]}"
        if cohort < data.cohorts and not untagged and not data.counts[cohort].any():
            return f"no recaptures from cohort {data.labels[cohort]}"
    if status == Status.BOUNDARY:
        return ""
    mixed = layout.lag[:, period * layout.parts] >= layout.unmixed_columns
    if parameter.family != "S" and not own_cohort and not data.released[mixed].any():
        return "no mixed fish yet"
    return "confounded with other parameters"


def _notes(data: Recaptures, layout: Layout, result: Estimates) -> list[str]:
    settings, notes = layout.settings, []
    estimates = dict(zip(result.names, result.estimate.tolist(), strict=True))
    if data.labels != tuple(str(period + 1) for period in range(data.periods)):
        notes.append(f"Period 1 is {data.labels[0]} and period {data.periods} is {data.labels[-1]}.")
    if not affords_hessian(solver(layout)):
        notes.append("The table is large, so standard errors come from the expected information, not the observed.")
    if not data.counts.any():
        notes.append("No tag was recaptured.")
    if any(p.family == "S" and estimates[p.name] > 1 for p in result.parameters):
        notes.append("Survival above 1 comes from chance or a broken assumption. The option `bounded` holds it to 1.")
    if settings.model != "rates":
        edges = np.append(0, layout.lengths.cumsum()) if layout.parts > 1 else np.zeros(1)
        if not np.isclose(edges, layout.mixing % 1).any():
            notes.append("Mixing ends inside a column, so the whole of that column has a recovery rate of its own.")
    elif settings.reporting is None:
        notes.append("Reporting was estimated, which recaptures alone do poorly. Give `reporting` if it is known.")
    elif (data.counts.sum(1) > settings.reporting * data.released).any():
        notes.append(f"More of a cohort came back than a reporting of {settings.reporting:g} allows on average.")
    return notes
