"""One table fitted in full: tests, residuals, and a word on whatever has no estimate."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.estimators.estimates import Estimates, Status
from ibmtag.estimators.goodness import chi_square, residual_table
from ibmtag.estimators.one_region.batch import derivatives, estimate, solver, structure
from ibmtag.estimators.one_region.closed_form import ClosedForm
from ibmtag.estimators.one_region.grouping import AnyRecaptures, stacked, tables_of
from ibmtag.estimators.one_region.layout import Layout
from ibmtag.estimators.one_region.remarks import notes, remarks
from ibmtag.estimators.one_region.search import likelihood
from ibmtag.estimators.one_region.settings import OneRegionSettings
from ibmtag.estimators.profile import profile_limits
from ibmtag.estimators.result import Fit
from ibmtag.estimators.scoring import Optimum


def fit_one(data: AnyRecaptures, settings: OneRegionSettings, profile: bool) -> Fit:
    try:
        layout = Layout.of(settings, data)
        form = solver(layout)
        if profile:
            work, remedy = derivatives(structure(layout)) * len(form.parameters), "Use longer periods, or no profile."
            limits.require_within(work, limits.DERIVATIVES, "profile intervals: derivatives", remedy)
    except InputError as error:
        raise InputError(f"{data.source}: {error}") from None
    data = data.pooled() if settings.pool_parts else data
    released, counts = stacked(data)
    if settings.proportional or settings.effort_shares:
        _refuse_catches_without_effort(data, layout)
    optimum, batch = estimate(form, released[None], counts[None], covariance=True)
    result = batch.reshaped(())
    fit = Fit(settings, data, result, released.sum(), notes=tuple(notes(data, form, result)))
    if not fit.converged:
        return fit
    if profile:
        fit = _profiled(fit, layout, optimum, batch)
    expected = np.zeros_like(counts)
    expected[layout.rows] = released[layout.rows, None] * np.nan_to_num(form.probabilities(optimum.theta[0]))
    by_time = np.arange(counts.shape[1]).reshape(-1, layout.columns).T.ravel()  # sparse cells join their neighbours
    return replace(
        fit,
        chi_square=chi_square(released, counts[:, by_time], expected[:, by_time], fit.n_parameters),
        residuals=_residuals(data, layout, expected),
        remarks=remarks(layout, released, counts, result),
    )


def _profiled(fit: Fit, layout: Layout, optimum: Optimum, batch: Estimates) -> Fit:
    form, (released, counts) = structure(layout), (each[None] for each in stacked(fit.data))
    if isinstance(solver(layout), ClosedForm):  # the search moves S and f, which may also fill an empty cell
        optimum, _ = estimate(form, released, counts)
    evaluate = likelihood(form, released[:, layout.rows], counts[:, layout.rows])
    found = profile_limits(evaluate, optimum, batch, form.vector.lower, form.vector.upper, form.report)
    missing = np.isnan(found[fit.result.status == Status.ESTIMATED]).any()
    said = fit.notes + ("A limit is left empty where the profile likelihood reaches none.",) * int(missing)
    return replace(fit, result=replace(fit.result, limits=found), intervals="profile likelihood", notes=said)


def _residuals(data: AnyRecaptures, layout: Layout, expected: np.ndarray) -> pd.DataFrame:
    """With a column for the group, and for the fate, where there are several."""
    (released, counts), grouping, pieces = stacked(data), layout.grouping, []
    shape = (len(grouping.keys), layout.cohorts, grouping.fates, layout.columns)
    cohorts, columns = data.labels[: layout.cohorts], tables_of(data)[0].columns
    for group, fate in np.ndindex(shape[0], shape[2]):
        seen, mean = (each.reshape(shape)[group, :, fate] for each in (counts, expected))
        pieces.append(table := residual_table(released.reshape(shape[:2])[group], seen, mean, cohorts, columns))
        if grouping.fates > 1:
            table.insert(0, "fate", ("kept", "released alive")[fate])
        if grouping.by:
            table.insert(0, "group", grouping.names[group])
    return pd.concat(pieces, ignore_index=True)


def _refuse_catches_without_effort(data: AnyRecaptures, layout: Layout) -> None:
    form, counts = structure(layout), stacked(data)[1][layout.rows]
    impossible = form.probabilities(np.full(len(form.vector.upper), 1e-3)) == 0
    for row, column in np.argwhere(impossible & (counts > 0)):
        cohort, period = layout.cohort[layout.rows[row]], tables_of(data)[0].columns[column % layout.columns]
        raise InputError(
            f"{data.source}: cohort {data.labels[cohort]}, period {period}: "
            f"{counts[row, column]:g} recaptures with no effort. Correct the effort, or leave it out."
        )
