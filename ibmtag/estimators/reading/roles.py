"""The columns of recapture tables, and the names that each goes by."""

from collections.abc import Mapping, Sequence
from itertools import product

from ibmtag.common.errors import InputError, suggest

Roles = Mapping[str, tuple[str, ...]]

_RELEASE = ("release", "rel", "tag", "tagging", "tagged", "released", "mark", "marked", "banding")
_RECAPTURE = ("recapture", "rec", "recap", "recovery", "recov", "recaptured", "recovered", "return", "catch")
_FISH = ("released", "releases", "tagged", "marked", "banded", "ringed", "tags")


def _dates(events: Sequence[str]) -> tuple[str, ...]:
    forms = ("{} date", "date {}", "date of {}", "{} datetime", "{} on", "{} year", "year {}", "{} yr", "{} month")
    return tuple(form.format(event) for form, event in product(forms, events))


def _numbers(things: Sequence[str]) -> tuple[str, ...]:
    forms = ("{}", "number {}", "number of {}", "no {}", "no of {}", "n {}", "num {}", "total {}", "tags {}", "fish {}")
    return tuple(form.format(thing) for form, thing in product(forms, things))


_DEFAULTS: Roles = {
    "released": (*_numbers(_FISH), "N", "R", "Ni", "Ri"),
    "cohort": (
        "cohort",
        *(form.format(event) for form, event in product(("{} period", "{} year", "year {}", "year of {}"), _RELEASE)),
        "year",
    ),
    "period": ("period", *(f"{event} {unit}" for unit, event in product(("period", "year"), _RECAPTURE))),
    "part": ("part",),
    "recaptures": (*_numbers(("recaptures", "recaptured", "recoveries", "recovered", "returns")), "count"),
    "release_date": (*_dates(_RELEASE), "date"),
    "recapture_date": _dates(_RECAPTURE),
    "recovered": ("recovered", "recaptured", "is recovered", "is recaptured", "returned"),
    "count": ("count", "freq", "frequency", "number of fish", "n fish", "number of tags", "n tags"),
    "tag": ("tag", "tag id", "tag number", "tag no"),
    "history": ("ch", "history", "capture history", "encounter history"),
}


def roles_with(columns: Mapping[str, str | Sequence[str]] | None) -> Roles:
    """The usual names, but for the roles whose columns the user has named."""
    named = {}
    for role, name in (columns or {}).items():
        if role not in _DEFAULTS:
            raise InputError(f"`columns` (--column): '{role}' is not a role. {suggest(role, _DEFAULTS)}")
        named[role] = (name,) if isinstance(name, str) else tuple(name)
    return {**_DEFAULTS, **named}
