"""Release designs. A design is a number of tags for each cohort and release; the last release is the ideal one."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common.errors import warn
from ibmtag.simulation.planning.sources import Sources
from ibmtag.study import Study
from ibmtag.study.sites import IDEAL, JOINER

MOST_COMBINED_SITES = 6  # 63 combinations


class Design(NamedTuple):
    name: str
    releases: tuple[int, ...]  # indices on the tallies' release axis
    tags: NDArray[np.float64]  # (cohort, len(releases))
    late: pd.DataFrame | None = None  # its rows of `Sources.late`

    @property
    def released(self) -> NDArray[np.float64]:
        """Tags per cohort."""
        return self.tags.sum(axis=1)

    @property
    def sites(self) -> int:
        return 0 if self.name == IDEAL else len(self.releases)

    def weigh(self, per_fish: NDArray[np.float64]) -> NDArray[np.float64]:
        """Turn means per fish, shaped (cohort, release, ...), into the design's totals, shaped (cohort, ...)."""
        return np.einsum("cr,cr...->c...", self.tags, np.nan_to_num(per_fish[:, self.releases]))


def study_designs(study: Study, sources: Sources | None = None) -> list[Design]:
    """The ideal release, each site and group, and then the combinations. The default `sources` are the sites."""
    sources = Sources.of(study) if sources is None else sources
    designs = [Design(IDEAL, (len(sources),), sources.ideal_tags[:, None])]
    for name, members in _site_sets(study, sources.names).items():
        late = sources.late[sources.late["source"].isin(members)] if len(sources.late) else None
        designs.append(Design(name, members, sources.tags[:, members], late))
    return designs


def _site_sets(study: Study, names: Sequence[str]) -> dict[str, tuple[int, ...]]:
    everywhere = tuple(range(len(names)))
    wanted: list[tuple[str | None, Sequence[int]]] = [(None, [site]) for site in everywhere]
    if study.analysis.designs is not None:
        wanted += [(design.name, [names.index(site) for site in design.sites]) for design in study.analysis.designs]
    elif len(names) <= MOST_COMBINED_SITES:
        wanted += [(None, sites) for size in range(2, len(names)) for sites in combinations(everywhere, size)]
    else:
        kind = "sites" if len(names) == len(study.sites) else "sites and groups" if study.sites else "groups"
        warn(
            f"{len(names)} {kind} have too many combinations, so only each alone and all together are analysed. "
            "List the combinations that you want in analysis.designs."
        )
    sets = [(name, tuple(sorted(set(sites)))) for name, sites in wanted]
    if everywhere and all(sites != everywhere for _, sites in sets):
        sets.append((None, everywhere))
    return {name or JOINER.join(names[site] for site in sites): sites for name, sites in sets}
