"""The particles that stand for the tags. They start in the same places at every trial value."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common.periods import TimeSettings
from ibmtag.engine.random_numbers import uniforms
from ibmtag.simulation.planning.seeding import ReleaseDistribution

Floats = NDArray[np.float64]
Place = Callable[[Any, Floats], tuple[Floats, Floats]]
"""From a release and pairs of uniform numbers to longitudes and latitudes."""

LARGEST_BATCH = 30_000
MOST_STARTS = 300  # beyond these, releases that are close in date and age start together
# Steps of an additive sequence that covers the unit square evenly, wherever it is cut off.
_EVEN_STEPS = np.array([0.7548776662466927, 0.5698402909980532])

PARTICLE = np.dtype(
    [
        *((name, np.float64) for name in ("lon", "lat", "tags")),
        *((name, np.int32) for name in ("release", "row", "half", "rank", "of")),
        ("id", np.uint32),
    ]
)


class Batch(NamedTuple):
    """Particles that start together. Each half of a release's particles stands for all its `tags`.

    A particle is number `rank` of the `of` in its half. Only the share `followed[period]` of them is still simulated
    in a period, since few tags are left alive by then.
    """

    particles: NDArray[np.void]
    time: float
    age: float
    cohort: int
    followed: Floats
    stream: int

    def weights(self, period: int) -> Floats:
        """The tags that each particle stands for; 0 once it is dropped."""
        kept = np.ceil(self.particles["of"] * self.followed[period])
        return np.where(self.particles["rank"] < kept, self.particles["tags"] / np.maximum(kept, 1), 0)

    def split(self, labels: NDArray[np.integer], most: int) -> Iterator["Batch"]:
        """Parts with at most `most` different labels each, which become their particles' rows."""
        labelled = self.particles.copy()
        labelled["row"] = labels
        part = np.unique(labels, return_inverse=True)[1] // max(most, 1)
        return (self._replace(particles=labelled[part == number]) for number in range(part.max() + 1))


def thinned(batches: list[Batch], share: float) -> list[Batch]:
    return [batch._replace(followed=batch.followed * share) for batch in batches]


def spread(distribution: ReleaseDistribution, draws: Floats) -> tuple[Floats, Floats]:
    return distribution.place(np.zeros(len(draws), int), 1, draws)


def even_draws(count: int, shift: Floats) -> Floats:
    return (shift + np.arange(count)[:, None] * _EVEN_STEPS) % 1


def draw_sample(
    releases: pd.DataFrame, place: Place, followed: Floats, time: TimeSettings, seed: int, stream: int
) -> list[Batch]:
    """`releases` has `time` in seconds, `age`, `cohort`, `row`, `tags` and `particles`. `followed` is by cohort."""
    halves = np.ceil(releases["particles"].to_numpy() / 2).astype(int)
    particles = np.zeros(2 * halves.sum(), PARTICLE)
    particles["id"] = np.arange(particles.size)
    particles["release"] = np.repeat(np.arange(len(releases)), 2 * halves)
    for name, values in ("tags", releases["tags"]), ("row", releases["row"]), ("of", halves):
        particles[name] = np.asarray(values)[particles["release"]]
    firsts = np.cumsum(2 * halves) - 2 * halves
    particles["half"], particles["rank"] = np.divmod(particles["id"] - firsts[particles["release"]], particles["of"])
    shifts = uniforms(seed, stream, np.arange(2 * len(releases)), 0).reshape(-1, 2, 2)
    for release, first, count, pair in zip(releases.itertuples(), firsts, halves, shifts, strict=True):
        own = particles[first : first + 2 * count]
        own["lon"], own["lat"] = place(release, np.concatenate([even_draws(count, shift) for shift in pair]))

    starts = _starts(releases, time)
    ordered = particles[np.argsort(starts[particles["release"]], kind="stable")]
    batches = []
    for (_, group), own in zip(
        releases.groupby(starts),
        np.split(ordered, np.cumsum(np.bincount(starts, 2 * halves))[:-1].astype(int)),
        strict=True,
    ):
        cohort, parts = int(group["cohort"].iloc[0]), math.ceil(own.size / LARGEST_BATCH)
        when, age = (_mean(group[name].to_numpy(), group["tags"].to_numpy()) for name in ("time", "age"))
        batches += [Batch(own[n::parts], when, age, cohort, followed[cohort], stream) for n in range(parts)]
    return batches


def _mean(values: Floats, weights: Floats) -> float:
    """Exact where all are alike, so that a release at the start of a period stays in it."""
    return float(values.min() + np.average(values - values.min(), weights=weights))


def _starts(releases: pd.DataFrame, time: TimeSettings) -> NDArray[np.intp]:
    """Number the groups that start together. Dates in a group lie within a step, or a quarter of a period at most."""
    cohort = releases["cohort"].to_numpy()
    into_period = releases["time"].to_numpy() - time.edges[:: time.parts][cohort]
    seconds, months = time.step.seconds, 1.0
    while True:
        bins = np.column_stack([cohort, into_period // seconds, releases["age"].to_numpy() // months])
        distinct, starts = np.unique(bins, axis=0, return_inverse=True)
        if len(distinct) <= MOST_STARTS or 2 * seconds > time.period.seconds / 3.5:
            return starts.ravel()
        seconds, months = 2 * seconds, 1.5 * months
