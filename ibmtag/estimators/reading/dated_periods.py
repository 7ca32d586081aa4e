"""Cutting time into years, quarters or months, and those into parts."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.dates import Duration
from ibmtag.common.errors import InputError, suggest
from ibmtag.tables import dates
from ibmtag.tables.dates import Days

_MONTHS = {"year": 12, "quarter": 3, "month": 1}


@dataclass(frozen=True)
class Calendar:
    months: int  # in a period
    parts: int
    start: np.datetime64 | None
    end: np.datetime64 | None

    @classmethod
    def parse(cls, period: str, parts: int, start: object, end: object) -> Self:
        period = _name_of(period)
        if period not in _MONTHS:
            raise InputError(f"`period` (--period) cannot be '{period}'. {suggest(str(period), _MONTHS)}")
        if parts not in range(1, 28 * _MONTHS[period] + 1):
            raise InputError(f"`parts` (--parts) cannot be {parts}. Give a whole number, such as 2 for halves.")
        first = None if start is None else np.datetime64(_span(start, "start").first)
        last = None if end is None else np.datetime64(_span(end, "end").last)
        if first is not None and first.item().day > 28:
            raise InputError(f"`start` (--start): not every month has day {first.item().day}. Start on day 1 to 28.")
        if first is not None and last is not None and last < first:
            raise InputError(f"`end` (--end), {last}, is before `start`, {first}. Correct one.")
        return cls(_MONTHS[period], int(parts), first, last)

    def require_unused(self, source: str) -> None:
        if self != Calendar.parse("year", 1, None, None):
            raise InputError(
                f"{source}: is already tabulated, and `period`, `parts`, `start` and `end` are for dated tags. "
                "Leave them out."
            )

    def origin(self, first_release: np.datetime64) -> np.datetime64:
        month = int(first_release.astype("datetime64[M]").astype(int))
        return (
            np.datetime64(month - month % self.months, "M").astype("datetime64[D]")
            if self.start is None
            else self.start
        )

    def column(self, days: Days, origin: np.datetime64) -> NDArray[np.int64]:
        """The part of a period that each day is in, counted from `origin`."""
        first_month = origin.astype("datetime64[M]")
        days = days - (origin - first_month)
        month = days.astype("datetime64[M]")
        length = ((month + 1).astype("datetime64[D]") - month).astype(np.int64)
        elapsed = (month - first_month).astype(np.int64) * length + (days - month).astype(np.int64)
        return elapsed * self.parts // (length * self.months)

    def labels(self, origin: np.datetime64, count: int) -> list[str]:
        first = origin.astype("datetime64[M]")
        months = first + self.months * np.arange(count)
        if origin > first:
            return [str(month + (origin - first)) for month in months]
        if self.months not in (3, 12) or first.astype(int) % self.months:
            return list(map(str, months))
        years, within = np.divmod(months.astype(int) + 12 * 1970, 12)
        return [f"{y}" if self.months == 12 else f"{y} Q{m // 3 + 1}" for y, m in zip(years, within, strict=True)]

    @property
    def precision(self) -> dates.Precision:
        """The coarsest date that still tells which column it belongs in."""
        start = None if self.start is None else date.fromisoformat(str(self.start))
        if self.months % self.parts or (start and start.day > 1):
            return "day"
        return "year" if self.months // self.parts == 12 and (not start or start.month == 1) else "month"


def _name_of(period: str) -> str:
    """A study file's way to write a period, such as "3 months", serves too."""
    try:
        months = Duration.parse(period).months
    except InputError:
        return period
    return next((name for name, length in _MONTHS.items() if length == months), period)


def _span(value: object, option: str) -> dates.Span:
    if (span := dates.certain_span(str(value))) is None:
        raise InputError(f"`{option}` (--{option}) cannot be '{value}'. Write it as 2005, 2005-07 or 2005-07-15.")
    return span
