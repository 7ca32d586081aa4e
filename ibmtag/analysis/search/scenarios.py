"""The scenarios that a design must suit, and which of them can share the paths of their fish."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ibmtag.analysis.search.merged_warnings import MergedWarnings
from ibmtag.analysis.search.years import fishing_dates, open_years, own_year, years_table
from ibmtag.common.dates import to_datetime64, to_seconds
from ibmtag.common.errors import InputError, warn, withheld_warnings
from ibmtag.fields import Fields, OceanSettings, build_fields
from ibmtag.fields.other_fishing import OtherFishing, fishing_of
from ibmtag.simulation.planning.programme import place_programme
from ibmtag.simulation.shared_paths import SharedPaths, can_share
from ibmtag.simulation.simulate import Screening
from ibmtag.study import Site, Study
from ibmtag.study.changes import blaming
from ibmtag.study.design import years_text
from ibmtag.study.programme import Programme

T = TypeVar("T")

BASE = "base"
SAME_FISHING = 0.1  # the share of a study's dates past which two years are not tests of each other


class OpenScenario(NamedTuple):
    """The study under one scenario, with its fields open."""

    name: str
    study: Study
    fields: Fields
    listed: bool  # false for the study as written
    year: int | None = None  # of the fishing, if it is one of `design.years`

    def blamed(self) -> AbstractContextManager[None]:
        return blaming(self.name) if self.listed else nullcontext()

    def shared_dates(self, other: "OpenScenario") -> float:
        """The share of the dates of its fishing that the other's has too."""
        starts, ends = np.transpose(
            [fishing_dates(each.study, each.year or own_year(each.study)) for each in (self, other)]
        )
        return float(max(ends.min() - starts.max(), 0) / (ends[0] - starts[0]))


class OpenScenarios:
    """`worlds` are the study as written, or else its `design.years`, and then its `[[scenarios]]`.

    `groups` hold the numbers of those that differ only in fishing, and so are simulated together.
    """

    def __init__(self, study: Study) -> None:
        self.study = base = study.changed(scenarios=None)
        self.warnings = MergedWarnings()
        self._placed: dict[Fields, Programme] = {}
        with self.warnings.about(""):
            self.fields = build_fields(base, base.source)
        years = open_years(base, self.fields)
        self.years = years_table(base, self.fields, years)
        studies = {scenario.name: study.under(scenario) for scenario in study.scenarios}
        self.worlds = [OpenScenario(f"{each.year}", each.study, each.fields, True, each.year) for each in years]
        if not years:
            self.worlds.append(OpenScenario(_base_name(base, studies), base, self.fields, listed=False))
        for name, other in studies.items():
            self._add(name, other)
        self.groups: list[list[int]] = []
        for number in range(len(self.worlds)):
            if group := next((group for group in self.groups if self._share_paths([*group, number])), None):
                group.append(number)
            else:
                self.groups.append([number])
        with self.warnings.about(""):
            self.chosen_on = [self._others(world) for world in self.worlds]  # when each is held out

    def check(self) -> NDArray[np.float64]:
        """Refuse or warn of what is amiss in any scenario, in terms of the study's own sites and keys.

        Returns the tags that the study itself releases in each cohort.
        """
        with self.warnings.about(""):
            own = Screening(self.study, self.fields, programme=self._programme(self.study, self.fields))
        for world in self.worlds:
            if world.listed:
                with world.blamed(), self.warnings.about(f"scenario '{world.name}'"):
                    Screening(world.study, world.fields, programme=self._programme(world.study, world.fields))
        self.warnings.say()
        return own.plan.sources.tags.sum(axis=1)

    def title(self, group: Sequence[int]) -> str:
        """Such as " for scenario 'calm'", or nothing if there is only one."""
        worlds = [self.worlds[number] for number in group]
        years = years_text(world.year for world in worlds if world.year)
        names = [f"scenario '{world.name}'" for world in worlds if not world.year]
        return f" for {', '.join([years] * bool(years) + names)}" * (len(self.worlds) > 1)

    def each(self, by_group: Sequence[T]) -> list[T]:
        """For each scenario, the item of its group."""
        return self.in_order([[item] * len(group) for item, group in zip(by_group, self.groups, strict=True)])

    def in_order(self, by_group: Sequence[Sequence[T]]) -> list[T]:
        """Items that are listed group by group, in the order of the scenarios."""
        numbered = dict(zip(chain(*self.groups), chain(*by_group), strict=True))
        return [numbered[number] for number in range(len(self.worlds))]

    def screening(
        self, group: Sequence[int], sites: Sequence[Site], with_programme: bool = False, **changes: object
    ) -> SharedPaths:
        """A simulation of these sites, which are numbered so that their names cannot clash."""
        numbered = [site.model_dump(exclude_none=True) | {"name": f"{n}"} for n, site in enumerate(sites, 1)]
        changes |= {"sites": numbered, "programme": None, "analysis": {"designs": []}, "design": {"fixed": []}}
        first = self.worlds[group[0]]
        with first.blamed(), withheld_warnings():  # `check` has given them, with the sites' own names
            programme = self._programme(first.study, first.fields) if with_programme else None
            if programme:  # as one source
                programme = replace(programme, releases=programme.releases.assign(group="programme"))
            oceans = [self.worlds[number].fields for number in group]
            return SharedPaths(first.study.changed(**changes), oceans, programme)

    def _programme(self, study: Study, fields: Fields) -> Programme | None:
        """The study's own in a scenario. Each release keeps its period, and its place within it."""
        if self.study.programme is None:
            return None
        ocean = fields.ocean if isinstance(fields, OtherFishing) else fields
        if ocean not in self._placed:
            self._placed[ocean] = place_programme(self.study, ocean)
        releases = self._placed[ocean].releases
        releases = releases[releases["cohort"] < study.time.cohorts].reset_index(drop=True)
        own, other = (time.edges[:: time.parts] for time in (self.study.time, study.time))
        shared = min(len(own), len(other))
        times = np.interp(to_seconds(releases["time"].to_numpy()), own[:shared], other[:shared])
        return replace(self._placed[ocean], releases=releases.assign(time=to_datetime64(times)), recaptures=None)

    def _add(self, name: str, study: Study) -> None:
        """Unless it changes nothing. Fields that are open already are used again, so they are scanned once."""
        if any(world.fields is self.fields and _alike(study, world.study) for world in self.worlds):
            return
        if any(world.name == name for world in self.worlds):
            raise InputError(f"{study.source}: scenarios: '{name}' is also one of design.years. Rename or remove it.")
        ocean = set(OceanSettings.model_fields)
        fields = self.fields
        if not _alike(study, self.study, include=ocean):
            with blaming(name), self.warnings.about(f"scenario '{name}'"):
                fields = build_fields(study, study.source)
            if _same_sea(fields, self.fields) and _alike(study, self.study, include=ocean, exclude=_fishing(study)):
                fields = OtherFishing(self.fields, fishing_of(fields), study.model_dump_json(include={"fleets"}))
        self.worlds.append(OpenScenario(name, study, fields, listed=True))

    def _share_paths(self, numbers: list[int]) -> bool:
        first, new = self.worlds[numbers[0]], self.worlds[numbers[-1]]
        oceans = [self.worlds[number].fields for number in numbers]
        alike = _same_sea(first.fields, new.fields) and _alike(first.study, new.study, exclude=_fishing(new.study))
        return alike and can_share(oceans)

    def _others(self, world: OpenScenario) -> list[int]:
        """A year is unseen only if its fishing is left out wherever it occurs, as in a study of several years."""
        others = [number for number, other in enumerate(self.worlds) if other is not world]
        apart = [number for number in others if world.shared_dates(self.worlds[number]) <= SAME_FISHING]
        if world.year is None or not others:
            return others
        if not apart:
            warn(
                "design.years: the years share dates, so the search sees part of a year's fishing even when that year "
                "is left out. This flatters the error in an unseen year. List years that lie further apart."
            )
        return apart or others


def _fishing(study: Study) -> dict[str, Any]:
    """The keys that cannot change a path. Users' own behaviour may read any field."""
    return {"fleets": True} | ({} if "behaviour" in study.model_fields_set else {"fields": {"fishing_mortality"}})


def _same_sea(fields: Fields, other: Fields) -> bool:
    return fields.grid == other.grid and np.array_equal(fields.land, other.land)


def _alike(study: Study, other: Study, **keys: Any) -> bool:
    dumps = [each.model_dump(exclude_none=True, **keys) for each in (study, other)]
    return dumps[0] == dumps[1]


def _base_name(base: Study, studies: dict[str, Study]) -> str:
    """A scenario that changes nothing only gives the study a name."""
    if same := [name for name, other in studies.items() if _alike(other, base)]:
        return same[0]
    name = BASE
    while name in studies:
        name += " study"
    return name
