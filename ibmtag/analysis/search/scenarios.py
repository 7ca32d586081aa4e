"""The scenarios that a design must suit."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

from ibmtag.errors import InputError
from ibmtag.fields import Fields, build_fields
from ibmtag.simulation.screening import Screening
from ibmtag.study import Site, Study

BASE = "base"


class World(NamedTuple):
    """The study under one scenario, with its fields open."""

    name: str
    study: Study
    fields: Fields
    listed: bool  # false for the study as written

    def screening(self, sites: Sequence[Site], **changes: object) -> Screening:
        """A simulation of these sites, which are numbered so that their names cannot clash."""
        numbered = [site.model_dump(exclude_none=True) | {"name": f"{n}"} for n, site in enumerate(sites, 1)]
        with self.blamed():
            study = self.study.changed(sites=numbered, analysis={"designs": []}, design={"fixed": []}, **changes)
            return Screening(study, self.fields)

    def blamed(self) -> AbstractContextManager[None]:
        return _blaming(self.name if self.listed else None)


@contextmanager
def _blaming(scenario: str | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{error} (in scenario '{scenario}')" if scenario else str(error)) from None


def open_worlds(study: Study) -> list[World]:
    """The study as written comes first. A scenario that changes nothing only gives it a name."""
    base = study.changed(scenarios=None)
    studies = {scenario.name: study.under(scenario) for scenario in study.scenarios}
    same = [name for name, other in studies.items() if other.model_dump() == base.model_dump()]
    name = same[0] if same else BASE
    while name in studies and not same:
        name += " study"
    worlds = [World(name, base, build_fields(base, base.source), listed=False)]
    for name, other in studies.items():
        if name not in same:
            with _blaming(name):
                worlds.append(World(name, other, build_fields(other, other.source), listed=True))
    return worlds
