"""The sources of marked fish that designs are made of: a study's sites, and then the groups of its programme."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.study import Study
from ibmtag.study.sites import IDEAL, JOINER


@dataclass(frozen=True)
class Sources:
    """They are the `site` axis of the tallies."""

    names: tuple[str, ...]
    tags: NDArray[np.float64]  # (cohort, source)
    ideal_tags: NDArray[np.float64]  # (cohort,)
    late: pd.DataFrame  # releases after the start of their period: source, cohort, tags, and the share of it `left`

    @classmethod
    def of(cls, study: Study, events: pd.DataFrame | None = None) -> "Sources":
        """`events` are the programme's releases, from a plan or from tallies."""
        sources = cls._gather(study, events)
        try:
            study.analysis.check_designs(sources.names)
        except ValueError as error:
            raise InputError(f"{study.source}: {error}") from None
        return sources

    @classmethod
    def _gather(cls, study: Study, events: pd.DataFrame | None) -> "Sources":
        sites = tuple(site.name for site in study.sites)
        if events is None:
            return cls(sites, study.releases, study.ideal_tags, pd.DataFrame(columns=["source"]))
        group, groups = pd.factorize(events["group"])
        limits.require_within(len(groups), limits.SITES, f"{study.source}: programme: groups", "Use fewer.")
        particles = (len(sites) + len(groups)) * study.particles.per_site
        what = f"{study.source}: particles.per_site times sites and groups"
        limits.require_within(particles, limits.PARTICLES_PER_COHORT, what, "Lower per_site.")
        for name in groups:
            if name == IDEAL or name in sites or JOINER in name:
                raise InputError(
                    f"{study.source}: programme: the group {name!r:.60} would be mistaken for a site or a design "
                    f"('{IDEAL}', or 'A + B'). Rename it."
                )
        source, cohort = len(sites) + group, events["cohort"].to_numpy()
        tags = np.pad(study.releases, [(0, 0), (0, len(groups))])
        np.add.at(tags, (cohort, source), events["tags"].to_numpy())
        ideal = study.ideal_tags if study.analysis.ideal_tags else tags.sum(axis=1)
        left = study.time.share_left(cohort, events["time"].to_numpy())
        late = pd.DataFrame({"source": source, "cohort": cohort, "tags": events["tags"].to_numpy(), "left": left})
        return cls((*sites, *groups), tags, ideal, late[left < 1])

    def __len__(self) -> int:
        return len(self.names)

    @property
    def releasing(self) -> NDArray[np.bool_]:
        """The cohorts that are simulated."""
        return self.tags.any(axis=1) | (self.ideal_tags > 0)
