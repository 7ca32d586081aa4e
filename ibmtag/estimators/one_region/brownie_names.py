"""The quantities that a Brownie model reports, and their names."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ibmtag.estimators.estimates import Parameter, Scale
from ibmtag.estimators.one_region.classes import Series, distinct
from ibmtag.estimators.one_region.layout import Layout
from ibmtag.estimators.one_region.structures import brownie_designs
from ibmtag.estimators.recaptures import part_name


def chain(first: int, last: int) -> str:
    """The name of survival from the start of period `first` to the start of `last`, both counted from 0."""
    return "".join(f"S{j + 1}" for j in range(first, last)) if last - first < 4 else f"S{first + 1}..S{last}"


class Quantities:
    """Each is a survival between two period starts, a recovery from a start, or a cell of a cohort yet to mix.

    A survival that varies freely is known only between releases, so the products that span the gaps are reported too.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, classes, seber, parts = layout, layout.classes, layout.settings.seber, layout.parts
        self.survival, self.recovery = brownie_designs(layout)
        both = self.survival.variation | self.recovery.variation
        scale: Scale = "logit" if self.survival.most == 1 or self.survival.matrix is not None else "log"

        each = classes.named("S", self.survival.variation, scale, layout.periods - (not seber))
        named, spans = [x[0] for x in each], [(fish, j, j + 1) for _, fish, j in each]
        recovered = both if seber else self.recovery.variation
        recoveries = [(x, j, j) for x in classes.series(recovered) for j in recovered.firsts(layout.periods).tolist()]
        for series in classes.series(both) if self.survival.free_by_period and self.recovery.free_by_period else ():
            anchors = self._anchors(series)
            gaps = [(i, k) for i, k in pairwise(anchors) if k > i + 1]
            named += [series.own(Parameter(chain(i, k), "product", i + 1, scale)) for i, k in gaps]
            spans += [(series.first, i, k) for i, k in gaps]
            recoveries += [(series, i, j) for i, k in pairwise([*anchors, layout.periods]) for j in range(i + 1, k)]
        reported = classes.named("r", self.recovery.variation, "logit") if seber else []
        named += [x[0] for x in reported]
        named += [x.own(_recovery(i, j, "", recovered.timed)) for x, i, j in recoveries]
        if parts > 1:
            suffixes = [part_name(k, parts) for k in range(parts)]
            named += [x.own(_recovery(i, j, y, recovered.timed)) for x, i, j in recoveries for y in suffixes]

        # Cohorts share their unmixed cells where they would share those cells once mixed.
        unmixed = both if seber or layout.unmixed_columns > parts else self.recovery.variation
        series_of, at_release = classes.series(unmixed), classes.series_of(unmixed)[layout.fish_class[:, 0]]
        firsts, self.own_row = distinct(at_release, layout.cohort * unmixed.timed)
        own = [(x, lag) for x in firsts for lag in range(layout.unmixed_columns) if lag <= layout.lag[x, -1]]
        for row, lag in own:
            i, suffix = int(layout.cohort[row]), part_name(lag % parts, parts) + "*"
            named.append(series_of[at_release[row]].own(_recovery(i, i + lag // parts, suffix, unmixed.timed)))

        self.spans, self.own = np.array(spans, int).reshape(-1, 3).T, np.array(own, int).reshape(-1, 2).T
        self.recoveries = np.array([(x.first, i, j) for x, i, j in recoveries]).T
        self.reported = np.array([x[1:] for x in reported], int).reshape(-1, 2).T
        self.order = np.argsort([parameter.family == "product" for parameter in named], kind="stable")
        self.parameters = tuple(named[place] for place in self.order)

    def values(self, survival: Callable[..., Any], recovery: Callable[..., Any], own: Any, r: Any = None) -> Any:
        """From survival(class, first period, last period), recovery(class, first period, column), the unmixed cells
        (..., rows, lags) and Seber's r (..., classes, periods)."""
        parts = self.layout.parts
        fish, first, period = self.recoveries[:, :, None]
        by_part = recovery(fish, first, period * parts + np.arange(parts))
        pieces = [survival(*self.spans), *([] if r is None else [r[..., *self.reported]]), by_part.sum(-1)]
        if parts > 1:
            pieces.append(by_part.reshape(*by_part.shape[:-2], -1))
        return np.concatenate([*pieces, own[..., *self.own]], axis=-1)[..., self.order]

    def _anchors(self, series: Series) -> list[int]:
        """The periods in which tags were released into the series and had time to mix. The young do not stay in it."""
        layout = self.layout
        if layout.classes.age[series.members].max() < layout.classes.ages - 1:
            return []
        mixes = layout.lag[:, -1] >= layout.unmixed_columns
        return np.unique(
            layout.cohort[np.isin(layout.fish_class[:, 0], series.members) & mixes & layout.tagged]
        ).tolist()


def _recovery(first: int, period: int, suffix: str, by_period: bool) -> Parameter:
    family = "product" if period > first else "f*" if "*" in suffix else "f part" if suffix else "f"
    if not by_period:
        survived = {0: "", 1: "S"}.get(period, f"S^{period}")
        return Parameter(f"{survived}f{suffix}", family, None, "logit")
    return Parameter(f"{chain(first, period)}f{period + 1}{suffix}", family, int(period) + 1, "logit")
