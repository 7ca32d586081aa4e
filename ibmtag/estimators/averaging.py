"""Estimates averaged over models, with standard errors that allow for not knowing which model holds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ibmtag.estimators.estimates import Estimates, Parameter, Status
from ibmtag.estimators.one_region.classes import bracketed, span_name
from ibmtag.estimators.result import NUMBERS

FAMILIES = ("F", "F'", "M", "reporting", "reporting'", "shedding", "S", "r", "f", "f'")
LEAST_WEIGHT = 0.9  # of the models that estimate a parameter; with less, their average does not speak for the set

Shared = tuple[Parameter, dict[int, int]]  # a quantity, and its place among the parameters of each fit that has it


def average(
    results: Sequence[Estimates], weights: np.ndarray, labels: tuple[str, ...] | None, inflation: ArrayLike = 1
) -> tuple[Estimates, np.ndarray]:
    """The averages of the first model's parameters, and the weight of the models behind each.

    `weights` is (..., models), where ... is the results' batch. One-region models are matched by rate, given the
    periods' `labels`; without those, parameters are matched by name. `inflation` multiplies each model's variances.

    The variance is the weighted mean of each model's own plus its squared distance from the average.
    A value on a boundary counts, with no variance of its own.
    """
    shared = _by_name(results) if labels is None else _by_rate(results, labels)
    value, variance, weight = np.zeros((3, *weights.shape[:-1], len(shared), len(results)))
    for model, result in enumerate(results):
        places = np.array([own.get(model, -1) for _, own in shared], int)
        known = (places >= 0) & (result.status[..., places] <= Status.BOUNDARY)
        value[..., model] = np.where(known, result.value[..., places], 0)
        variance[..., model] = np.nan_to_num(result.se[..., places]) ** 2
        weight[..., model] = known * weights[..., model, None]
    behind = weight.sum(-1)
    weight /= np.maximum(behind, 1e-300)[..., None]
    mean = (weight * value).sum(-1)
    spread = np.sqrt((weight * (variance * inflation + (value - mean[..., None]) ** 2)).sum(-1))
    status = np.select(
        [behind < LEAST_WEIGHT, spread < 1e-12], [Status.NOT_ESTIMABLE, Status.BOUNDARY], Status.ESTIMATED
    ).astype(np.int8)
    converged = np.asarray(weights.sum(-1) > 0)
    nothing = np.full(converged.shape, np.nan)
    return Estimates(tuple(x for x, _ in shared), mean, spread, status, nothing, nothing, converged), behind


def akaike_weights(criterion: np.ndarray) -> np.ndarray:
    """Along the last axis. A model without a value of the criterion has no weight."""
    values = np.where(np.isfinite(criterion), criterion, 1e300)
    support = np.exp((values.min(-1, keepdims=True) - values) / 2) * np.isfinite(criterion)
    return support / np.maximum(support.sum(-1, keepdims=True), 1e-300)


def averaged_table(result: Estimates, behind: np.ndarray) -> pd.DataFrame:
    table = pd.DataFrame({x: getattr(result, x) for x in NUMBERS}, index=pd.Index(result.names, name="parameter"))
    notes = [
        {Status.BOUNDARY: f"at the boundary of {value:.4g}", Status.NOT_ESTIMABLE: "not estimable"}.get(status, "")
        + f": the models that estimate it have {weight:.0%} of the weight" * bool(0.005 <= weight < LEAST_WEIGHT)
        for status, value, weight in zip(result.status, result.value, behind, strict=True)
    ]
    return table.assign(weight=behind, note=notes)


def _by_name(results: Sequence[Estimates]) -> list[Shared]:
    places = [{name: place for place, name in enumerate(result.names)} for result in results]
    return [
        (each, {model: own[each.name] for model, own in enumerate(places) if each.name in own})
        for each in results[0].parameters
    ]


def _by_rate(results: Sequence[Estimates], labels: tuple[str, ...]) -> list[Shared]:
    """Each rate is split by period, group and age as finely as any model splits it."""
    found = []
    for family in FAMILIES:
        shared: list[Shared] = []
        for model, result in enumerate(results):
            own = [(place, each) for place, each in enumerate(result.parameters) if each.family == family]
            if not model:
                shared = [(each, {model: place}) for place, each in own]
                continue
            finer = [
                [(_common(x, y, labels), places | {model: place}) for place, y in own if x.overlaps(y, len(labels))]
                for x, places in shared
            ]
            shared = [each for old, new in zip(shared, finer, strict=True) for each in new or [old]]
        found += sorted(shared, key=lambda each: (sorted(each[0].fish or ()), each[0].period or 0))
    return found


def _common(first: Parameter, second: Parameter, labels: tuple[str, ...]) -> Parameter:
    """What two parameters of one family have in common."""
    spans = [each.span(len(labels)) for each in (first, second)]
    start, last = max(span[0] for span in spans), min(span[-1] for span in spans)
    fish = first.fish & second.fish if first.fish and second.fish else first.fish or second.fish
    label = next((x.label for x in (first, second) if x.fish == fish), tuple(dict.fromkeys(first.label + second.label)))
    both = replace(first, label=label, fish=fish, scale=first.scale if first.scale == second.scale else "log")
    if first.period is None and second.period is None:
        return replace(both, name=first.family + bracketed(label))
    if any(each.period and not each.last for each in (first, second)):
        return replace(both, name=f"{first.family}{start}{bracketed(label)}", period=start, last=None)
    name = first.family + bracketed((span_name(labels, start, last), *label))
    return replace(both, name=name, period=start, last=last)
