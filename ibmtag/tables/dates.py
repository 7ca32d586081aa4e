"""Dates as people and spreadsheets write them."""

import calendar
import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmtag.tables.names import Unreadable

Days = NDArray[np.datetime64]
Precision = Literal["day", "month", "year"]

_MONTH_NAMES = (  # English, French, Spanish, Portuguese and German
    "january janvier enero janeiro januar",
    "february fevrier febrero fevereiro februar",
    "march mars marzo marco marz",
    "april avril abril",
    "may mai mayo maio",
    "june juin junio junho juni",
    "july juillet julio julho juli",
    "august aout agosto",
    "september septembre septiembre setembro",
    "october octobre octubre outubro oktober",
    "november novembre noviembre novembro",
    "december decembre diciembre dezembro dezember",
)
_TIME = re.compile(r"(?:t|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)? ?(?:z|utc|gmt)? ?(?:[+-]\d\d:?\d*)?$")
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|de)\b|[年月日]")
_QUARTER = re.compile(r"(?P<year>\d{4})\W?q(?P<quarter>[1-4])|q(?P<first>[1-4])\W?(?P<then>\d{4})", re.IGNORECASE)
_FINEST_FIRST = ("day", "month", "year")
_USE_ISO = "Write year-month-day, such as 2008-01-15."
_EXCEL_EPOCH = date(1899, 12, 30)


class Span(NamedTuple):
    """The days that a cell may mean: '2008-02' is any of 29."""

    first: date
    last: date
    precision: Precision
    short_year: bool = False


def month_number(word: str) -> int | None:
    word = _plain(word).rstrip(".")
    months = [i for i, names in enumerate(_MONTH_NAMES, 1) if any(name.startswith(word) for name in names.split())]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


def quarter(cell: str) -> tuple[int, int] | None:
    """The year and quarter of '2005 Q3' or 'Q3 2005'."""
    found = _QUARTER.fullmatch(cell)
    return (int(found["year"] or found["then"]), int(found["quarter"] or found["first"])) if found else None


def readings(cell: str) -> dict[str, Span]:
    """The cell's date under each order, 'dmy' and 'mdy', that makes it one. A date that has no such order is '*'."""
    if len(cell) > 60:
        return {}
    text = _FILLER.sub(" ", _TIME.sub("", _plain(cell))).strip()
    if re.fullmatch(r"[1-6]\d{4}(?:[.,]\d+)?", text, re.ASCII):  # a spreadsheet's day number, 1927 to 2091
        day = _EXCEL_EPOCH + timedelta(int(text[:5]))
        return {"*": Span(day, day, "day")}
    if re.search(r"[^a-z0-9 ,./-]|^-|^\d{4}[.,]\d+$", text):  # 2008.1 may be January, October or a decimal year
        return {}
    spans = {order: _span(*fields) for order, fields in _fields(text).items()}
    return {order: span for order, span in spans.items() if span}


def certain_span(cell: str) -> Span | None:
    """The cell's date, if it is one and the order of day and month makes no difference."""
    spans = set(readings(cell).values())
    return spans.pop() if len(spans) == 1 else None


def parse(cell: str, orders: Callable[[], set[str]], precision: Precision) -> Span:
    """`orders` gives the orders of day and month that the user, or the rest of the table, demands."""
    found = readings(cell)
    if not found:
        raise Unreadable(f"is not a date. {_USE_ISO}")
    if "*" not in found:
        if len(orders()) > 1:
            raise Unreadable(f"is among dates of which some put the day first and some the month. {_USE_ISO}")
        found = {order: span for order, span in found.items() if order in (orders() or found)}
        if not found:
            raise Unreadable(f"is not a date in the order '{min(orders())}'. Check `date_order` (--date-order).")
    span, *others = set(found.values())
    if others:
        raise Unreadable(
            "is ambiguous: the day or the month may come first. Write dates as year-month-day, "
            "or set `date_order` (--date-order) to 'dmy' or 'mdy'."
        )
    if _FINEST_FIRST.index(span.precision) > _FINEST_FIRST.index(precision):
        raise Unreadable(f"does not give the {precision}. {_USE_ISO}")
    return span


def evident_order(cells: Iterable[str]) -> set[str]:
    """The orders of day and month that some cell demands."""
    orders = {next(iter(found)) for cell in cells if len(found := readings(cell)) == 1}
    return orders - {"*"}


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.lower().replace("–", "-"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _fields(text: str) -> dict[str, tuple[str, ...]]:
    """Year, month and day, as far as they are given."""
    numbers, words = re.findall(r"\d+", text), re.findall("[a-z]+", text)
    if words:
        month = month_number(words[0]) if len(words) == 1 else None
        if not month or len(numbers) not in (1, 2) or (len(numbers) == 1 and text[0].isdigit() and len(numbers[0]) < 4):
            return {}
        year, *day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return {"*": (year, str(month), *day)}
    match numbers:
        case [digits] if len(digits) in (4, 6, 8):
            return {"*": tuple(filter(None, (digits[:4], digits[4:6], digits[6:])))}
        case [year, _] | [year, _, _] if len(year) == 4:
            return {"*": tuple(numbers)}
        case [month, year] if len(year) == 4:
            return {"*": (year, month)}
        case [day, month, year] if "." in text and _span(year, month, day):  # no country puts the month first so
            return {"*": (year, month, day)}
        case [one, other, year]:
            return {"dmy": (year, other, one), "mdy": (year, one, other)}
    return {}


def _span(year: str, month: str = "", day: str = "") -> Span | None:
    short = len(year) == 2
    number = int(year) + ((2000 if int(year) < 50 else 1900) if short else 0)
    if not 1800 <= number <= 2300 or len(month) > 2 or len(day) > 2:
        return None
    try:
        first = date(number, int(month or 1), int(day or 1))
    except ValueError:
        return None
    if day:
        return Span(first, first, "day", short)
    if month:
        return Span(first, first.replace(day=calendar.monthrange(number, first.month)[1]), "month", short)
    return Span(first, date(number, 12, 31), "year")
