"""The time axis of a variable's files: the date of each frame, and the interval that it is a mean of."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import cftime
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibmtag.common.dates import DAY, YEAR, date_text, to_seconds
from ibmtag.common.errors import InputError, warn
from ibmtag.fields.reading.calendars import CalendarDates, counted_dates, decimal_year_dates, month_starts
from ibmtag.fields.reading.calendars import Seconds as Seconds
from ibmtag.fields.reading.coordinates import coordinate_of
from ibmtag.fields.reading.settings import TimeAxis
from ibmtag.fields.reading.stores import Store, attribute, units_of

_ANY_LEAP_YEAR = 2000
_SINCE = re.compile(r"(\w+) +since +(.+)", re.IGNORECASE)
_DECIMAL_YEAR = "decimal year"

_Decoder = Callable[[Seconds], CalendarDates]


class FrameTimes(NamedTuple):
    """By frame, in the order of the files."""

    times: Seconds
    clock: Seconds  # the same in the files' own calendar
    bounds: Seconds  # shaped (2, frames); both are the frame's time unless it is known to be a mean
    repeats: bool = False

    @classmethod
    def instants(cls, times: Seconds) -> "FrameTimes":
        return cls(times, times, np.stack([times, times]))


class _FileTimes(NamedTuple):
    dates: CalendarDates
    bounds: Seconds | None
    repeats: bool


def frame_times(
    stores: Sequence[Store], variable: str, dimension: str | None, settings: TimeAxis, count: int, where: str
) -> FrameTimes:
    """There are none for a single frame without a date."""
    if settings.start and settings.every:
        start = to_seconds(settings.start)
        return FrameTimes.instants(np.array([settings.every.after(start, index) for index in range(count)]))
    if count == 1 and dimension is None:
        return FrameTimes.instants(np.empty(0))
    files, coordinates = [], []
    for store in stores:
        coordinate = coordinate_of("time", (dimension,) if dimension else (), store)
        if coordinate is None and dimension:
            coordinate = store.variables.get(dimension)
        try:
            if coordinate is None:
                raise ValueError("it has no values")
            files.append(_file_times(store, store.variables[variable], coordinate, dimension or "", settings, where))
            coordinates.append(coordinate)
        except (ValueError, OverflowError, TypeError) as error:
            if count == 1:
                return FrameTimes.instants(np.empty(0))
            raise InputError(
                f"{where}: the time axis of {store.label} cannot be read as dates: {error!s:.100}. Add "
                'time = { start = 2008-01-15, every = "1 month" } with your dates or, if the file counts seconds or '
                "days from some date, time = { origin = 2008-01-01 }."
            ) from None

    dates = CalendarDates(*map(np.concatenate, zip(*(file.dates for file in files), strict=True)))
    if all(
        units_of(coordinate) == _DECIMAL_YEAR for coordinate in coordinates
    ):  # only the series shows if it is monthly
        years = [np.ravel(store.read(coordinate)) for store, coordinate in zip(stores, coordinates, strict=True)]
        dates = decimal_year_dates(np.concatenate(years).astype(float))
    times = dates.real()
    if all(file.bounds is None for file in files):
        _warn_of_means_without_bounds(stores[0].variables[variable], dates, where)
        return FrameTimes(times, dates.clock, np.stack([times, times]), files[0].repeats)
    bounds = [np.stack([file.dates.clipped()] * 2) if file.bounds is None else file.bounds for file in files]
    return FrameTimes(times, dates.clock, np.concatenate(bounds, axis=1), files[0].repeats)


def _file_times(
    store: Store, variable: xr.Variable, coordinate: xr.Variable, dimension: str, settings: TimeAxis, where: str
) -> _FileTimes:
    units, calendar = units_of(coordinate), attribute(coordinate, "calendar", "calendar_type").lower()
    if settings.origin and units:
        units = f"{units.split()[0]} since {date_text(to_seconds(settings.origin))}"
    values = np.ravel(store.read(coordinate))
    repeats = bool(attribute(coordinate, "climatology", "modulo") or coordinate.encoding.get("climatology"))
    if values.dtype.kind in "iuf" and not _SINCE.fullmatch(units) and (cycle := _yearly_cycle(values, dimension)):
        return _FileTimes(cycle, None, True)
    stamps, decode = _numbers(values, units, calendar)

    stored = _bounds_variable(store, coordinate, dimension)
    if stored is None or re.search(r"time\w*: *point", attribute(variable, "cell_methods")):
        return _FileTimes(decode(stamps), None, repeats)
    if _SINCE.fullmatch(units_of(stored)) and not settings.origin:
        units = units_of(stored)
    dates = decode(stamps)
    try:
        edges = store.read(stored.T if stored.dims[0] != dimension else stored).reshape(-1, 2)
        numbers, decode = _numbers(edges.ravel(), units, calendar)
        lower, upper = np.sort(numbers.reshape(-1, 2)).T
        first, last = decode(lower), decode(upper)
        fitting = bool(((first.clock - DAY <= dates.clock) & (dates.clock <= last.clock + DAY)).all())
    except (ValueError, OverflowError, TypeError):
        fitting = False
    if repeats and not fitting:  # a climatology may be dated in any year
        return _FileTimes(dates, None, repeats)
    if not fitting:
        warn(f"{where}: the time bounds in {store.label} do not hold its dates, so they are not used.")
        return _FileTimes(dates, None, repeats)
    if repeats:  # the bounds of a mean January run from the first year's to the end of the last year's
        length = (last.month - first.month) % 12
        ends = CalendarDates(first.month + length, last.elapsed, last.clock).clipped()
        ends = np.where(ends > first.clipped(), ends, ends + YEAR)
        if (last.clock - first.clock > YEAR + DAY).any():
            return _FileTimes(CalendarDates.of_seconds((first.clipped() + ends) / 2), None, repeats)
    return _FileTimes(decode((lower + upper) / 2), np.stack([first.clipped(), last.clipped()]), repeats)


def _yearly_cycle(values: NDArray, dimension: str) -> CalendarDates | None:
    if dimension.lower() == "month" and np.isin(values, np.arange(1, 13)).all():
        return CalendarDates.of_seconds(month_starts(_ANY_LEAP_YEAR, values.astype(int)) + 14 * DAY)
    if dimension.lower() == "dayofyear" and np.isin(values, np.arange(1, 367)).all():
        year = _ANY_LEAP_YEAR + int(values.max() < 366)
        return CalendarDates.of_seconds(month_starts(year, 1) + (values.astype(float) - 1) * DAY)
    return None


def _numbers(values: NDArray, units: str, calendar: str) -> tuple[Seconds, _Decoder]:
    """Times as numbers that can be averaged, and what turns such numbers into dates. Raises ValueError."""
    if values.dtype.kind == "O" and isinstance(values[0], cftime.datetime):
        decode = partial(counted_dates, unit="seconds", origin="1970-01-01", calendar=values[0].calendar)
        return CalendarDates.of_cftime(values).clock, decode
    if values.dtype.kind in "MOUS":
        seconds = to_seconds(values) if values.dtype.kind == "M" else np.array([to_seconds(one) for one in values])
        return seconds, CalendarDates.of_seconds
    if not np.isfinite(values).all():
        raise ValueError("some are missing")
    if since := _SINCE.fullmatch(units):
        return values.astype(float), partial(counted_dates, unit=since[1].lower(), origin=since[2], calendar=calendar)
    if units == _DECIMAL_YEAR and 1 <= values.min() <= values.max() < 9999:
        return values.astype(float), decimal_year_dates
    raise ValueError(f"its units are '{units}'" if units else "it has no units")


def _bounds_variable(store: Store, coordinate: xr.Variable, dimension: str) -> xr.Variable | None:
    """xarray moves the name to the encoding, and some of its operations lose it."""
    named = [attribute(coordinate, key) or coordinate.encoding.get(key) for key in ("bounds", "climatology")]
    usual = [f"{dimension or 'time'}_{ending}" for ending in ("bnds", "bounds", "bound")]
    found = (store.variables[name] for name in (*named, *usual) if name in store.variables)
    return next((one for one in found if one.size == 2 * coordinate.size and 2 in one.shape), None)


def _warn_of_means_without_bounds(variable: xr.Variable, dates: CalendarDates, where: str) -> None:
    monthly = len(dates.month) > 1 and (np.diff(np.unique(dates.month)) == 1).all() and not dates.elapsed.any()
    if monthly and re.search(r"time\w*: *mean", attribute(variable, "cell_methods")):
        warn(
            f"{where} holds monthly means dated on the 1st, with no bounds to say which month each is for, so they "
            'may be half a month off. Date them in mid-month with time = { start = 2008-01-15, every = "1 month" }.'
        )
