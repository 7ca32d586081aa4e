"""True rates and a release design for `continuous`, and data drawn from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ibmtag.common import limits
from ibmtag.estimators.models import Truth
from ibmtag.estimators.settings import ModelSettings
from ibmtag.estimators.spatial.continuous.data import (
    ARCHIVAL,
    CONVENTIONAL,
    DETACHED,
    DIED,
    POPUP,
    RECAPTURED,
    UNSEEN,
    Kind,
    TagHistories,
)
from ibmtag.estimators.spatial.continuous.likelihood import ContinuousRates
from ibmtag.estimators.spatial.continuous.settings import FASTEST, ContinuousSettings
from ibmtag.estimators.spatial.continuous.tally import period_of
from ibmtag.estimators.spatial.names import labels

Rate = Annotated[float, Field(ge=0, le=FASTEST)]
Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
Tags = Annotated[int, Field(ge=0)]
_BY = "one value, one for each region, or a list of those for each period."
_EACH = "in each region at each release time: one number, or one for each region."
_TAGS_AT_ONCE = 200_000


class ContinuousTruth(Truth):
    """Times are in years and rates per year."""

    model: str = Field("continuous", description="The model that makes the data.")
    regions: list[str] = Field(min_length=1, description="The regions' names.")
    migration: Rate | list[list[Rate]] | list[list[list[Rate]]] = Field(
        0.0, description="One rate, a row for each origin (0 on the diagonal), or such a table for each period."
    )
    fishing_mortality: Rate | list[Rate] | list[list[Rate]] = Field(description=f"F: {_BY}")
    natural_mortality: Rate | list[Rate] | list[list[Rate]] = Field(description=f"M: {_BY}")
    reporting: Share | list[Share] | list[list[Share]] = Field(1.0, description=f"Reporting rate: {_BY}")
    always_reported: tuple[Kind, ...] = Field((), description="Types of tag whose every capture is known.")
    years: Positive = Field(description="From time 0 to the analysis.")
    period: Positive = Field(1.0, description="The length of a period.")
    release_times: list[Annotated[float, Field(ge=0)]] = Field([0.0], min_length=1, description="When tags go out.")
    conventional: Tags | list[Tags] = Field(0, description=f"Conventional tags {_EACH}")
    popup: Tags | list[Tags] = Field(0, description=f"Pop-up tags {_EACH}")
    archival: Tags | list[Tags] = Field(0, description=f"Implanted archival tags {_EACH}")
    battery: Positive = Field(2.0, description="How long an archival tag records.")
    popup_duration: Positive = Field(0.83, description="When a pop-up tag is set to detach.")
    early_popoff: Share = Field(0.2554745, description="The share of pop-up tags that detach early.")
    early_popoff_shape: tuple[Positive, Positive] = Field(
        (0.6785472, 1.508478), description="The beta distribution of the share of its time that an early tag stays on."
    )

    replicates_per_task: ClassVar[int] = 250

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        labels(self.regions, "regions")
        limits.require_within(self.years / self.period, limits.PERIODS, "periods", "Lengthen `period`.")
        if max(self.release_times) >= self.years:
            raise ValueError(f"release_times must all be before the analysis, at years = {self.years:g}.")
        if not self.tags:
            raise ValueError("no tags are released. Set `conventional`, `popup` or `archival`.")
        limits.require_within(self.tags, limits.TABLE_ROWS, "tags", "Release fewer.")
        if np.diagonal(self.rates.migration, axis1=1, axis2=2).any():
            raise ValueError("migration from a region to itself must be 0.")
        return self

    @property
    def rates(self) -> ContinuousRates:
        n = len(self.regions)
        shape = (len(self._edges) - 1, n)
        migration = self._filled("migration", (*shape, n))
        others = (self._filled(key, shape) for key in ("fishing_mortality", "natural_mortality", "reporting"))
        return ContinuousRates(migration if isinstance(self.migration, list) else migration * (1 - np.eye(n)), *others)

    @property
    def tags(self) -> float:
        return float(self._releases.sum() * len(self.release_times))

    def scaled(self, factor: float) -> Self:
        numbers = np.where(self._releases > 0, np.maximum(np.round(self._releases * factor), 1), 0).astype(int)
        return self.model_copy(update=dict(zip((CONVENTIONAL, POPUP, ARCHIVAL), numbers.tolist(), strict=True)))

    def simulate(self, seed: int | np.random.Generator) -> TagHistories:
        return self.histories(np.random.default_rng(seed), 1)

    def draw(self, rng: np.random.Generator, replicates: int) -> "_Replicates":
        return _Replicates(self, int(rng.integers(2**63)), replicates)

    def true_values(self, model: ModelSettings) -> dict[str, float]:
        assert isinstance(model, ContinuousSettings)
        layout = model.layout(self.regions, labels((), "periods", len(self._edges) - 1))
        return layout.true_values(self.rates.to_slots())

    def histories(self, rng: np.random.Generator, n_sets: int) -> TagHistories:
        """That many data sets, one after another."""
        shape = (n_sets, len(self.release_times), *self._releases.shape)
        cells = np.repeat(np.arange(np.prod(shape)), np.broadcast_to(self._releases, shape).ravel())
        _, when, which, region = np.unravel_index(cells, shape)
        kind, time = np.array([CONVENTIONAL, POPUP, ARCHIVAL])[which], np.array(self.release_times)[when]
        popup = kind == POPUP
        early = rng.random(popup.sum()) < self.early_popoff
        stays_on = np.full(len(kind), np.inf)
        stays_on[popup] = self.popup_duration * np.where(early, rng.beta(*self.early_popoff_shape, len(early)), 1)
        until, in_full = np.minimum(time + stays_on, self.years), np.isin(kind, self.always_reported)
        columns: dict[str, Any] = draw_histories(self.rates, self._edges, kind, time, region, until, in_full, rng)
        return TagHistories(
            regions=self.regions,
            end=self.years,
            release_time=time,
            release_region=region,
            kind=kind,
            battery=self.battery,
            period_starts=self._edges[:-1],
            source="synthetic tags",
            **columns,
        )

    @property
    def _edges(self) -> np.ndarray:
        return np.append(self.period * np.arange(np.ceil(self.years / self.period * (1 - 1e-9))), self.years)

    @property
    def _releases(self) -> np.ndarray:
        return np.array([self._filled(kind, (len(self.regions),)) for kind in (CONVENTIONAL, POPUP, ARCHIVAL)], int)

    def _filled(self, key: str, shape: tuple[int, ...]) -> np.ndarray:
        try:
            return np.broadcast_to(np.array(getattr(self, key), float), shape)
        except ValueError:
            sizes = f"{len(self.regions)} regions and {len(self._edges) - 1} periods"
            raise ValueError(f"{key} does not fit {sizes}. {type(self).model_fields[key].description}") from None


@dataclass(frozen=True)
class _Replicates:
    """Drawn a block at a time, to bound the memory, and the same for each model that goes through them."""

    truth: ContinuousTruth
    seed: int
    count: int

    def __iter__(self) -> Iterator[tuple[TagHistories, int]]:
        rng, block = np.random.default_rng(self.seed), max(int(_TAGS_AT_ONCE // self.truth.tags), 1)
        for done in range(0, self.count, block):
            n_sets = min(block, self.count - done)
            yield self.truth.histories(rng, n_sets), n_sets


def draw_histories(
    rates: ContinuousRates,
    edges: np.ndarray,
    kind: np.ndarray,
    release_time: np.ndarray,
    release_region: np.ndarray,
    watched_until: np.ndarray,
    in_full: np.ndarray,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """The fate and move columns of `TagHistories`. `rates` has no leading axis; a tag `in_full` is always reported."""
    n_regions = rates.fishing.shape[-1]
    reported = rates.reporting * rates.fishing
    others = np.stack([reported, rates.fishing - reported, rates.natural], axis=-1)
    cumulative = np.concatenate([rates.migration, others], axis=-1).cumsum(-1)

    time, region = release_time.astype(float), release_region.copy()
    caught, dead = np.zeros((2, len(time)), bool)
    moves = [(np.empty(0, int), np.empty(0), np.empty(0, int))]
    fish = np.flatnonzero(time < watched_until)
    while len(fish):
        period = period_of(edges, time[fish])
        chances = cumulative[period, region[fish]]
        with np.errstate(divide="ignore"):
            when = time[fish] + rng.standard_exponential(len(fish)) / chances[:, -1]
        horizon = np.minimum(edges[period + 1], watched_until[fish])
        time[fish] = np.minimum(when, horizon)
        struck, chances = fish[when < horizon], chances[when < horizon]
        event = (chances <= rng.random((len(struck), 1)) * chances[:, -1:]).sum(-1)
        moved = event < n_regions
        region[struck[moved]] = event[moved]
        moves.append((struck[moved], time[struck[moved]], event[moved]))
        dead[struck] = ~moved
        caught[struck] = (event == n_regions) | ((event == n_regions + 1) & in_full[struck])
        fish = fish[~dead[fish] & (time[fish] < watched_until[fish])]

    move_tag, move_time, move_region = map(np.concatenate, zip(*moves, strict=True))
    return {
        "fate": np.select([caught, kind != POPUP, dead], [RECAPTURED, UNSEEN, DIED], DETACHED),
        "fate_time": time,
        "fate_region": region,
        "move_tag": move_tag,
        "move_time": move_time,
        "move_region": move_region,
    }
