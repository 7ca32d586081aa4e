"""From data and settings to a fit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ibmtag.common.errors import InputError, warn
from ibmtag.estimators.estimates import Estimates, Status
from ibmtag.estimators.spatial.multistate import nuts
from ibmtag.estimators.spatial.multistate.data import Array, MultistateRecaptures
from ibmtag.estimators.spatial.multistate.laplace import Laplace
from ibmtag.estimators.spatial.multistate.mode import SAME_MODE, Mode, find_modes, optimise, sensitivity_table
from ibmtag.estimators.spatial.multistate.posterior import Posterior
from ibmtag.estimators.spatial.multistate.result import MultistateFit
from ibmtag.estimators.spatial.multistate.settings import MultistateSettings

_RIVAL_MODE = 5.0  # a mode this close to the best, in the objective, holds some of the posterior


def fit(data: MultistateRecaptures, settings: MultistateSettings) -> MultistateFit:
    if settings.method == "nuts":
        nuts.require_bayes_extra()
    posterior = Posterior(data, settings)
    if not posterior.observed.any():
        raise InputError(
            "multistate: there are no recaptures in a month and region with effort and efficiency above zero, "
            "so nothing can be estimated. Check those columns."
        )
    notes = _left_out_notes(posterior)
    modes = find_modes(posterior, settings.starts, settings.seed)
    mode = modes[0]
    laplace = Laplace(posterior, mode, exact=True)
    estimates = laplace.estimates(covariance=True).reshaped(())
    notes += _mode_notes(modes)
    if not laplace.exact:
        notes.append("The curvature at the mode is not that of a peak, so intervals use the expected curvature.")

    more: dict[str, Any] = {"intervals": "Laplace"}
    extras = {"objective": mode.objective, "left_out": posterior.left_out.sum()}
    if settings.sensitivity and mode.converged:
        more["sensitivity"] = sensitivity_table(posterior, mode)
        extras["sensitivity"] = more["sensitivity"].to_dict("records")
    if settings.method == "nuts" and mode.converged:
        draws = nuts.sample(posterior, mode.x, laplace.directions)
        estimates, diagnostics, worst = nuts.summarise(posterior, draws, estimates)
        more |= {"intervals": "equal-tailed, about posterior means", "posterior": draws, "diagnostics": diagnostics}
        extras["nuts"] = worst | {"diagnostics": diagnostics.to_dict("index")}
        notes.append(_chain_note(worst, settings))

    unknown = np.array(estimates.names)[estimates.status == Status.NOT_ESTIMABLE].tolist()
    fixed = {} if settings.M is None else dict.fromkeys(["M", "M_yearly"], "fixed")
    expected = posterior.expected(mode.x)
    return MultistateFit(
        settings,
        replace(posterior.data, counts=data.counts - posterior.left_out),
        estimates,
        data.released.sum(),
        residuals=_cells(data, posterior.cohorts.cells).assign(
            observed=posterior.observed,
            expected=expected,
            residual=(posterior.observed - expected) / np.sqrt(np.maximum(posterior.variance(expected), 1e-200)),
        ),
        notes=tuple(notes),
        remarks=dict.fromkeys(unknown, "the data add next to nothing to the prior") | fixed,
        extras=extras,
        quantities=posterior.quantities,
        left_out=_left_out(posterior),
        **more,
    )


def fit_batch(batch: Sequence[MultistateRecaptures], settings: MultistateSettings) -> Estimates:
    """Search for the mode of the mean counts, and optimise from there for each data set."""
    mean = replace(batch[0], counts=np.mean([data.counts for data in batch], axis=0))
    start = find_modes(Posterior(mean, settings), settings.starts, settings.seed)[0].x
    fits = []
    for data in batch:
        posterior = Posterior(data, settings)
        fits.append(Laplace(posterior, optimise(posterior, start, tolerance=1e-3), exact=False).estimates())
    return Estimates.joined(fits)


def _cells(data: MultistateRecaptures, cells: tuple[np.ndarray, ...]) -> pd.DataFrame:
    months, regions = data.months.astype(str), np.array(data.regions)
    columns = {
        "release_month": months,
        "release_region": regions,
        "recapture_month": months,
        "recapture_region": regions,
    }
    return pd.DataFrame({name: labels[index] for (name, labels), index in zip(columns.items(), cells, strict=True)})


def _left_out(posterior: Posterior) -> pd.DataFrame:
    cells = np.nonzero(posterior.left_out)
    return _cells(posterior.data, cells).assign(recaptures=posterior.left_out[cells])


def _left_out_notes(posterior: Posterior) -> list[str]:
    data = posterior.data
    if not (total := posterior.left_out.sum()):
        return []
    lost: Array = posterior.left_out.sum(axis=(0, 1))
    cause = np.select([data.effort == 0, data.efficiency == 0], [0, 1], 2)
    words = ("where effort is zero", "where efficiency is zero", "where the cohort could not yet be")
    causes = ", ".join(f"{n:,.6g} {words[i]}" for i in range(3) if (n := lost[cause == i].sum()))
    share = f"{total:,.6g} of {data.counts.sum():,.8g} recaptures"
    note = f"{share} are in cells of zero expectation and are left out: {causes}."
    warn(note)
    return [note]


def _mode_notes(modes: list[Mode]) -> list[str]:
    gaps = np.array([mode.objective - modes[0].objective for mode in modes])
    lower = gaps[gaps > SAME_MODE]
    note = f"Objective {modes[0].objective:.2f}, reached from {len(gaps) - len(lower)} of {len(gaps)} starts"
    if not len(lower):
        return [f"{note}."]
    note += f"; the next best ended {lower.min():.1f} higher."
    if lower.min() < _RIVAL_MODE or len(lower) == len(gaps) - 1:
        warn(f"{note} The posterior has several modes, and the intervals describe one. Try more `starts`.")
    return [note]


def _chain_note(worst: dict[str, float], settings: MultistateSettings) -> str:
    note = (
        f"NUTS, {settings.chains} chains of {settings.draws} draws: largest R-hat {worst['max_r_hat']:.3f}, least "
        f"effective sample size {worst['min_ess_bulk']:.0f} (bulk) and {worst['min_ess_tail']:.0f} (tail), "
        f"{worst['divergences']} divergences."
    )
    if not (worst["max_r_hat"] <= 1.01 and worst["min_ess_bulk"] >= 100 * settings.chains) or worst["divergences"]:
        warn(f"{note} The chains may not have settled. Raise `warmup` and `draws`.")
    return note
