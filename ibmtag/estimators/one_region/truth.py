"""A one-region tagging experiment with known rates, for power studies."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from ibmtag.common.errors import InputError, suggest
from ibmtag.common.settings import parse_settings
from ibmtag.estimators.estimates import Parameter
from ibmtag.estimators.groups import MOST_GROUPS, GroupedRecaptures
from ibmtag.estimators.multinomial import with_never_seen
from ibmtag.estimators.one_region.batch import solver
from ibmtag.estimators.one_region.classes import bracketed
from ibmtag.estimators.one_region.grouping import AnyRecaptures, Grouping, stacked
from ibmtag.estimators.one_region.layout import Layout
from ibmtag.estimators.one_region.settings import MOST_AGES, OneRegionSettings
from ibmtag.estimators.one_region.true_rates import Listed, TrueRates
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.estimators.settings import ModelSettings

COMMON = ("model", "periods", "parts")


class OneRegionTruth(TrueRates):
    """Either F and M (`model = "rates"`), or S and f (`model = "brownie1"`). One number stands for all periods."""

    groups: dict[str, dict[str, Any]] = Field(
        {}, max_length=MOST_GROUPS, description="Groups of fish by name, each with the keys in which it differs."
    )
    young: Annotated[tuple[str, ...], Listed] = Field(
        (),
        max_length=MOST_AGES - 1,
        description="The group that is tagged young, or several, youngest first. After a period its fish take the "
        "rates of the next, and at last those of the adults: the one other group, or else this table's own.",
    )

    @model_validator(mode="before")
    @classmethod
    def _released_by_group(cls, table: Any) -> Any:
        return {"released": [0], **table} if isinstance(table, Mapping) and table.get("groups") else table

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name in self.young:
            if name not in self.groups or self.young.count(name) > 1:
                hint = suggest(name, self.groups) if self.groups else "Add it to groups."
                raise ValueError(f"young: '{name}' is not a group, or comes twice. {hint}")
        lives = self._lives()
        if len({bool(each.F_alive) for life in lives for each in life}) > 1:
            raise ValueError("F_alive is given for only some groups. Give it for all, as 0 where none are let go.")
        if any((first.probabilities(older).sum(-1) > 1 + 1e-12).any() for first, *older in lives):
            raise ValueError("S and f together would recover more tags than were released. Lower one of them.")
        return self

    @property
    def tags(self) -> float:
        return sum(sum(life[0].released) for life in self._lives())

    def scaled(self, factor: float) -> Self:
        def scale(released: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(int(np.ceil(n * factor - 1e-9)) for n in released)

        pairs = zip(self.groups.items(), self._lives(), strict=False)
        groups = {name: own | {"released": scale(life[0].released)} for (name, own), life in pairs}
        return self.model_copy(update={"released": scale(self.released), "groups": groups})

    def expected(self) -> AnyRecaptures:
        lives = self._lives()
        return self._data([np.array(first.released)[:, None] * first.probabilities(older) for first, *older in lives])

    def simulate(self, seed: int | np.random.Generator) -> AnyRecaptures:
        counts = self.draw(np.random.default_rng(seed), 1)[1][0]
        return self._data(np.split(counts, len(self.groups) or 1), "synthetic recaptures")

    def draw(self, rng: np.random.Generator, replicates: int) -> tuple[Any, ...]:
        """The arguments of `fit_batch` but the model: releases, counts, parts, and a grouping if there is need."""
        released, mean = stacked(expected := self.expected())
        chances = with_never_seen(1.0, mean / np.maximum(released, 1)[:, None])
        counts = rng.multinomial(released.astype(int), chances, (replicates, len(released)))[..., :-1]
        return released.astype(int), counts, self.parts, *[Grouping.of(expected)] * bool(self.groups or self.F_alive)

    def true_values(self, model: ModelSettings) -> dict[str, float]:
        """Those of the model's parameters that have one true value among the fish and periods that they stand for.

        S and f are those of fish that have mixed and whose tags have fouled.
        """
        model = model if isinstance(model, OneRegionSettings) else OneRegionSettings(model=self.model)
        lives = self._lives()
        mixed = [[life[0].mixed_values(age) for age in life] for life in lives]
        unmixed = [first.unmixed_values(older) for first, *older in lives]
        parameters = solver(Layout.of(model, self.expected())).parameters
        effort = np.reshape(model.effort or [1.0] * self.periods, (self.periods, -1)).sum(1)

        def among(parameter: Parameter) -> list[float]:
            fish = parameter.fish or {(group, age) for group, life in enumerate(lives) for age in range(len(life))}
            if parameter.family.endswith("*"):
                name = parameter.name.removesuffix(bracketed(parameter.label))
                return [unmixed[group].get(name, np.nan) for group, age in fish if not age]
            periods, family = np.array(parameter.span(self.periods)) - 1, parameter.family.replace("q", "F")
            if parameter.family[0] == "q":
                periods = periods[effort[periods] > 0]
            elif family == "S" and model.model != "rates" and not model.seber and len(periods) > 1:
                periods = periods[:-1]  # survival in the last period changes no count
            rates = [mixed[group][min(age, len(mixed[group]) - 1)].get(family, effort * np.nan) for group, age in fish]
            return (
                (np.array(rates)[:, periods] / (effort[periods] if parameter.family[0] == "q" else 1)).ravel().tolist()
            )

        found = {parameter.name: among(parameter) for parameter in parameters}
        return {name: float(x[0]) for name, x in found.items() if x and np.allclose(x, x[0], rtol=1e-9, atol=0)}

    def _lives(self) -> list[list[TrueRates]]:
        """For each group, its rates at release, and then those of each age that its fish grow into."""
        if not self.groups:
            self.require_complete()
            return [[self]]
        groups = {name: self._member(own, f"groups.{name}") for name, own in self.groups.items()}
        ages = [groups[name] for name in self.young]
        if ages:
            adults = [each for name, each in groups.items() if name not in self.young]
            ages += adults if len(adults) == 1 else [self._member({"released": ages[0].released}, "adults")]
        return [ages[self.young.index(name) :] if name in self.young else [each] for name, each in groups.items()]

    def _member(self, own: dict[str, Any], place: str) -> TrueRates:
        if common := set(own) & set(COMMON):
            raise ValueError(f"{place}: all groups have the same {min(common)}. Leave it out here.")
        shared = self.model_dump(include=set(TrueRates.model_fields), exclude_defaults=True)
        try:
            (member := parse_settings(TrueRates, shared | own, Path("truth"))).require_complete()
        except (InputError, ValueError) as error:
            raise ValueError(f"{place}: {str(error).removeprefix('truth: ')}") from None
        return member

    def _data(self, counts: list[np.ndarray], source: str = "recaptures") -> AnyRecaptures:
        tables = []
        for (first, *_), cells in zip(self._lives(), counts, strict=True):
            kept, *alive = np.hsplit(cells[: len(first.released)], 1 + bool(first.F_alive))
            released_alive = alive[0] if alive else None
            tables.append(Recaptures(first.released, kept, self.parts, source=source, released_alive=released_alive))
        if not self.groups:
            return tables[0]
        return GroupedRecaptures(dict(zip(self.groups, tables, strict=True)), young=self.young or None)
