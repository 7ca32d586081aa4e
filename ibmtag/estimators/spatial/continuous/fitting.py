"""Maximum likelihood for one set of tag histories, or for many at once."""

from dataclasses import replace
from functools import partial

import numpy as np

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.estimators.estimates import Estimates, Status
from ibmtag.estimators.inference import infer
from ibmtag.estimators.profile import profile_limits
from ibmtag.estimators.result import Fit
from ibmtag.estimators.scoring import Optimum, maximise
from ibmtag.estimators.spatial.continuous.data import DETACHED, POPUP, RECAPTURED, UNSEEN, TagHistories
from ibmtag.estimators.spatial.continuous.likelihood import (
    ContinuousRates,
    for_inference,
    for_optimising,
    log_likelihood,
    residuals,
)
from ibmtag.estimators.spatial.continuous.settings import FASTEST, ContinuousSettings
from ibmtag.estimators.spatial.continuous.tally import Tally, tally
from ibmtag.estimators.spatial.slots import SlotLayout

"""No rate is above this, per year: dates could not resolve it."""


def upper_bounds(layout: SlotLayout) -> np.ndarray:
    return np.array([1 if each.family == "reporting" else FASTEST for each in layout.parameters])


class _Problem:
    """The likelihood of `n_sets` data sets under one model."""

    def __init__(self, tags: TagHistories, model: ContinuousSettings, n_sets: int) -> None:
        self.n_regions, self.n_sets = len(tags.regions), n_sets
        self.layout = layout = model.layout(tags.regions, tags.periods)
        limits.require_within(
            len(layout.parameters), limits.RATES, f"model {model.label}: rates", "Share some, or lengthen `period`."
        )
        # Where no rate changes with time, one period does the work of all.
        marked = ContinuousRates.from_slots(layout.values(-1.0 - np.arange(len(layout.parameters))), self.n_regions)
        steady = all((rate == rate[:1]).all() for rate in marked)
        if steady:
            kept = ContinuousRates(
                *(rate[:1] for rate in ContinuousRates.from_slots(np.arange(len(layout.index)), self.n_regions))
            )
            layout = replace(layout, index=layout.index[kept.to_slots()], constants=layout.constants[kept.to_slots()])
        self._slots = layout
        self._tallied = partial(tally, tags, tags.edges[[0, -1]] if steady else tags.edges, model.always_reported)
        self._sets = np.repeat(np.arange(n_sets), len(tags.count) // n_sets)
        self.tally = self._tallied(self._sets, n_sets)
        self.upper = upper_bounds(layout)
        reporting = model.reporting if isinstance(model.reporting, float) and model.reporting else 0.5
        guesses = _guesses(tags, n_sets, reporting)
        self.start = np.column_stack([guesses[each.family] for each in layout.parameters])

    def likelihood_and_score(
        self, theta: np.ndarray, rows: np.ndarray, of: Tally | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        rates = ContinuousRates.from_slots(self._slots.values(theta), self.n_regions)
        total, slopes = log_likelihood(rates, of or self.tally, rows)
        return total, self._slots.by_parameter(slopes.to_slots())

    def evaluate(self, theta: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        total, slope = self.likelihood_and_score(theta, rows)
        possible = np.isfinite(total)
        information = np.zeros((*theta.shape, theta.shape[-1]))
        if possible.any():
            information[possible] = for_optimising(
                lambda point: self.likelihood_and_score(point, rows[possible])[1],
                theta[possible],
                slope[possible],
                self.upper,
            )
        return total, slope, information

    @np.errstate(all="ignore")
    def solve(self) -> Optimum:
        optimum = maximise(self.evaluate, self.start, 0, self.upper, tolerance=1e-13, iterations=200)

        def score(theta: np.ndarray) -> np.ndarray:
            return self.likelihood_and_score(theta, np.arange(self.n_sets))[1]

        theta = optimum.theta
        information = for_inference(score, theta, score(theta), self.upper, optimum.at_bound)
        return replace(optimum, information=information)

    @np.errstate(all="ignore")
    def estimates(self, optimum: Optimum, covariance: bool = False) -> Estimates:
        """Two bounds can pin a point on a ridge and hide it from the curvature. The tags' scores still show it."""
        estimates = infer(optimum, self.layout.parameters, covariance=covariance)
        has_gaps = np.diff(self.tally.gap_bounds) > 0
        rows = np.flatnonzero(optimum.converged & has_gaps & (optimum.at_bound.sum(-1) > 1))
        if not len(rows):
            return estimates
        n_groups = 4 * len(self.layout.parameters)
        groups = self._tallied(self._sets * n_groups + np.arange(len(self._sets)) % n_groups, self.n_sets * n_groups)
        chosen = (rows[:, None] * n_groups + np.arange(n_groups)).ravel()
        scores = self.likelihood_and_score(optimum.theta[chosen // n_groups], chosen, groups)[1].reshape(
            len(rows), n_groups, -1
        )
        information = optimum.information.copy()
        information[rows] = scores.swapaxes(1, 2) @ scores
        by_scores = infer(replace(optimum, information=information), self.layout.parameters)
        flat = by_scores.status == Status.NOT_ESTIMABLE
        ridge = (flat & ~optimum.at_bound).any(-1)  # rates that all have no events are no ridge: they are 0
        return replace(
            estimates,
            status=np.where(flat & ridge[:, None], by_scores.status, estimates.status),
            n_parameters=np.where(ridge, by_scores.n_parameters, estimates.n_parameters),
        )


def fit_sets(tags: TagHistories, model: ContinuousSettings, n_sets: int) -> Estimates:
    problem = _Problem(tags, model, n_sets)
    return problem.estimates(problem.solve())


def fit_one(tags: TagHistories, model: ContinuousSettings, profile: bool = False) -> Fit:
    if not tags.count[tags.fate != UNSEEN].any():
        raise InputError(f"{tags.source}: no tag was seen again, so nothing can be estimated. Check the recaptures.")
    problem = _Problem(tags, model, 1)
    optimum = problem.solve()
    if not np.isfinite(optimum.log_likelihood[0]):
        raise InputError(
            f"{tags.source}: holds moves, recaptures or deaths that model {model.label} rules out. "
            "Free the rates that are fixed at 0, or correct those tags."
        )
    estimates = problem.estimates(optimum, covariance=True)
    rates = ContinuousRates.from_slots(problem.layout.values(optimum.theta[0]), problem.n_regions)
    # Where M runs up to its arbitrary limit, F is known only as a multiple of that.
    places = ContinuousRates.from_slots(problem.layout.index, problem.n_regions)
    for place in set(places.fishing[rates.natural >= FASTEST]) - {-1, *places.fishing[rates.natural < FASTEST]}:
        if estimates.status[0, place] == Status.ESTIMATED:
            estimates.status[0, place] = Status.NOT_ESTIMABLE
    result = estimates.reshaped(())
    if profile and result.converged:
        result = replace(result, limits=profile_limits(problem.evaluate, optimum, estimates, 0, problem.upper))
    return Fit(
        model,
        tags,
        result,
        sample_size=float(tags.count.sum()),
        residuals=residuals(tags, rates, model.always_reported) if result.converged else None,
        notes=_notes(tags, model, result),
        intervals="profile likelihood" if profile else "Wald",
    )


def _guesses(tags: TagHistories, n_sets: int, reporting: float) -> dict[str, np.ndarray]:
    """Rates of the right order, from times at liberty and the shares caught and displaced."""

    def total(amounts: np.ndarray) -> np.ndarray:
        return (amounts * tags.count).reshape(n_sets, -1).sum(-1)

    seen, ended = tags.fate != UNSEEN, tags.fate != DETACHED
    at_liberty = total(np.where(seen, tags.fate_time - tags.release_time, 0)) + (tags.end - tags.edges[0]) / 2
    mortality = np.minimum((total(seen & ended) + 1) / at_liberty, FASTEST / 5)
    caught = np.minimum((total(tags.fate == RECAPTURED) + 0.5) / (total(ended) + 1) / reporting, 0.8)
    displaced = (total(seen & (tags.fate_region != tags.release_region)) + 1) / at_liberty
    return {
        "m": np.minimum(displaced / max(len(tags.regions) - 1, 1), FASTEST / 5),
        "F": mortality * caught,
        "M": mortality * (1 - caught),
        "reporting": np.full(n_sets, reporting),
    }


def _notes(tags: TagHistories, model: ContinuousSettings, result: Estimates) -> tuple[str, ...]:
    notes = ["Rates are per year."]
    if "reporting" not in model.model_fields_set and not any(name.startswith("reporting") for name in model.fixed):
        notes.append("Every recapture is taken to be reported; set `reporting` if not.")
    if silent := tags.count[(tags.kind == POPUP) & (tags.fate == UNSEEN)].sum():
        notes.append(f"Pop-up tags that were never heard from are left out: {silent:,.0f}.")
    unknown = {
        each.family
        for each, status in zip(result.parameters, result.status, strict=True)
        if status == Status.NOT_ESTIMABLE
    }
    if "reporting" in unknown:
        notes.append("A catch that is not reported looks like natural death. Fix `natural_mortality` or `reporting`.")
    elif unknown:
        notes.append("The tags cannot tell some rates apart, or never met them. Share those rates, or fix them.")
    return tuple(notes)
