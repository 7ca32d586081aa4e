"""The chosen designs and the study's own sites, simulated again with random numbers that the search never saw."""

from collections.abc import Mapping, Sequence

import numpy as np

from ibmtag.analysis.search.atlas import Atlas
from ibmtag.analysis.search.choice import Choice
from ibmtag.analysis.search.responses import Errors, SiteResponses
from ibmtag.study import Site
from ibmtag.study.sites import IDEAL

RECOMMENDED, HELD_OUT, OWN = "recommended", "held out", "own"


class FreshTrial:
    """In one scenario. The recommended sites come first, so their particles are those of a run of the best study."""

    def __init__(self, atlas: Atlas, choice: Choice, scenario: int) -> None:
        self.world = atlas.worlds[scenario]
        self.designs: Mapping[str, Sequence[Site]] = {
            name: sites
            for name, sites in {
                RECOMMENDED: atlas.sites_of(choice.best),
                HELD_OUT: atlas.sites_of(choice.held_out[scenario]) if choice.held_out else (),
                OWN: atlas.study.sites,
            }.items()
            if sites
        }
        self.simulation = self.world.screening([site for sites in self.designs.values() for site in sites])

    def weights(self, responses: SiteResponses) -> dict[str, np.ndarray]:
        """By design and then the ideal release: multiples of each site's tags that give all the same total."""
        owner = np.array([name for name, sites in self.designs.items() for _ in sites] + [IDEAL])
        tags = responses.tags.sum(axis=1)
        total = tags[owner == RECOMMENDED].sum()
        return {name: (owner == name) * total / tags[owner == name].sum() for name in (*self.designs, IDEAL)}

    def errors(self, responses: SiteResponses, multiple: float = 1) -> Errors:
        """Of those designs, with `multiple` times the recommended tags."""
        return responses.errors(
            np.arange(len(responses.tags)), multiple * np.array(list(self.weights(responses).values()))
        )
