"""The quantities that a Brownie model reports, and their names."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ibmtag.estimators.estimates import Parameter
from ibmtag.estimators.one_region.layout import Layout
from ibmtag.estimators.recaptures import part_name


def chain(first: int, last: int) -> str:
    """The name of survival from the start of period `first` to the start of `last`, both counted from 0."""
    return "".join(f"S{j + 1}" for j in range(first, last)) if last - first < 4 else f"S{first + 1}..S{last}"


class Quantities:
    """Each is a survival between two period starts, a recovery from a start, or a cell of a cohort yet to mix.

    Where survival varies, it is known only between releases, so the products that span the gaps are reported too.
    """

    def __init__(self, layout: Layout) -> None:
        periods, parts, model = layout.periods, layout.parts, layout.settings.model
        self.parts = parts
        self.constant_survival, self.constant_recovery = model in ("brownie2", "brownie3"), model == "brownie3"
        last_entry = layout.columns - layout.unmixed_columns
        anchors = [i for i, tagged in enumerate(layout.tagged) if tagged and i * parts < last_entry]
        spans = [(j, j + 1) for j in range(min(periods - 1, 1) if self.constant_survival else periods - 1)]
        recoveries = [(j, j) for j in range(1 if self.constant_recovery else periods)]
        if not self.constant_survival:
            spans += [(i, k) for i, k in pairwise(anchors) if k > i + 1]
            recoveries += [(i, j) for i, k in pairwise([*anchors, periods]) for j in range(i + 1, k)]
        cohorts = range(1 if self.constant_recovery else layout.cohorts)
        own = [(i, lag) for i in cohorts for lag in range(layout.unmixed_columns) if i * parts + lag < layout.columns]
        self.spans, self.recoveries, self.own = (np.array(x, int).reshape(-1, 2).T for x in (spans, recoveries, own))

        scale: Any = "logit" if layout.settings.bounded else "log"
        named = [
            Parameter("S", "S", None, scale)
            if self.constant_survival
            else Parameter(chain(i, k), "S" if k == i + 1 else "product", i + 1, scale)
            for i, k in spans
        ]
        named += [self._recovery(i, j, "") for i, j in recoveries]
        if parts > 1:
            named += [self._recovery(i, j, part_name(k, parts)) for i, j in recoveries for k in range(parts)]
        named += [self._recovery(i, i + lag // parts, part_name(lag % parts, parts) + "*") for i, lag in own]
        self.order = np.argsort([parameter.family == "product" for parameter in named], kind="stable")
        self.parameters = tuple(named[place] for place in self.order)

    def values(self, survival: Callable[..., Any], recovery: Callable[..., Any], own: Any) -> Any:
        """From survival(first period, last period), recovery(first period, column) and own (..., cohorts, lags)."""
        xp = own.__array_namespace__()
        first, period = self.recoveries[:, :, None]
        by_part = recovery(first, period * self.parts + np.arange(self.parts))
        pieces = [survival(*self.spans), xp.sum(by_part, axis=-1)]
        if self.parts > 1:
            pieces.append(xp.reshape(by_part, (*by_part.shape[:-2], -1)))
        return xp.concat([*pieces, own[..., self.own[0], self.own[1]]], axis=-1)[..., self.order]

    def _recovery(self, first: int, period: int, suffix: str) -> Parameter:
        family = "product" if period > first else "f*" if "*" in suffix else "f part" if suffix else "f"
        if self.constant_recovery:
            survived = {0: "", 1: "S"}.get(period, f"S^{period}")
            return Parameter(f"{survived}f{suffix}", family, None, "logit")
        return Parameter(f"{chain(first, period)}f{period + 1}{suffix}", family, int(period) + 1, "logit")
