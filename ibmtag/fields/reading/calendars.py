"""Dates in any CF calendar, as seconds since 1970 in the real one. Each date keeps its month and day."""

import re
import warnings
from typing import Any, NamedTuple

import cftime
import numpy as np
from numpy.typing import NDArray

from ibmtag.common.dates import DAY, to_datetime64, to_seconds

Seconds = NDArray[np.float64]

_ALIASES = {"360": "360_day", "365": "365_day", "366": "366_day", "no_leap": "noleap"}
_REAL = ("", "standard", "gregorian", "utc", "tai")


class CalendarDates(NamedTuple):
    """Dates as their own calendar writes them, which may include 30 February."""

    month: NDArray[np.int64]  # counted from January 1970
    elapsed: Seconds  # since that month began
    clock: Seconds  # since 1970 in their own calendar, in which a regular series has even steps

    @classmethod
    def of_seconds(cls, times: Seconds) -> "CalendarDates":
        month = to_datetime64(times).astype("datetime64[M]").astype(np.int64)
        return cls(month, times - month_starts(1970, month + 1), times)

    @classmethod
    def of_cftime(cls, dates: Any) -> "CalendarDates":
        month = np.array([(date.year - 1970) * 12 + date.month - 1 for date in dates], np.int64)
        elapsed = [
            (date.day - 1) * DAY + date.hour * 3600 + date.minute * 60 + date.second + date.microsecond / 1e6
            for date in dates
        ]
        epoch = dates[0].replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
        return cls(month, np.round(elapsed), np.round([(date - epoch).total_seconds() for date in dates]))

    def clipped(self) -> Seconds:
        """Real times, in which a day that does not exist is the end of its month."""
        return np.minimum(month_starts(1970, self.month + 1) + self.elapsed, month_starts(1970, self.month + 2))

    def real(self) -> Seconds:
        """Real times. Days that do not exist share what is left of the month's last day, and so keep their order."""
        times, ends = self.clipped(), month_starts(1970, self.month + 2)
        unreal = times >= ends
        for end in np.unique(ends[unreal]):
            these = unreal & (ends == end)
            begin = times[~unreal & (ends == end)].max(initial=end - DAY)
            distinct, rank = np.unique(self.elapsed[these], return_inverse=True)
            times[these] = begin + (end - begin) * (rank + 1) / (len(distinct) + 1)
        return times


def month_starts(year: Any, month: Any) -> Seconds:
    """Months count from 1, and may pass 12."""
    return to_seconds(np.asarray((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]"))


def counted_dates(values: Seconds, unit: str, origin: str, calendar: str) -> CalendarDates:
    """So many of `unit` after `origin`. Raises ValueError if the three make no sense."""
    calendar = "standard" if calendar in _REAL else _ALIASES.get(calendar, calendar)
    from_year_zero = bool(re.match(r"0+-", origin))
    if from_year_zero and calendar == "standard":  # which has no year 0; this one has, and is the same since 1582
        calendar = "proleptic_gregorian"

    def decode(numbers: Any, unit: str) -> CalendarDates:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cftime.CFWarning)
            zero = True if from_year_zero else None
            return CalendarDates.of_cftime(
                cftime.num2date(numbers, f"{unit} since {origin}", calendar, has_year_zero=zero)
            )

    if unit.rstrip("s") in ("month", "year"):
        months = values * (12 if unit.startswith("year") else 1)
        if calendar == "360_day":
            return decode(months * 30, "days")
        return CalendarDates.of_seconds(_months_after(decode([0], "days"), months))
    return decode(values / 1e9, "seconds") if unit == "nanoseconds" else decode(values, unit)


def _months_after(origin: CalendarDates, months: Seconds) -> Seconds:
    """The same day of a later month, or its last day. A fraction of a month is that share of its days."""
    if np.abs(months).max() > 12 * 10_000:
        raise ValueError("they lie beyond the year 9999")
    whole, fraction = np.divmod(np.round(months, 9), 1)
    starts = month_starts(1970, origin.month + 1 + whole + np.arange(3)[:, None])
    before, after = np.minimum(starts[:2] + origin.elapsed, starts[1:] - DAY + origin.elapsed % DAY)
    return np.round(before + fraction * (after - before))


def decimal_year_dates(values: Seconds) -> CalendarDates:
    """SEAPODYM's dates: the fraction is the day of the year over 365 or 366, and a monthly series means each 15th."""
    year, fraction = np.divmod(values, 1)
    steps = np.diff(np.unique(values))
    mid_month = (np.abs(fraction * 12 % 1 - 0.5) < 0.1).all()
    if (np.abs(steps * 12 - 1) < 0.15).all() and (steps.size or mid_month):
        return CalendarDates.of_seconds(month_starts(year, fraction * 12 // 1 + 1) + 14 * DAY)
    new_year = month_starts(year, 1)
    days = (month_starts(year + 1, 1) - new_year) / DAY
    return CalendarDates.of_seconds(new_year + (np.round(fraction * days) - 1) * DAY)
