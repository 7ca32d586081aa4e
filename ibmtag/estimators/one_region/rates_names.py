"""The quantities that the model of instantaneous rates reports, and their names."""

from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from ibmtag.estimators.estimates import Parameter, Scale
from ibmtag.estimators.one_region.classes import BY_PERIOD, Variation
from ibmtag.estimators.one_region.design_matrix import ParameterVector
from ibmtag.estimators.one_region.layout import Layout
from ibmtag.estimators.one_region.settings import GREATEST_RATE


class RatesQuantities:
    """The rates that were estimated, those before mixing, and the S and f of mixed fish that follow from them.

    S is the survival of the fish, not of their tags: it leaves out shedding, and the fish that live after being let go.
    """

    def __init__(self, layout: Layout, vector: ParameterVector, effort: np.ndarray, own: list[Parameter]) -> None:
        self.layout, self.vector, self.effort = layout, vector, effort
        settings, designs = layout.settings, vector.designs
        self.fates: list[str] = [name for name in ("F", "F'") if name in designs]
        self.named: list[Parameter] = []
        self.taken: list[tuple[int, float]] = []  # each rate's place among the vector's values, and its factor
        for name in self.fates:
            varies = designs[name].variation | (BY_PERIOD if settings.proportional else Variation())
            self._add(name, name, varies, "log", effort)
        for name in ("M", "reporting", "reporting'", "shedding"):
            if name in designs:
                self._add(name, name, designs[name].variation, "logit" if "reporting" in name else "log", 1.0)
        for name in self.fates if settings.effort and settings.proportional else ():
            greatest = max(settings.effort or ())
            self._add(name.replace("F", "q"), name, designs[name].variation, "log", 1 / greatest)
        self.named += own
        self.taken += [(place, 1.0) for name in self.fates for place in vector.place(f"{name}*").tolist()]
        self.places, self.factors = np.array([x[0] for x in self.taken], int), np.array([x[1] for x in self.taken])

        of_fish = reduce(or_, (designs[name].variation for name in (*self.fates, "M")), BY_PERIOD)
        of_tags = reduce(or_, (design.variation for design in designs.values()), BY_PERIOD)
        self.cells = []
        for family, variation in [("S", of_fish), *((name.lower(), of_tags) for name in self.fates)]:
            each = layout.classes.named(family, variation, "logit")
            self.named += [x[0] for x in each]
            self.cells.append(np.array([x[1:] for x in each]).T)
        self.parameters = tuple(self.named)

    def values(self, values: Any, recovered: list[Any]) -> Any:
        """From the vector's values, and the share of tags that come back from each fate (..., classes, periods)."""
        total = values[..., self.vector.place("M")]
        for name, deadly in zip(self.fates, (1, self.layout.settings.hooking), strict=False):
            total = total + values[..., self.vector.place(name)] * (deadly * self.effort)
        derived = [x[..., *cells] for x, cells in zip([np.exp(-total), *recovered], self.cells, strict=True)]
        return np.concatenate([values[..., self.places] * self.factors, *derived], axis=-1)

    def set_by_ceiling(self, reported: np.ndarray) -> np.ndarray:
        """(b, quantities): where M runs up to its arbitrary limit, fishing is known only as a multiple of that."""
        found = np.zeros(reported.shape, bool)
        for place, natural in enumerate(self.parameters):
            if natural.family == "M" and (rows := reported[:, place] >= GREATEST_RATE * (1 - 1e-9)).any():
                fishing = [
                    (x.family[0] in "Fq" or x.family == "product") and x.overlaps(natural, self.layout.periods)
                    for x in self.parameters
                ]
                found[np.ix_(rows, np.flatnonzero(fishing))] = True
        return found

    def _add(self, family: str, name: str, variation: Variation, scale: Scale, factor: Any) -> None:
        design, factor = self.vector.designs[name], np.broadcast_to(factor, self.layout.periods)
        place = self.vector.place(name)
        for parameter, fish, period in self.layout.classes.named(family, variation, scale):
            if design.level[fish, period] < design.levels - len(design.fixed):
                self.named.append(parameter)
                self.taken.append((place[fish, period], factor[period]))
