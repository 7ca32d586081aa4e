"""SEAPODYM's time: each frame holds unchanged for its whole step, and each age class for its whole span."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.dates import DAY, MONTH, date_text, to_datetime64, to_seconds
from ibmtag.fields.fish.schedule import Moment, Schedule
from ibmtag.fields.reading.field import Field
from ibmtag.fields.reading.time_axis import Seconds
from ibmtag.fields.reading.timeline import Timeline
from ibmtag.fields.seapodym.ages import AgeClasses


class Steps:
    """Consecutive steps of `days` days, or calendar months if that is 30. `dates` holds a day in the middle of each."""

    def __init__(self, dates: NDArray[np.datetime64], days: int) -> None:
        self.dates, self.days, self.months = dates, days, dates.astype("datetime64[M]")
        if days == 30:
            self.edges = to_seconds(np.append(self.months, self.months[-1] + 1))
        else:
            self.edges = to_seconds(np.append(dates, dates[-1] + days)) - days // 2 * DAY
        self.middles = (self.edges[:-1] + self.edges[1:]) / 2

    def over(self, months: NDArray[np.datetime64]) -> "Steps":
        """The same steps, continued or cut so that they cover these consecutive months."""
        if self.days == 30:
            return Steps(months.astype("datetime64[D]") + 14, self.days)
        first, last = (to_seconds(np.array([months[0], months[-1] + 1])) - self.edges[0]) // (self.days * DAY)
        return Steps(self.dates[0] + self.days * np.arange(int(first), int(last) + 1), self.days)

    def at(self, time: float) -> int:
        return int(np.clip(np.searchsorted(self.edges, time, "right") - 1, 0, len(self.dates) - 1))

    def seconds(self, step: int) -> float:
        return float(self.edges[step + 1] - self.edges[step])

    def day_of_year(self, step: int) -> int:
        if self.days == 30:
            return 15 + 30 * int(self.months[step].astype(int) % 12)
        return int((self.dates[step] - self.dates[step].astype("datetime64[Y]")).astype(int)) + 1

    def count(self, step: int, first: float) -> int:
        """The number of a step, if that which holds the time `first` is 1."""
        if self.days == 30:
            return int((self.months[step] - to_datetime64(first).astype("datetime64[M]")).astype(int)) + 1
        return step - int((first - self.edges[0]) // (self.days * DAY)) + 1


class HeldTimeline(Timeline):
    def shares(self, time: float | None) -> list[tuple[int, float]]:
        assert self.bounds is not None
        return [(max(int(np.searchsorted(self.bounds[0], time or 0, "right")) - 1, 0), 1.0)]

    def __str__(self) -> str:
        return f"{len(self.times):,} frames, each held for its step, {' to '.join(map(date_text, self.span))}"


def frame_dates(years: NDArray, days: int) -> NDArray[np.datetime64]:
    """The dates that a DYM file means by its decimal years."""
    year, fraction = np.divmod(years.astype(float), 1)
    january = (year - 1970).astype(int).astype("datetime64[Y]")
    if days == 30:
        return (january.astype("datetime64[M]") + (12 * fraction).astype(int)).astype("datetime64[D]") + 14
    first, next_first = january.astype("datetime64[D]"), (january + 1).astype("datetime64[D]")
    return first + np.rint(fraction * (next_first - first).astype(int)).astype(int) - 1


class StepSchedule(Schedule):
    """Each jump has a knot on it and another a second before. `given` are the study's own fields, which do not jump."""

    def __init__(
        self, steps: Steps, classes: AgeClasses, release_age: float, forcing: Field, given: Sequence[Field] = ()
    ) -> None:
        super().__init__(given, release_age)
        self._steps, self._classes, self._forcing = steps, classes, forcing

    def moment(self, time: float, release: float) -> Moment:
        age = self._classes.starts[self._classes.of(self.release_age + (time - release) / MONTH)]
        return Moment(time if self._varying else float(self._steps.middles[self._steps.at(time)]), float(age))

    def knots(self, start: float, end: float, release: float) -> tuple[Seconds, list[Moment]]:
        for field in self._forcing, *self._varying:
            field.timeline.require_cover(start, end, field.where)
        jumps = np.append(self._steps.edges, release + (self._classes.starts - self.release_age) * MONTH)
        own = (field.timeline.around(start, end)[0] for field in self._varying)
        times = np.unique(np.concatenate([jumps - 1, jumps, *own]))
        times = times[max(int(np.searchsorted(times, start, "right")) - 1, 0) : np.searchsorted(times, end) + 1]
        moments = [self.moment(time, release) for time in times.tolist()]
        times = np.concatenate([[min(start, times[0]) - 1], times, [max(end, times[-1]) + 1]])
        return times, [moments[0], *moments, moments[-1]]
