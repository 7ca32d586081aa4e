"""A file's time axis, in any calendar, as seconds since 1970 in the real one."""

import re
from typing import Any

import cftime
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibmtag.common.dates import DAY, Duration, to_seconds
from ibmtag.fields.reading.stores import attribute, units_of

Seconds = NDArray[np.float64]

_ANY_LEAP_YEAR = 2000
_CALENDARS = {"360": "360_day", "365": "365_day", "no_leap": "noleap", "": "standard"}


def decode_times(values: NDArray, variable: xr.Variable, dimension: str) -> tuple[Seconds, bool]:
    """The times, and whether the axis says that it is a climatology. Raises ValueError if they are not dates."""
    values, units = np.ravel(values), units_of(variable)
    repeats = bool(attribute(variable, "climatology", "modulo"))
    if values.dtype.kind == "O" and isinstance(values[0], cftime.datetime):
        return _real_dates(values), repeats
    if values.dtype.kind in "MOUS":
        return (to_seconds(values) if values.dtype.kind == "M" else np.array([to_seconds(v) for v in values])), repeats
    if not np.isfinite(values).all():
        raise ValueError("some are missing")
    values = values.astype(float)
    if since := re.fullmatch(r"(\w+) +since +(.+)", units, re.IGNORECASE):
        calendar = attribute(variable, "calendar").lower()
        return _counted(values, since[1].lower(), since[2], _CALENDARS.get(calendar, calendar)), repeats
    if units == "decimal year" and 1 <= values.min() <= values.max() < 9999:
        return _decimal_years(values), repeats
    if dimension.lower() == "month" and np.isin(values, np.arange(1, 13)).all():
        return month_starts(_ANY_LEAP_YEAR, values) + 14 * DAY, True
    if dimension.lower() == "dayofyear" and np.isin(values, np.arange(1, 367)).all():
        return month_starts(_ANY_LEAP_YEAR + (values.max() < 366), 1) + (values - 1) * DAY, True
    raise ValueError(f"its units are '{units}'" if units else "it has no units")


def month_starts(year: Any, month: Any) -> Seconds:
    """Months count from 1, and may pass 12."""
    return to_seconds(np.asarray((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]"))


def _counted(values: Seconds, unit: str, origin: str, calendar: str) -> Seconds:
    origin = re.sub(r"^0+-", "0004-", origin)  # climatologies often count from a year zero, which no calendar has
    if unit.rstrip("s") in ("month", "year"):
        start, length = _real_dates([cftime.num2date(0, f"days since {origin}", calendar)])[0], Duration.parse(unit)
        return np.array([length.after(start, value) for value in values])
    if unit == "nanoseconds":
        values, unit = values / 1e9, "seconds"
    return _real_dates(cftime.num2date(values, f"{unit} since {origin}", calendar))


def _real_dates(dates: Any) -> Seconds:
    """Each keeps its month and day. A month that is longer than the real one is squeezed into it."""
    year, month, length, elapsed = np.transpose(
        [
            (
                d.year,
                d.month,
                d.daysinmonth,
                (d.day - 1) * DAY + d.hour * 3600 + d.minute * 60 + d.second + d.microsecond / 1e6,
            )
            for d in dates
        ]
    )
    starts = month_starts(year, month)
    return np.round(starts + elapsed * np.minimum((month_starts(year, month + 1) - starts) / (length * DAY), 1))


def _decimal_years(values: Seconds) -> Seconds:
    """SEAPODYM's dates: the fraction is the day of the year over 365, and a monthly series means each 15th."""
    year, fraction = np.divmod(values, 1)
    if (np.abs(np.diff(values) * 12 - 1) < 0.15).all():
        return month_starts(year, fraction * 12 // 1 + 1) + 14 * DAY
    return month_starts(year, 1) + (np.round(fraction * 365) - 1) * DAY
