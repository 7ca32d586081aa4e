"""The `[behaviour]` table: functions that users write."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field, field_validator, model_validator

from ibmtag.common.dates import Duration
from ibmtag.common.settings import Settings
from ibmtag.fields.behaviour.code import Code

OF_MAPS = ("velocity", "diffusivity", "natural_mortality", "fishing_mortality")
_HOUR = 3600


class BehaviourSettings(Settings):
    """Each function is named as "file.py:name", and runs only with `--allow-code`. In Python, give the function."""

    velocity: Code | None = Field(
        default=None,
        description="Function of fields and age that gives the fish's own velocity, east and north in m/s, in place "
        "of taxis. The current is added to it.",
    )
    diffusivity: Code | None = Field(
        default=None, description="Function of fields and age that gives diffusivity in m²/s, or one for each axis."
    )
    natural_mortality: Code | None = Field(
        default=None, description="Function of fields and age that gives M per month."
    )
    fishing_mortality: Code | None = Field(
        default=None, description="Function of fields and age that gives F per month, which is added to the fleets'."
    )
    every: Duration = Field(
        default=Duration.parse("1 week"),
        description="Those four are called at each date of the fields and at least this often, and are interpolated "
        "in between.",
    )
    per_fish: tuple[Code, ...] = Field(
        default=(),
        max_length=20,
        description="One or more functions that act on each fish in each step, in order. The name alone, such as "
        '"floating_objects", means one that ibmtag ships.',
    )
    parameters: dict[str, float] = Field(
        default={}, description="Numbers for the functions that have a parameter of that name. `estimate` can fit them."
    )

    @model_validator(mode="before")
    @classmethod
    def _per_fish_alone(cls, table: Any) -> Any:
        return table if isinstance(table, Mapping | cls) else {"per_fish": table}

    @field_validator("per_fish", mode="before")
    @classmethod
    def _one_or_more(cls, given: Any) -> Any:
        return given if isinstance(given, list | tuple) else [given]

    @field_validator("every")
    @classmethod
    def _not_too_often(cls, every: Duration) -> Duration:
        if every.seconds < _HOUR:
            raise ValueError("is under an hour. Give a longer time, or write a per-fish function.")
        return every
