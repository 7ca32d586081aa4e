"""The scenarios that a design must suit."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

from ibmtag.fields import Fields, build_fields
from ibmtag.simulation.simulate import Screening
from ibmtag.study import Site, Study
from ibmtag.study.changes import blaming

BASE = "base"


class OpenScenario(NamedTuple):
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
        return blaming(self.name) if self.listed else nullcontext()


def open_scenarios(study: Study) -> list[OpenScenario]:
    """The study as written comes first. A scenario that changes nothing only gives it a name."""
    base = study.changed(scenarios=None)
    studies = {scenario.name: study.under(scenario) for scenario in study.scenarios}
    same = [name for name, other in studies.items() if other.model_dump() == base.model_dump()]
    name = same[0] if same else BASE
    while name in studies and not same:
        name += " study"
    worlds = [OpenScenario(name, base, build_fields(base, base.source), listed=False)]
    for name, other in studies.items():
        if name not in same:
            with blaming(name):
                worlds.append(OpenScenario(name, other, build_fields(other, other.source), listed=True))
    return worlds
