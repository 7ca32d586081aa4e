"""The names that the columns of tag tables go by."""

from collections.abc import Sequence

from ibmtag.tables.names import LATITUDE, LONGITUDE
from ibmtag.tables.roles import Names

RELEASE = ("release", "rel", "tag", "tagging", "tagged", "released", "mark", "marked", "marking", "banding", "ringing")
RECAPTURE = ("recapture", "rec", "recap", "recovery", "recov", "recaptured", "recovered")
_CATCH = ("catch", "caught", "death", "harvest")
_RETURN = ("return", "returned", "report", "reported")  # often the day on which the tag reached the office

_DATE = ("date", "datetime", "on")
_YEAR = ("year", "yr", "yy", "yyyy")
_LENGTH = ("length", "length cm", "length mm", "fork length", "length fl", "fl", "fl cm", "fl mm", "len")
_FLEET = ("fleet", "fishery")


def of_events(events: Sequence[str], things: Sequence[str]) -> tuple[str, ...]:
    forms = ("{0} {1}", "{1} {0}", "{1} of {0}", "{1} at {0}")
    return tuple(form.format(event, thing) for form in forms for event in events for thing in things)


def numbers_of(things: Sequence[str]) -> tuple[str, ...]:
    forms = ("{}", "number {}", "number of {}", "no {}", "no of {}", "n {}", "num {}", "total {}", "tags {}", "fish {}")
    return tuple(form.format(thing) for form in forms for thing in things)


RELEASED = (*numbers_of(("released", "releases", "tagged", "marked", "banded", "ringed", "tags")), "n rel", "n release")
RECAPTURED = (*numbers_of(("recaptures", "recaptured", "recoveries", "recovered", "returns")), "n recap", "rec number")
NUMBER = ("count", "freq", "frequency", "n", "number", "num", "number of fish", "n fish", "number of tags", "n tags")
IDS = ("tag", "release", "id")
"""The roles of the columns that may join two tables, finest first."""
TAG = ("tag", "tag id", "tag number", "tag no", "tag num", "tag code", "band", "band number", "ring", "ring number")


def _names(plain: str) -> Names:
    """`plain` is the event that a column such as `date` or `lon` belongs to."""

    def of_release(things: Sequence[str], alone: Sequence[str]) -> list[Sequence[str]]:
        return [of_events(RELEASE, things), alone if plain == "release" else ()]

    def of_recapture(things: Sequence[str], alone: Sequence[str]) -> list[Sequence[str]]:
        ranks = [of_events(events, things) for events in (RECAPTURE, _CATCH)]
        return [*ranks, alone if plain == "recapture" else (), of_events(_RETURN, things)]

    names: dict[str, Sequence[Sequence[str]]] = {}
    for event, ranks in (("release", of_release), ("recapture", of_recapture)):
        names |= {
            f"{event}_date": ranks(_DATE, ("date", "datetime")),
            f"{event}_year": ranks(_YEAR, _YEAR),
            f"{event}_month": ranks(("month",), ("month",)),
            f"{event}_lon": ranks(LONGITUDE, LONGITUDE),
            f"{event}_lat": ranks(LATITUDE, LATITUDE),
        }
    return names | {
        "release": [of_events(("release", "rel"), ("id", "group", "event", "no", "number")), ("event id",)],
        "tag": [TAG],
        "id": [("tg", "tag group", "batch", "series", "fish id"), ("group", "cohort")],
        "released": [RELEASED, ("lendist",)],
        "count": [RECAPTURED if plain == "recapture" else (), NUMBER],
        "recaptures": [RECAPTURED],
        "recovered": [("recaptured", "is recovered", "is recaptured"), ("returned",)],
        "size": [("box size", "size deg")],
        "length_cm": of_release(_LENGTH, _LENGTH),
        "group": [],
        "area": of_release(("area", "region"), ("region",)),
        "fleet": [(*_FLEET, *of_events(RECAPTURE, _FLEET)), *of_recapture(("gear",), ("gear",))],
    }


OF_RELEASES = _names("release")
"""For a table of releases, or of tags with their recaptures."""
OF_RECAPTURES = _names("recapture")
"""For a table of recaptures."""
