"""Estimates averaged over models, with standard errors that allow for not knowing which model holds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ibmtag.estimators.estimates import Estimates, Parameter, Status
from ibmtag.estimators.one_region.classes import bracketed, span_name
from ibmtag.estimators.one_region.settings import OneRegionSettings
from ibmtag.estimators.result import NUMBERS, Fit

FAMILIES = ("S", "f", "f'", "r", "F", "F'", "M", "reporting", "reporting'", "shedding")
LEAST_WEIGHT = 0.9  # of the models that estimate a parameter; with less, their average does not speak for the set

Shared = tuple[Parameter, dict[int, int]]  # a quantity, and its place among the parameters of each fit that has it


def average(fits: Sequence[Fit], weights: np.ndarray, inflation: np.ndarray) -> tuple[Estimates, np.ndarray]:
    """The averages, and the weight of the models behind each. `inflation` multiplies each fit's variances.

    The variance is the weighted mean of each model's own plus its squared distance from the average (Burnham and
    Anderson 2004). A value on a boundary counts, with no variance of its own.
    """
    used = np.flatnonzero(weights > 0).tolist()
    shared = _by_rate(fits, used) if isinstance(fits[0].model, OneRegionSettings) else _by_name(fits, used)
    value, variance, weight = np.zeros((3, len(shared), len(fits)))
    for row, (_, places) in enumerate(shared):
        for model, place in places.items():
            result = fits[model].result
            if result.status[place] <= Status.BOUNDARY:
                value[row, model], weight[row, model] = result.value[place], weights[model]
                variance[row, model] = np.nan_to_num(result.se[place]) ** 2 * inflation[model]
    behind = weight.sum(1)
    weight /= np.maximum(behind, 1e-300)[:, None]
    mean = (weight * value).sum(1)
    spread = np.sqrt((weight * (variance + (value - mean[:, None]) ** 2)).sum(1))
    status = np.select(
        [behind < LEAST_WEIGHT, spread < 1e-12], [Status.NOT_ESTIMABLE, Status.BOUNDARY], Status.ESTIMATED
    )
    nothing = np.array(np.nan)
    return Estimates(tuple(x for x, _ in shared), mean, spread, status, nothing, nothing, np.array(True)), behind


def averaged_table(result: Estimates, behind: np.ndarray) -> pd.DataFrame:
    table = pd.DataFrame({x: getattr(result, x) for x in NUMBERS}, index=pd.Index(result.names, name="parameter"))
    notes = [
        {Status.BOUNDARY: f"at the boundary of {value:.4g}", Status.NOT_ESTIMABLE: "not estimable"}.get(status, "")
        + f": the models that estimate it have {weight:.0%} of the weight" * bool(0.005 <= weight < LEAST_WEIGHT)
        for status, value, weight in zip(result.status, result.value, behind, strict=True)
    ]
    return table.assign(weight=behind, note=notes)


def _by_name(fits: Sequence[Fit], used: list[int]) -> list[Shared]:
    """Those of the best model."""
    places = {model: {name: place for place, name in enumerate(fits[model].result.names)} for model in used}
    return [
        (each, {model: own[each.name] for model, own in places.items() if each.name in own})
        for each in (fits[used[0]].result.parameters if used else ())
    ]


def _by_rate(fits: Sequence[Fit], used: list[int]) -> list[Shared]:
    """The best model's rates, split by period, group and age as finely as any model splits them."""
    labels, found = fits[0].data.labels, []
    for family in FAMILIES if used else ():
        shared: list[Shared] = []
        for model in used:
            own = [(place, each) for place, each in enumerate(fits[model].result.parameters) if each.family == family]
            if model == used[0]:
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
