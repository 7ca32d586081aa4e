"""Variations on a study: the `[[scenarios]]` tables, and how they are laid over the rest of the file."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pydantic import Field

from ibmtag.common.errors import InputError
from ibmtag.common.settings import Settings

Table = dict[str, Any]


class Scenario(Settings):
    """Another year or hypothesis. Each key but `name` holds only what differs from the study."""

    name: str = Field(min_length=1, description="The scenario's name in tables and figures.")
    time: Table = Field({}, description="Changes to `[time]`, such as another `start`.")
    fields: Table = Field({}, description="Changes to `[fields]`.")
    species: Table = Field({}, description="Changes to `[species]`.")
    fleets: list[Table] = Field([], description="Changes to `[[fleets]]`, matched by name.")
    synthetic: Table = Field({}, description="Changes to `[synthetic]`.")
    behaviour: Table = Field({}, description="Changes to `[behaviour]`, such as its parameters.")
    seapodym: Table = Field({}, description="Changes to `[seapodym]`.")
    tags: Table = Field({}, description="Changes to `[tags]`.")

    @property
    def changes(self) -> Table:
        return self.model_dump(exclude={"name"}, exclude_unset=True)


@contextmanager
def blaming(scenario: str) -> Iterator[None]:
    """Say in which scenario the input is bad."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{error} (in scenario '{scenario}')") from None


def overlay(table: Mapping[str, Any], changes: Mapping[str, Any]) -> Table:
    """Tables merge key by key and fleets by name; None removes a key, and anything else replaces it."""
    merged = dict(table)
    for key, change in changes.items():
        old = merged.get(key)
        if change is None:
            merged.pop(key, None)
        elif key == "fleets" and old and change:
            merged[key] = list(overlay(_by_name(old), _by_name(change)).values())
        elif isinstance(old, Mapping) and isinstance(change, Mapping) and not _changes_source(old, change):
            merged[key] = overlay(old, change)
        else:
            merged[key] = change
    return merged


def _by_name(fleets: list[Table]) -> Table:
    return {fleet.get("name", ""): fleet for fleet in fleets}


def _changes_source(old: Mapping[str, Any], change: Mapping[str, Any]) -> bool:
    """A constant in place of a file, or a box in place of a polygon, shares no keys with what it replaces."""
    sources = {"path", "value", "polygon", "box"}
    return bool(sources & old.keys() and sources & change.keys() - old.keys())
