"""A one-region tagging experiment with known rates, for power studies."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ibmtag.common import limits
from ibmtag.common.settings import Settings
from ibmtag.estimators.models import Truth
from ibmtag.estimators.multinomial import with_never_seen
from ibmtag.estimators.one_region.layout import before
from ibmtag.estimators.one_region.rates import mean_alive
from ibmtag.estimators.one_region.settings import GREATEST_RATE
from ibmtag.estimators.recaptures import Recaptures, part_name
from ibmtag.estimators.settings import ModelSettings

Listed = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
Rates = Annotated[tuple[Annotated[float, Field(ge=0, le=GREATEST_RATE)], ...], Listed, Field(min_length=1)]
Shares = Annotated[tuple[Annotated[float, Field(ge=0, le=1)], ...], Listed, Field(min_length=1)]
Weights = Annotated[tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=1)]


class Fouling(Settings):
    after: float = Field(gt=0, description="Periods at liberty after which a tag is fouled.")
    visibility: float = Field(gt=0, le=1, description="Reporting of fouled tags, relative to clean ones.")


class OneRegionTruth(Truth):
    """Either F and M (`model = "rates"`), or S and f (`model = "brownie1"`). One number stands for all periods."""

    model: Literal["rates", "brownie0", "brownie0p", "brownie1", "brownie2", "brownie3"] = Field(
        description="`rates` takes F and M; the Brownie models take S and f."
    )
    released: tuple[Annotated[int, Field(ge=0, le=10**10)], ...] = Field(
        min_length=1, description="Tags released at the start of each period."
    )
    periods: int = Field(ge=1, le=limits.PERIODS, description="Periods of recaptures.")
    parts: int = Field(
        1, ge=1, le=limits.PERIODS, description="Equal parts of a period in which recaptures are counted."
    )
    S: Shares | None = Field(None, description="Survival in each period.")
    f: Shares | None = Field(
        None, description="Share of the fish alive at a period's start recovered in it, or in each part."
    )
    f_star: Shares | None = Field(
        None, description="f before mixing: for each cohort, or for each of its unmixed columns."
    )
    F: Rates | None = Field(None, description="Fishing mortality in each period.")
    M: Rates | None = Field(None, description="Natural mortality in each period.")
    F_star: Rates | None = Field(None, description="F before mixing, for each cohort.")
    reporting: Shares = Field((1.0,), description="With F and M: initial tag survival times reporting, in each period.")
    effort_shares: Weights | None = Field(
        None, description="The share of a period's fishing in each part. Even by default."
    )
    mixing: float | None = Field(None, ge=0, le=1e4, description="Periods for which F_star or f_star holds.")
    fouling: Fouling | None = Field(None, description="Tags that are reported less after some time at liberty.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        rates, brownie = ("F", "M", "F_star", "reporting"), ("S", "f", "f_star")
        own, other = (rates, brownie) if self.model == "rates" else (brownie, rates)
        for key in own[:2]:
            if getattr(self, key) is None:
                raise ValueError(f"{self.model} needs {own[0]} and {own[1]}. Add {key}.")
        for key in other:
            if key in self.model_fields_set and getattr(self, key) is not None:
                raise ValueError(f"{self.model} takes {own[0]} and {own[1]}, not {key}. Leave {key} out.")
        if bool(self._mixing) != (getattr(self, own[2]) is not None):
            raise ValueError(f"mixing and {own[2]} go together. Give both or neither.")
        if not self.tags > 0 or len(self.released) > self.periods:
            raise ValueError(f"released must hold some tags, in at most {self.periods} cohorts (one to a period).")
        if self.effort_shares and (len(self.effort_shares) != self.parts or not any(self.effort_shares)):
            raise ValueError(f"effort_shares needs {self.parts} values, one for each part, and not all zero.")
        if self.periods * self.parts > limits.PERIODS:
            raise ValueError(f"periods times parts is over the limit of {limits.PERIODS:,}. Use longer periods.")
        if (self.probabilities().sum(-1) > 1 + 1e-12).any():
            raise ValueError("S and f together would recover more tags than were released. Lower one of them.")
        return self

    @property
    def tags(self) -> float:
        return sum(self.released)

    def scaled(self, factor: float) -> Self:
        return self.model_copy(update={"released": tuple(int(np.ceil(n * factor - 1e-9)) for n in self.released)})

    def expected(self) -> Recaptures:
        return Recaptures(self.released, np.array(self.released)[:, None] * self.probabilities(), self.parts)

    def simulate(self, seed: int | np.random.Generator) -> Recaptures:
        released, counts, parts = self.draw(np.random.default_rng(seed), 1)
        return Recaptures(released, counts[0], parts, source="synthetic recaptures")

    def draw(self, rng: np.random.Generator, replicates: int) -> tuple[np.ndarray, np.ndarray, int]:
        released = np.array(self.released)
        counts = rng.multinomial(released, with_never_seen(1.0, self.probabilities()), (replicates, len(released)))
        return released, counts[..., :-1], self.parts

    def probabilities(self) -> np.ndarray:
        """Of recovery, by cohort and column."""
        return self._cells(np.arange(len(self.released)), seasoned=False)[0]

    def true_values(self, model: ModelSettings) -> dict[str, float]:
        """S and f are those of fish that have mixed and whose tags have fouled."""
        cells, survival = self._cells(np.arange(self.periods), seasoned=True)
        own = np.arange(self.periods)
        recovery = cells.reshape(self.periods, self.periods, -1)[own, own]
        series = {
            "S": survival[: max(self.periods - (getattr(model, "model", "") != "rates"), 1)],
            "f": recovery.sum(1),
        }
        if self.model == "rates":
            fouled = self.fouling.visibility if self.fouling else 1
            series |= {"F": self._each("F"), "M": self._each("M"), "reporting": self._each("reporting") * fouled}
        values = {f"{key}{j + 1}": value for key, each in series.items() for j, value in enumerate(each)}
        values |= {key: each[0] for key, each in series.items() if np.allclose(each, each[0], rtol=1e-12, atol=0)}
        if effort := getattr(model, "effort", None):
            fishing, effort = series.get("F", np.nan), np.reshape(effort, (self.periods, -1)).sum(1)
            if np.allclose(fishing, (q := np.sum(fishing) / effort.sum()) * effort):
                values["q"] = q
        first = self.probabilities().reshape(len(self.released), self.periods, -1)
        for i in range(len(self.released)):
            values[f"f{i + 1}*"] = first[i, i].sum()
            values |= {f"f{i + 1}{part_name(k, self.parts)}*": share for k, share in enumerate(first[i, i])}
            if self.model == "rates":
                values[f"F{i + 1}*"] = self._each("F_star", len(self.released))[i] if self.F_star else series["F"][i]
        return {name: float(value) for name, value in values.items()}

    @property
    def _mixing(self) -> float:
        implied = {"brownie0": 1.0, "brownie0p": 1 / self.parts}.get(self.model, 0.0)
        return min(implied if self.mixing is None else self.mixing, self.periods)

    def _each(self, key: str, *counts: int) -> Any:
        """A key's values, of which there must be one, or one of `counts` (by default, one for each period)."""
        values, counts = np.array(getattr(self, key), dtype=float), counts or (self.periods,)
        if key == "S" and len(values) == self.periods - 1 > 1:  # survival in the last period changes no count
            values = np.append(values, values[-1])
        if len(values) not in (1, *counts):
            raise ValueError(
                f"{key} has {len(values)} values. Give one, or {' or '.join(map(str, dict.fromkeys(counts)))}."
            )
        return np.resize(values, counts[0]) if len(values) == 1 else values

    def _cells(self, cohorts: np.ndarray, seasoned: bool) -> tuple[np.ndarray, np.ndarray]:
        """Recovery (cohorts, columns), and each cohort's survival in its first period.

        Seasoned fish are mixed, and their tags fouled, from the start.
        """
        mixing = 0.0 if seasoned else self._mixing
        clean = 0.0 if seasoned or not self.fouling else self.fouling.after
        cuts = np.unique(np.round([*np.arange(self.parts) / self.parts, mixing % 1, clean % 1], 9) % 1)
        middle = (np.arange(self.periods)[:, None] + cuts + np.diff(cuts, append=1) / 2).ravel()
        duration = np.tile(np.diff(cuts, append=1), self.periods)
        period, column = middle.astype(int), (middle * self.parts).astype(int)
        age = middle - cohorts[:, None]
        shares = np.array(self.effort_shares or [1.0] * self.parts)
        shares = shares / shares.sum()

        if self.model == "rates":
            fishing = self._each("F")[period]
            if mixing:
                fishing = np.where(age < mixing, self._each("F_star", len(cohorts))[:, None], fishing)
            effort = shares[column % self.parts] * duration * self.parts
            exposure, alive = mean_alive((fishing * effort + self._each("M")[period] * duration) * (age > 0))
            caught = fishing * effort * exposure * (age > 0)
            recovered = before(np, alive) * caught * self._each("reporting")[period]
        else:
            alive = np.where((age > 0) & (np.diff(period, append=-1) != 0), self._each("S")[period], 1)
            recovery = self._recovery(cohorts, mixing, shares)[:, column] * duration * self.parts
            recovered = before(np, alive) * recovery * (age > 0)
        if self.fouling:
            recovered = recovered * np.where(age < clean, 1, self.fouling.visibility)
        cells = np.add.reduceat(recovered, np.flatnonzero(np.diff(column, prepend=-1)), axis=1)
        return cells, np.where(age < 1, alive, 1).prod(1)

    def _recovery(self, cohorts: np.ndarray, mixing: float, shares: np.ndarray) -> np.ndarray:
        """A Brownie model's f or f*, by cohort and column."""
        columns = np.arange(self.periods * self.parts)
        by_column = shares[columns % self.parts]
        f = self._each("f", self.periods, len(columns))
        f = f if len(f) == len(columns) else f[columns // self.parts] * by_column
        lag, lags = columns - self.parts * cohorts[:, None], int(np.ceil(mixing * self.parts - 1e-9))
        if not lags:
            return np.tile(f, (len(cohorts), 1))
        own = self._each("f_star", len(cohorts), len(cohorts) * lags).reshape(len(cohorts), -1)
        if own.shape[1] == lags:
            own = np.take_along_axis(own, np.clip(lag, 0, lags - 1), axis=1)
        else:  # one value for all of a cohort's unmixed columns in a period
            own = own * by_column / max(shares[:lags].sum(), 1e-300)
        return np.where(lag < lags, own, f)
