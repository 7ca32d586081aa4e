"""A study's simulation cut into chunks of particles and intervals of time."""

import hashlib
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count, groupby, takewhile
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from ibmtag.common.code_version import CODE_VERSION
from ibmtag.common.dates import add_months
from ibmtag.common.grid import RegularGrid
from ibmtag.fields import Fields
from ibmtag.simulation.planning.events import release_events, warn_if_mixing_is_noisy
from ibmtag.simulation.planning.programme import place_programme
from ibmtag.simulation.planning.releases import release_table, share_particles
from ibmtag.simulation.planning.sources import Sources
from ibmtag.simulation.planning.zones import degree_cells
from ibmtag.simulation.running.particle_set import count_steps
from ibmtag.simulation.tallies import CAPTURE_EDGES, FATES, MAPPED_MONTHS, PATCH_BATCHES, SITE_BATCHES
from ibmtag.study import Study
from ibmtag.study.programme import Programme

LARGEST_CHUNK = 200_000
STEPS_PER_CHUNK = 100_000_000  # bounds the work that an interruption loses
SITES_PER_CHUNK = 32  # each site in a chunk has a map of its own, and each release a histogram


class Chunk(NamedTuple):
    """Particles `start` to `stop` of a cohort. Marked particles are numbered release after release.

    A chunk of origin "mixing" counts sets of releases, as `Plan.mixing_releases` numbers them, and not particles.
    """

    cohort: int
    origin: Literal["site", "patch", "mixing"]
    start: int
    stop: int

    @property
    def name(self) -> str:
        return f"{self.cohort + 1}-{self.origin}-{self.start}-{self.stop}"


class Interval(NamedTuple):
    """A stretch of time inside one column and one month at liberty."""

    end: float
    column: int
    month: int
    ends_column: bool


@dataclass(frozen=True)
class Plan:
    """Without `detail` there are no recapture maps, mixing histograms or sums by region."""

    study: Study
    grid: RegularGrid
    detail: bool = True
    events: pd.DataFrame | None = field(default=None, kw_only=True, compare=False)  # the programme's releases
    left_out: pd.DataFrame | None = field(default=None, kw_only=True, compare=False)  # the rest of them, by cause

    @classmethod
    def of(cls, study: Study, fields: Fields, detail: bool = True, programme: Programme | None = None) -> "Plan":
        """The study's programme is read and placed, unless a placed `programme` is given."""
        if programme is None and study.programme is not None:
            programme = place_programme(study, fields)
        if programme is None or (events := release_events(study, fields, programme)) is None:
            return cls(study, fields.grid, detail)
        if detail:
            warn_if_mixing_is_noisy(study)
        left_out = programme.left_out[programme.left_out["table"] != "recaptures"]
        return cls(study, fields.grid, detail, events=events, left_out=left_out)

    @cached_property
    def sources(self) -> Sources:
        return Sources.of(self.study, self.events)

    @cached_property
    def edges(self) -> NDArray[np.float64]:
        return self.study.time.edges

    @cached_property
    def releases(self) -> pd.DataFrame:
        return release_table(self.study, self.sources, self.events)

    @cached_property
    def released(self) -> dict[Any, pd.DataFrame]:
        """The releases by cohort and origin."""
        return dict(iter(self.releases.groupby(["cohort", "origin"], sort=False)))

    def releases_in(self, chunk: Chunk) -> list[Any]:
        """The rows of `releases` that have particles in a chunk."""
        releases = self.released[chunk.cohort, chunk.origin]
        first, last = np.searchsorted(releases["start"].to_numpy(), [chunk.start, chunk.stop - 1], side="right") - 1
        return [row for row in releases.iloc[first : last + 1].itertuples() if row.particles]

    def launches(self, chunk: Chunk) -> Iterator[Chunk]:
        """A chunk, cut into the parts whose fish share their time and age at release."""
        for _, together in groupby(self.releases_in(chunk), lambda row: (row.time, np.nan_to_num(row.age, nan=-1))):
            rows = list(together)
            start, stop = rows[0].start, rows[-1].start + rows[-1].particles
            yield chunk._replace(start=max(start, chunk.start), stop=min(stop, chunk.stop))

    @cached_property
    def mixing_sets(self) -> pd.Series:
        """For each event, the number of the set whose mixing is found together: itself, or its group in its cohort."""
        if self.events is None or not self.detail:
            return pd.Series([], dtype=int)
        pooled = self.study.analysis.release_mixing.by == "group"
        keys = ["cohort", "group"] if pooled else ["time", "age", "reference", "row"]
        return self.events.assign(row=self.events.index).groupby(keys).ngroup()

    @cached_property
    def mixing_releases(self) -> pd.DataFrame:
        """The events with their `set`, and their share of its particles."""
        assert self.events is not None
        shared = share_particles(self.events.assign(set=self.mixing_sets), ["set"], self.study.particles.per_release)
        return shared[shared["particles"] > 0]

    @property
    def longest_column(self) -> float:
        """Seconds. Time at risk is summed in this unit, so that a particle adds at most 1 and no sum overflows."""
        return float(np.diff(self.edges).max())

    @cached_property
    def cells(self) -> RegularGrid:
        return degree_cells(self.grid)

    @cached_property
    def months(self) -> int:
        """Months at liberty for which recaptures are mapped."""
        return min(self._months_wanted, self.intervals(0)[-1].month + 1)

    @property
    def _months_wanted(self) -> int:
        return max((MAPPED_MONTHS, *self.study.analysis.recapture_areas.months))

    @property
    def strata(self) -> int:
        return len(self.study.regions) + 1

    @property
    def by_stratum(self) -> bool:
        return self.detail and bool(self.study.regions)

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The array into which the keys of each kind of sum point."""
        time, sites = self.study.time, len(self.sources)
        cells, groups = self.cells.nx * self.cells.ny, sites + 2
        return {
            "site": (time.cohorts, sites, SITE_BATCHES),
            "patch": (time.cohorts, 2 * cells, PATCH_BATCHES),
            "reached_edge": (time.cohorts, groups),
            "recapture_map": (time.cohorts, sites + 1, self.months, cells),
            "capture_histogram": (time.cohorts, sites + 1, time.periods, CAPTURE_EDGES.size),
            "stratum_particles": (time.cohorts, groups, self.strata),
            "stratum_fates": (time.cohorts, groups, self.strata, time.columns, self.strata),
            "stratum_moved": (time.cohorts, groups, time.columns, self.strata, self.strata),
        }

    def keys(self, name: str, *indices: NDArray[np.integer] | int) -> NDArray[np.int64]:
        return np.asarray(np.ravel_multi_index(indices, self.shapes[name]), dtype=np.int64)

    def release(self, cohort: int) -> float:
        return float(self.edges[cohort * self.study.time.parts])

    def intervals(self, cohort: int, release: float | None = None) -> list[Interval]:
        """Intervals end at every column and every month at liberty, so no setting of the analysis moves a step.

        The time of `release` is by default the start of the cohort's period. The months of a later release fall between
        the columns and would double its intervals, so they end only while recaptures are mapped.
        """
        release = self.release(cohort) if release is None else release
        marks = np.array(list(takewhile(lambda t: t < self.edges[-1], (add_months(release, n) for n in count(1)))))
        if release > self.release(cohort):
            marks = marks[: self._months_wanted]
        edges = self.edges[self.edges > release]
        ends = np.union1d(edges, [mark for mark in marks if np.abs(edges - mark).min() > 1])
        columns, months = np.searchsorted(self.edges, ends) - 1, np.searchsorted(marks, ends - 1)
        closing = np.isin(ends, edges)
        return [
            Interval(*interval)
            for interval in zip(*(a.tolist() for a in (ends, columns, months, closing)), strict=True)
        ]

    @cached_property
    def steps(self) -> list[int]:
        """Steps that each cohort takes."""
        step = self.study.time.step.seconds
        lengths = (
            np.diff([self.release(cohort)] + [interval.end for interval in self.intervals(cohort)])
            for cohort in range(self.study.time.cohorts)
        )
        return [sum(count_steps(length, step) for length in intervals) for intervals in lengths]

    def work(self, chunk: Chunk) -> int:
        """Particle-steps."""
        each = 2 * self.study.particles.per_release if chunk.origin == "mixing" else 1
        return each * (chunk.stop - chunk.start) * self.steps[chunk.cohort]

    def chunks(self) -> Iterator[Chunk]:
        """Cohort after cohort, so that chunks that need the same frames of the fields run together."""
        particles = self.study.particles
        size = particles.chunk or min(LARGEST_CHUNK, max(STEPS_PER_CHUNK // self.steps[0], 10_000))
        marked_size = min(size, SITES_PER_CHUNK * particles.per_site) if self.detail else size
        for (cohort, origin), releases in self.released.items():
            for start, stop in _split(int(releases.particles.sum()), marked_size if origin == "site" else size):
                yield Chunk(cohort, origin, start, stop)
            if origin == "site" and self.events is not None and self.detail:
                sets = self.mixing_sets[self.events["cohort"] == cohort]
                for start, stop in _split(
                    sets.nunique(), np.clip(size // (2 * particles.per_release), 1, SITES_PER_CHUNK)
                ):
                    yield Chunk(cohort, "mixing", int(sets.min()) + start, int(sets.min()) + stop)

    @property
    def particle_steps(self) -> int:
        return sum(map(self.work, self.chunks()))

    @property
    def tally_bytes(self) -> int:
        """An upper bound on the size of the tallies."""
        time = self.study.time
        patches = min(self.cells.nx * self.cells.ny, self.study.particles.unmarked)
        origins = len(self.sources) * SITE_BATCHES + patches * PATCH_BATCHES
        numbers = time.cohorts * origins * time.columns * len(FATES)
        if self.detail:
            numbers += sum(math.prod(self.shapes[name]) for name in ("recapture_map", "capture_histogram"))
        if self.by_stratum:
            numbers += 5 * math.prod(self.shapes["stratum_fates"])
        return 8 * (numbers + len(self.mixing_sets) * time.periods)

    def fingerprint(self, fields_fingerprint: str) -> str:
        """A name for everything that a chunk's sums depend on, and for nothing that only the analysis reads."""
        study = self.study
        settings = {
            "code": CODE_VERSION,
            "fields": fields_fingerprint,
            "seed": study.seed,
            "time": [self.edges.tolist(), study.time.parts, study.time.cohorts, study.time.step.seconds],
            "regions": [shapely.to_wkb(region.geometry, hex=True) for region in (study.region, *study.regions)],
            "releases": self.releases.drop(columns="tags").to_numpy().tolist(),
            "programme": [
                None if table is None else table.to_numpy().tolist() for table in (self.events, self.left_out)
            ],
            "mixing": self.events is not None and [study.particles.per_release, study.analysis.release_mixing.by],
            "tags": [study.tags.shedding_per_month, study.tags.fouling],
            "detail": [self.detail, self.months],
        }
        return hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:24]


def _split(total: int, largest: int) -> Iterator[tuple[int, int]]:
    pieces = math.ceil(total / largest)
    return ((total * n // pieces, total * (n + 1) // pieces) for n in range(pieces))
