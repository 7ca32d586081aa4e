"""The instants at which frames are made for a cohort. Between them, everything is linear in time."""

import calendar
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ibmtag.common.dates import MONTH, to_datetime64, to_seconds
from ibmtag.fields.forcing import Blend
from ibmtag.fields.reading.field import Field
from ibmtag.fields.reading.time_axis import Seconds


class Moment(NamedTuple):
    """All that a frame depends on. None stands for a time or an age (months) that makes no difference."""

    time: float | None
    age: float | None


class Schedule:
    """Knots are the times of the fields, and such ages as are needed between them."""

    def __init__(self, fields: Sequence[Field], release_age: float, grows: bool = False) -> None:
        self._varying = [field for field in fields if not field.timeline.steady]
        self._yearly = all(field.timeline.repeats for field in self._varying)
        self._ages = np.unique(np.concatenate([[], *(field.ages for field in fields if field.ages.size > 1)]))
        self.release_age, self._grows = release_age, grows

    def moment(self, time: float, release: float) -> Moment:
        age = None
        if self._grows or self._ages.size:
            age = round(max(self.release_age + (time - release) / MONTH, 0), 7)
            age = age if self._grows else float(np.clip(age, self._ages[0], self._ages[-1]))
        if self._varying and self._yearly:
            date = to_datetime64(time).item()
            time = to_seconds(date.replace(year=2000 if calendar.isleap(date.year) else 2001))
        return Moment(time if self._varying else None, age)

    def blend(self, times: Seconds, release: float) -> Blend:
        """The moments on either side of each instant, and their weights."""
        times = np.asarray(times, float)
        knots, moments = self.knots(float(times.min()), float(times.max()), release)
        before = np.searchsorted(knots, times, "right") - 1
        weight = (times - knots[before]) / np.diff(knots)[before]
        after = before + (weight > 0)
        keys = [(moments[one], moments[two]) for one, two in zip(before.tolist(), after.tolist(), strict=True)]
        weight[[one == two for one, two in keys]] = 0
        return Blend(keys, np.column_stack([1 - weight, weight]))

    def knots(self, start: float, end: float, release: float) -> tuple[Seconds, list[Moment]]:
        """Two or more ascending times that enclose the window. They do not depend on where it is cut."""
        for field in self._varying:
            field.timeline.require_cover(start, end, field.where)
        of_age, near = self._age_knots(start, end, release)
        low, high = of_age.min(initial=start), of_age.max(initial=end)
        times = np.unique(np.concatenate([[], *(field.timeline.around(low, high)[0] for field in self._varying)]))
        if of_age.size:
            crowded = np.searchsorted(times, of_age - near) != np.searchsorted(times, of_age + near)
            times = np.union1d(times, of_age[~crowded])
        first = max(int(np.searchsorted(times, start, "right")) - 1, 0)
        times = times[first : np.searchsorted(times, end) + 1]
        if not times.size:
            return np.array([start, end + 1]), [self.moment(start, release)] * 2
        moments = [self.moment(time, release) for time in times.tolist()]
        # The first and last frames hold beyond their times, which covers rounding and ages outside an age axis.
        return np.concatenate([[min(start, times[0]) - 1], times, [max(end, times[-1]) + 1]]), [
            moments[0],
            *moments,
            moments[-1],
        ]

    def _age_knots(self, start: float, end: float, release: float) -> tuple[Seconds, Seconds]:
        """Their times, and how near to each a field's own time must be to serve in its place."""
        times = release + (self._ages - self.release_age) * MONTH
        near = np.full(len(times), 0.1 * np.diff(times).min(initial=MONTH))
        if self._grows or (self._ages.size and self._varying):  # neither is straight, but nearly so over a month
            monthly = release + MONTH * np.arange(min(start - release, 0) // MONTH, max(end - release, 0) // MONTH + 3)
            times, near = np.append(times, monthly), np.append(near, np.full(len(monthly), 0.55 * MONTH))
        return times, near


class FrequentSchedule(Schedule):
    """For what may depend on the date and the age in any way: knots are never more than `every` seconds apart."""

    def __init__(self, fields: Sequence[Field], release_age: float, every: float) -> None:
        super().__init__(fields, release_age, grows=True)
        self._every = every

    def moment(self, time: float, release: float) -> Moment:
        return Moment(time, super().moment(time, release).age)

    def _age_knots(self, start: float, end: float, release: float) -> tuple[Seconds, Seconds]:
        counts = np.arange((start - release) // self._every - 1, (end - release) // self._every + 3)
        return release + self._every * counts, np.ones(len(counts))
