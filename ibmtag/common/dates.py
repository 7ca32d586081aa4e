"""Dates as float seconds since 1970, and lengths of time that may follow the calendar."""

import calendar
import datetime
import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic_core import core_schema

from ibmtag.common.errors import InputError

DAY = 86_400.0
MONTH = 30.4375 * DAY
YEAR = 12 * MONTH

_EPOCH = datetime.datetime(1970, 1, 1)
_SECONDS = {
    **dict.fromkeys(["s", "sec", "second"], 1.0),
    **dict.fromkeys(["min", "minute"], 60.0),
    **dict.fromkeys(["h", "hr", "hour"], 3600.0),
    **dict.fromkeys(["d", "day"], DAY),
    **dict.fromkeys(["w", "wk", "week"], 7 * DAY),
}
_MONTHS = {"mo": 1, "month": 1, "quarter": 3, "y": 12, "yr": 12, "year": 12}
_TERM = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)?\s*([a-z]+)\s*")


def to_seconds(date: Any) -> Any:
    """Seconds since 1970-01-01 UTC of a date, ISO text or datetime64: a float, or an array for an array."""
    moment = date
    try:
        if isinstance(moment, str):
            text = moment.strip()
            if year_first := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(\D.*|)", text):
                text = "{}-{:0>2}-{:0>2}{}".format(*year_first.groups())
            moment = datetime.datetime.fromisoformat(f"{text}-01" if re.fullmatch(r"\d{4}-\d\d", text) else text)
        if isinstance(moment, datetime.datetime) and moment.tzinfo is not None:
            moment = moment.astimezone(datetime.UTC).replace(tzinfo=None)
        if np.asarray(moment).dtype.kind not in "MOU":
            raise TypeError
        seconds = (np.asarray(moment, "datetime64[ms]") - np.datetime64(0, "ms")) / np.timedelta64(1, "s")
        if np.isnan(seconds).any():
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(f"{date!r:.60} is not a date. Write it as 2008-01-15 or 2008-01-15T06:00.") from None
    return seconds if seconds.ndim else float(seconds)


def to_datetime64(seconds: ArrayLike) -> Any:
    """The inverse of `to_seconds`, to the millisecond."""
    return np.round(np.asarray(seconds, dtype=float) * 1000).astype(np.int64).astype("datetime64[ms]")[()]


def date_text(seconds: float) -> str:
    """2008-01-15, with the time of day unless it is midnight."""
    return str(np.datetime_as_string(to_datetime64(seconds), "m")).removesuffix("T00:00").replace("T", " ")


def add_months(seconds: float, months: int) -> float:
    """The same day and time so many months on; the last day of the month if that day does not exist."""
    try:
        date = _EPOCH + datetime.timedelta(seconds=seconds)
        year, month = divmod(date.year * 12 + date.month - 1 + months, 12)
        day = min(date.day, calendar.monthrange(year, month + 1)[1])
        return (date.replace(year=year, month=month + 1, day=day) - _EPOCH).total_seconds()
    except (ValueError, OverflowError):
        raise InputError(f"{months} months after {date_text(seconds)} is outside the years 1 to 9999.") from None


@dataclass(frozen=True)
class Duration:
    """A length of time. Make one with `Duration.parse("3 months")`; as a pydantic field it parses itself."""

    seconds: float  # nominal: a month counts as 30.4375 days
    months: float  # 0 unless it follows the calendar
    text: str = field(compare=False)

    @classmethod
    def parse(cls, value: Any, *, zero: bool = False) -> "Duration":
        """From text such as "1 day", "6 hours" or "3 months", or a timedelta. It must be positive unless `zero`."""
        if isinstance(value, Duration):
            value = value.text
        if isinstance(value, datetime.timedelta | np.timedelta64):
            value = _timedelta_text(value)
        term = _TERM.fullmatch(value.lower()) if isinstance(value, str) else None
        unit = term[2].removesuffix("s") if term and len(term[2]) > 2 else term[2] if term else ""
        if not term or (unit not in _SECONDS and unit not in _MONTHS):
            raise InputError(
                f'{value!r:.60} is not a length of time. Write a positive number and a unit, as in "6 hours", '
                '"1 day" or "3 months".'
            )
        count = float(term[1] or 1)
        months = count * _MONTHS.get(unit, 0)
        seconds = months * MONTH if unit in _MONTHS else count * _SECONDS[unit]
        if not math.isfinite(seconds) or (seconds == 0 and not zero):
            raise InputError(f"'{value}' is not a usable length of time. Give one above zero.")
        return cls(seconds, months, value.strip())

    def after(self, start: float, multiple: float = 1) -> float:
        """The time `multiple` of these after `start`. A fraction of a calendar month is that share of its days."""
        if not self.months:
            return start + multiple * self.seconds
        whole, fraction = divmod(round(multiple * self.months, 9), 1)
        before = add_months(start, int(whole))
        return before + fraction * (add_months(start, int(whole) + 1) - before) if fraction else before

    def __str__(self) -> str:
        return self.text

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(
            cls.parse, serialization=core_schema.plain_serializer_function_ser_schema(str)
        )


def _timedelta_text(value: datetime.timedelta | np.timedelta64) -> str:
    if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] in ("M", "Y"):
        return str(value.astype("timedelta64[M]"))
    seconds = float(np.timedelta64(value, "us") / np.timedelta64(1, "s"))
    return f"{seconds / DAY:.0f} days" if seconds % DAY == 0 else f"{seconds!r} seconds"
