"""When a field's frames apply."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.dates import DAY, MONTH, YEAR, date_text, to_datetime64
from ibmtag.common.errors import InputError, warn
from ibmtag.fields.reading.calendars import Seconds, month_starts

SLACK = 1.0  # seconds by which rounding may take a time past the data


@dataclass(frozen=True, eq=False)
class Timeline:
    """Ascending times. With none, or one, the field is steady."""

    times: Seconds
    repeats: bool = False
    bounds: Seconds | None = None  # shaped (2, frames): the interval that each frame is a mean of
    clock: Seconds | None = None  # the times in the file's own calendar, where a day that it lacks is no gap

    @property
    def steady(self) -> bool:
        return len(self.times) < 2

    @property
    def span(self) -> tuple[float, float]:
        """The first and last times that the frames stand for. The outer frames hold as far as their bounds."""
        edges = self.times if self.bounds is None else np.append(self.bounds, self.times)
        return float(edges.min()), float(edges.max())

    def around(self, start: float, end: float) -> tuple[Seconds, NDArray[np.intp]]:
        """The times from the last one at or before `start` to the first at or after `end`, and their frames."""
        if self.steady:
            return np.empty(0), np.zeros(1, np.intp)
        times, frames = self._unrolled(start, end) if self.repeats else (self.times, np.arange(len(self.times)))
        first = max(int(np.searchsorted(times, start, "right")) - 1, 0)
        window = slice(first, max(int(np.searchsorted(times, end)), first) + 1)
        return times[window], frames[window]

    def shares(self, time: float | None) -> list[tuple[int, float]]:
        """The frames that make up an instant, with their weights."""
        if time is None or self.steady:
            return [(0, 1.0)]
        times, frames = self.around(time, time)
        return [(int(frames[index]), weight) for index, weight in linear_shares(times, time)]

    def require_cover(self, start: float, end: float, where: str) -> None:
        if self.steady or self.repeats or (self.times[0] <= start and end <= self.times[-1]):
            return
        first, last = self.span
        if first - SLACK <= start and end <= last + SLACK:
            return
        needed = date_text(start) + (f" to {date_text(end)}" if end > start else "")
        raise InputError(
            f"{where} covers {date_text(first)} to {date_text(last)}, but is needed for {needed}. "
            "Change the start or the length of the run, give more data, or set climatology = true to repeat one year."
        )

    def warn_of_gaps(self, start: float, end: float, where: str) -> None:
        if len(self.times) == 1 and not self.repeats and max(self.span[0] - start, end - self.span[1]) > MONTH:
            warn(f"{where} has one frame, of {date_text(self.times[0])}, which is used for all dates.")
        if len(self.times) < 4:
            return
        steps = np.diff(self.times if self.clock is None else self.clock)
        usual = np.median(steps)
        if self.bounds is not None:  # means that meet leave no gap, however long they are
            steps[self.bounds[0, 1:] <= self.bounds[1, :-1] + SLACK] = 0
        steps = np.append(steps, 360 * DAY - np.ptp(self.times))  # to the next year's first frame, in any calendar
        times, frames = self.around(start, end)
        gaps = steps[frames[:-1]]
        if gaps.size and gaps.max() > 1.9 * usual:
            before, after = (date_text(time) for time in times[gaps.argmax() :][:2])
            warn(f"{where} has no frames between {before} and {after}, and is interpolated there. Is a file missing?")

    def __str__(self) -> str:
        if self.steady:
            return f"steady (one frame, {date_text(self.times[0])})" if len(self.times) else "steady"
        if self.repeats:
            return f"{len(self.times)} frames, repeated every year"
        first, last = self.span
        means = ", each a mean placed in the middle of its interval" if first < self.times[0] - SLACK else ""
        return f"{len(self.times):,} frames, {date_text(first)} to {date_text(last)}{means}"

    def _unrolled(self, start: float, end: float) -> tuple[Seconds, NDArray[np.intp]]:
        month, elapsed = within_month(self.times)
        years = np.arange(1970 + (start - DAY) // YEAR - 1, 1970 + (end + DAY) // YEAR + 2)[:, None]
        times = month_starts(years, month) + elapsed
        exists = times < month_starts(years, month + 1)  # 29 February mostly does not
        order = np.argsort(times[exists])
        return times[exists][order], np.nonzero(exists)[1][order]


def within_month(times: Seconds) -> tuple[NDArray[np.int64], Seconds]:
    """The month of the year, from 1, and the seconds since it began."""
    months = to_datetime64(times).astype("datetime64[M]").astype(np.int64)
    return months % 12 + 1, times - month_starts(1970, months + 1)


def linear_shares(axis: NDArray[np.float64], value: float) -> list[tuple[int, float]]:
    """The one or two points of an ascending axis that interpolate to `value`; the nearer end beyond it."""
    index, weight = divmod(float(np.interp(value, axis, np.arange(len(axis)))), 1)
    return [(int(index), 1 - weight), (int(index) + 1, weight)] if weight else [(int(index), 1.0)]
