"""A whole study."""

import os
import re
import textwrap
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
import tomli_w
from numpy.typing import NDArray
from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from ibmtag.common import limits
from ibmtag.common.dates import date_text
from ibmtag.common.errors import warn
from ibmtag.common.files import replacing
from ibmtag.common.limits import PARTICLES_PER_COHORT
from ibmtag.common.periods import TimeSettings
from ibmtag.common.settings import Settings, parse_settings, read_toml
from ibmtag.fields import OceanSettings
from ibmtag.fields.opening import code_allowed, replacing_fields
from ibmtag.fields.reading.stores import Store
from ibmtag.regions import Region
from ibmtag.study.analysis import AnalysisSettings
from ibmtag.study.changes import Scenario, blaming, overlay
from ibmtag.study.design import DesignSettings
from ibmtag.study.estimate import EstimateSettings
from ibmtag.study.programme import ProgrammeSettings
from ibmtag.study.sites import Site, require_sites
from ibmtag.study.tags import TagSettings
from ibmtag.tables import TableSettings
from ibmtag.tables.sites import read_sites

IDEAL_TAGS_WITHOUT_SITES = 1000.0
_PATH_KEYS = {"path", "seapodym", "strdir", "strdir_fisheries", "releases", "recaptures"}


class ParticleSettings(Settings):
    per_site: int = Field(
        20_000,
        ge=16,
        le=PARTICLES_PER_COHORT,
        description="Marked particles per cohort for each site, and for each group of a programme. "
        "A group's are shared among its releases in proportion to their tags.",
    )
    per_release: int = Field(
        2_000,
        ge=16,
        le=2_000_000,
        description="Marked particles, and as many unmarked, from which each mixing period of a programme is found.",
    )
    unmarked: int = Field(
        200_000,
        ge=16,
        le=PARTICLES_PER_COHORT,
        description="Unmarked particles per cohort, spread over the grid by density.",
    )
    chunk: int | None = Field(
        None,
        ge=16,
        le=2_000_000,
        description="Particles per task and checkpoint. It never changes a result. Default: a few seconds' work, "
        "and at most 200,000.",
    )


class Study(OceanSettings):
    """The settings of a tagging study. Make one with `load_study`, and variations with `changed`."""

    name: str = Field("Tagging study", description="Title of the report.")
    seed: int = Field(1, ge=0, lt=2**63, description="Seed of all random numbers. `--seed` overrides it.")
    time: TimeSettings = Field(description="Releases and recapture periods.")
    region: Region = Field(description="The management region, whose fish the estimates are meant to describe.")
    regions: tuple[Region, ...] = Field(
        (), max_length=limits.REGIONS, description="Regions for the spatial estimators; the first listed wins."
    )
    sites: tuple[Site, ...] = Field((), description="Release sites, or the path of a table with the same columns.")
    tags: TagSettings = Field(TagSettings(), description="Tag loss and reporting.")
    particles: ParticleSettings = Field(ParticleSettings(), description="Numbers of simulated fish.")
    analysis: AnalysisSettings = Field(AnalysisSettings(), description="Estimators, designs and references.")
    design: DesignSettings = Field(DesignSettings(), description="The search for better sites.")
    programme: ProgrammeSettings | None = Field(None, description="Real releases and their recaptures.")
    estimate: EstimateSettings = Field(EstimateSettings(), description="The fit of the simulator to recaptures.")
    scenarios: tuple[Scenario, ...] = Field((), description="Other years or hypotheses that a design must suit.")

    _source: Path = PrivateAttr(Path("study.toml"))

    @field_validator("sites", mode="before")
    @classmethod
    def _read_site_table(cls, sites: Any, info: ValidationInfo) -> Any:
        if isinstance(sites, str | Path | Mapping):
            table = TableSettings.model_validate(
                sites if isinstance(sites, Mapping) else {"path": sites}, context=info.context
            )
            sites = read_sites(**table.model_dump(exclude_unset=True))
        if isinstance(sites, list | tuple):
            limits.require_within(len(sites), limits.SITES, "sites", "Use fewer, or `ibmtag design` for an atlas.")
        return sites

    @model_validator(mode="after")
    def _check_across_tables(self) -> Self:
        for key, named in ("sites", self.sites), ("regions", self.regions), ("scenarios", self.scenarios):
            for name, count in Counter(item.name for item in named).items():
                if count > 1:
                    raise ValueError(f"{key}: {count} are named '{name}'. Give each its own name.")
        for site in self.sites:
            site.tags_by_cohort(self.time.cohorts)
        regions = [region.name for region in self.regions]
        self.analysis.check_against(self.time, regions)
        if self.programme is None:  # otherwise they may name its groups, which are known once it is read
            self.analysis.check_designs([site.name for site in self.sites])
        self.analysis.spatial.check_against(regions)
        require_sites(self.design.fixed, [site.name for site in self.sites], "design.fixed")
        limits.require_within(
            len(self.sites) * self.particles.per_site,
            limits.PARTICLES_PER_COHORT,
            "particles.per_site times sites",
            "Lower per_site.",
        )
        return self

    def __repr__(self) -> str:
        time, tags = self.time, self.releases.sum()
        return (
            f"Study {self.name!r}, seed {self.seed}\n"
            f"  periods: {time.periods} of {time.period} from {date_text(time.edges[0])}\n"
            f"  releases: {time.cohorts}, with {tags:,.0f} tags at the sites\n"
            f"  sites: {textwrap.shorten(', '.join(site.name for site in self.sites), 100) or 'none'}\n"
            + ("  programme: read when the study is run\n" if self.programme else "")
            + f"  models: {', '.join(model.label for model in self.analysis.models)}\n"
            f"  particles: {self.particles.per_site:,} per site and {self.particles.unmarked:,} unmarked, per cohort"
        )

    __str__ = __repr__

    @property
    def source(self) -> Path:
        """The file that the study came from."""
        return self._source

    @property
    def releases(self) -> NDArray[np.float64]:
        """Tags released at the study's sites, shaped (cohort, site). Those of a programme are not among them."""
        by_site = [site.tags_by_cohort(self.time.cohorts) for site in self.sites]
        return np.reshape(by_site, (len(self.sites), self.time.cohorts)).T

    @property
    def ideal_tags(self) -> NDArray[np.float64]:
        """Tags in each cohort of the ideal release."""
        if self.sites and self.analysis.ideal_tags is None:
            return self.releases.sum(axis=1)
        return np.full(self.time.cohorts, self.analysis.ideal_tags or IDEAL_TAGS_WITHOUT_SITES)

    def to_dict(self) -> dict[str, Any]:
        """The keys that were set, as plain values with absolute paths."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)

    def changed(self, **changes: Any) -> "Study":
        """A checked copy with some keys changed.

        Parameters
        ----------
        **changes
            Keys of the study file. A table is merged with the study's own, a list replaces it, and None removes it.

        Examples
        --------
        >>> quick = study.changed(seed=2, particles={"per_site": 5000})  # doctest: +SKIP
        """
        study = parse_study(overlay(self.to_dict(), changes), self.source, self.searched)
        return study.allowing_code(self.code_allowed)

    def with_fields(self, fields: Any) -> "Study":
        """A copy in which `fields`, a `Fields` or an `xarray.Dataset`, replaces the fields of the same names."""
        tables, searched = replacing_fields(self, fields)
        return parse_study(self.to_dict() | tables, self.source, searched).allowing_code(code_allowed(self, fields))

    def under(self, scenario: Scenario) -> "Study":
        """The study as `scenario`, one of its `scenarios`, changes it."""
        with blaming(scenario.name):
            return self.changed(scenarios=None, **scenario.changes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a study file at `path` that `load_study` reads back from any folder."""
        if self.searched:
            warn(f"{path} lacks the fields that were given in Python. Give them as `fields=` when you run it.")
        table = self.to_dict()
        table["scenarios"] = [_anchor_paths(scenario, self.source.parent) for scenario in table.get("scenarios", [])]
        with replacing(Path(path)) as scratch:
            scratch.write_text(tomli_w.dumps({key: value for key, value in table.items() if value != []}), "utf-8")


def _anchor_paths(value: Any, folder: Path, key: str = "") -> Any:
    """Scenarios are kept as written, so their paths are still relative to the study's folder."""
    if isinstance(value, list):
        return [_anchor_paths(item, folder, key) for item in value]
    if isinstance(value, dict):
        return {name: _anchor_paths(item, folder, name) for name, item in value.items()}
    if isinstance(value, str) and (key in _PATH_KEYS or (key != "name" and re.search(r"\.py:\w+$", value))):
        return str(folder.absolute() / value)
    return value


def parse_study(table: Mapping[str, Any], source: Path, searched: tuple[Store, ...] = ()) -> Study:
    study = parse_settings(Study, table, source)
    study._source, study._searched = source.absolute(), searched
    for scenario in study.scenarios:
        study.under(scenario)
    return study


def load_study(source: str | os.PathLike[str] | Mapping[str, Any], *, allow_code: bool = False) -> Study:
    """Read and check a study. Its fields and its programme are not opened until it is run.

    Parameters
    ----------
    source
        A study file, whose paths are relative to it, or a mapping of the same keys.
    allow_code
        Whether the files of Python that `[behaviour]` names may be run. Allow it only for studies that you trust.

    Returns
    -------
    Study
        Its tables are attributes, such as `study.time.periods`.

    Raises
    ------
    InputError
        If a key is unknown, missing or wrong. The message names the key and the remedy.

    Examples
    --------
    >>> study = ibmtag.load_study("study.toml")  # doctest: +SKIP
    """
    table, path = (source, Path("study")) if isinstance(source, Mapping) else (read_toml(Path(source)), Path(source))
    return parse_study(table, path).allowing_code(allow_code)
