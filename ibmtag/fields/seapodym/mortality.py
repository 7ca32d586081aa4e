"""Natural mortality and fisheries. Both are constant within a step and an age class."""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ibmtag.common.dates import MONTH, to_seconds
from ibmtag.fields.effort import Effort
from ibmtag.fields.fish.hazards import BlendedHazard, require_months
from ibmtag.fields.fish.schedule import Moment
from ibmtag.fields.gridding.resampling import Frame
from ibmtag.fields.reading.time_axis import Seconds
from ibmtag.fields.seapodym.ages import AgeClasses
from ibmtag.fields.seapodym.forcing import ForcingFiles
from ibmtag.fields.seapodym.habitat import FeedingHabitat
from ibmtag.fields.seapodym.settings import Fishery, SeapodymParameters
from ibmtag.fields.seapodym.steps import StepSchedule
from ibmtag.fields.settings import dome


class ClassMortality(BlendedHazard):
    """M from the middle age of a fish's class and from the habitat."""

    _linear = False

    def __init__(
        self,
        parameters: SeapodymParameters,
        forcing: ForcingFiles,
        classes: AgeClasses,
        habitat: FeedingHabitat,
        release_age: float,
        scale: float,
    ) -> None:
        self.name, self.kind, self.lattice = "natural mortality", "natural", forcing.grid
        self._steps, self._classes, self._habitat, self._scale = forcing.steps, classes, habitat, scale
        self._schedule = StepSchedule(forcing.steps, classes, release_age, habitat.fields[0])
        age = classes.middle_days / parameters.deltaT
        predation = parameters.Mp_mean_max * np.exp(-parameters.Mp_mean_exp * age)
        self._per_step = predation + parameters.Ms_mean_max * age**parameters.Ms_mean_slope
        self._in_worst_habitat = 1 + parameters.M_mean_range + 1 / (classes.middle_days / 30 + 2.5)

    def _knots(self, start: float, end: float, release: float) -> tuple[Seconds, Sequence[Hashable]]:
        return self._schedule.knots(start, end, release)

    def _frame(self, key: Moment) -> Frame:
        own, seconds = self._classes.of(key.age or 0), self._steps.seconds(self._steps.at(key.time or 0))
        rate = self._per_step[own] / seconds * self._in_worst_habitat[own] ** (1 - 2 * self._habitat.at(key))
        return rate.astype(np.float32)

    def _factor(self, at_liberty: Seconds) -> float:
        return self._scale


class FisheryMortality(BlendedHazard):
    """F from the month's effort in the model's cell. Frames are by step, and weights carry the selectivity."""

    _linear = False

    def __init__(
        self,
        name: str,
        parameters: SeapodymParameters,
        forcing: ForcingFiles,
        classes: AgeClasses,
        effort: Effort,
        release_age: float,
        scale: float,
    ) -> None:
        self.fishery, self.effort = parameters.fisheries[name], effort
        self.name, self.kind, self.lattice, self.reporting = name, "fishing", forcing.grid, self.fishery.reporting
        self._classes, self._release_age, self._latitude = classes, release_age, forcing.latitude
        self._steps = forcing.steps.over(effort.months)  # a design may borrow the effort of a year with no forcing
        self._first, self._where = to_seconds(parameters.save_first_date), f"The effort in {parameters.file_catch_data}"
        catchability = scale * self.fishery.q * self.fishery.eff_units_converter
        self._by_class = catchability * selectivity(self.fishery, classes.lengths)

    def require_cover(self, start: float, end: float) -> None:
        require_months(self.effort, start, end, self._where)

    def _knots(self, start: float, end: float, release: float) -> tuple[Seconds, Sequence[Hashable]]:
        self.require_cover(start, end)
        steps = self._steps
        within = np.arange(steps.at(start), steps.at(end) + 1)
        return np.array([start - 1, *steps.edges[within[1:]], end + 1]), [*within.tolist(), None]

    def _frame(self, key: int) -> Frame:
        steps = self._steps
        trend = max(1 + self.fishery.dyn * steps.count(key, self._first), 0)
        per_effort = trend * steps.days / 30 / steps.seconds(key) / np.cos(self._latitude)
        return (self.effort.frame(steps.months[key]) * per_effort).astype(np.float32)

    def _factor(self, at_liberty: Seconds) -> NDArray[np.float64]:
        return self._classes.means(self._by_class, self._release_age + at_liberty / MONTH)


def selectivity(fishery: Fishery, length_cm: NDArray[np.float64]) -> NDArray[np.float64]:
    middle, floor = fishery.length_threshold or 0, fishery.right_asymptote or 0
    if fishery.function_type == 1:
        return length_cm / (fishery.s + length_cm)
    if fishery.function_type == 2:
        return expit(fishery.s * (length_cm - middle))
    return dome(length_cm, middle, fishery.s, floor)
