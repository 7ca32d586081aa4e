"""Age classes. Length and weight are those of a fish's class, with no growth within it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibmtag.common.dates import DAY, MONTH
from ibmtag.fields.seapodym.settings import SeapodymParameters

_ROUNDING = 2e-7  # months


class AgeClasses:
    """Ages are in months. With steps of 30 days, which stand for calendar months, 30 days of age are a month."""

    def __init__(self, parameters: SeapodymParameters) -> None:
        spans = np.array(parameters.sp_unit_cohort)
        count, ends = len(spans), np.cumsum(spans)
        self.starts = (ends - spans) / (30 if parameters.deltaT == 30 else MONTH / DAY)
        self.middle_days = ends - spans / 2
        self.lengths, self.weights = np.array(parameters.length[:count]), np.array(parameters.weight[:count])
        self.first_adult = parameters.first_adult
        numbers = np.array(parameters.age_compute_habitat[:count] or range(count))
        begins = (np.diff(numbers, prepend=numbers[0] - 1) != 0) | (np.arange(count) == self.first_adult)
        self._moves_as = np.maximum.accumulate(np.where(begins, np.arange(count), 0))

    def of(self, age: ArrayLike) -> NDArray[np.intp]:
        return np.maximum(np.searchsorted(self.starts, np.asarray(age) + _ROUNDING, "right") - 1, 0)

    def moves_as(self, age: float) -> int:
        """The class whose habitat and movement a fish of this age has."""
        return int(self._moves_as[self.of(age)])

    def length(self, age: ArrayLike) -> NDArray[np.float64]:
        return self.lengths[self.of(age)]

    def means(self, by_class: NDArray[np.float64], ages: NDArray[np.float64]) -> NDArray[np.float64]:
        """The mean of a value from each of ascending ages to the next."""
        own = self.of(ages)
        before = np.append(0, np.cumsum(by_class[:-1] * np.diff(self.starts)))
        total = before[own] + by_class[own] * (ages - self.starts[own])
        means = np.divide(np.diff(total), np.diff(ages), out=by_class[own[1:]], where=np.diff(own) > 0)
        return np.maximum(means, 0)

    def age(self, length: float) -> float:
        """The age at which the class nearest in length begins."""
        if length > 1.5 * self.lengths.max():
            raise ValueError(f"no fish is {length:g} cm long: the longest class has {self.lengths.max():g} cm.")
        return self.adult(float(self.starts[np.abs(self.lengths - length).argmin()]))

    def adult(self, age: float) -> float:
        if self.of(age) < self.first_adult:
            raise ValueError(
                f"fish of {self.length(age):g} cm are larvae or juveniles, which only drift in SEAPODYM. Release fish "
                f"of {self.lengths[self.first_adult]:g} cm ({self.starts[self.first_adult]:g} months) or more."
            )
        return age
