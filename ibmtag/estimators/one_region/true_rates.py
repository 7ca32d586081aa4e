"""The known rates of one group of fish, and the chances of recapture that follow from them."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from ibmtag.common import limits
from ibmtag.common.settings import Settings
from ibmtag.estimators.models import Truth
from ibmtag.estimators.one_region.layout import before
from ibmtag.estimators.one_region.rates import mean_alive
from ibmtag.estimators.one_region.settings import GREATEST_RATE
from ibmtag.estimators.recaptures import part_name

Listed = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
Rates = Annotated[tuple[Annotated[float, Field(ge=0, le=GREATEST_RATE)], ...], Listed, Field(min_length=1)]
Shares = Annotated[tuple[Annotated[float, Field(ge=0, le=1)], ...], Listed, Field(min_length=1)]
Weights = Annotated[tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=1)]
OF_FISH = ("S", "f", "r", "F", "F_alive", "M")  # these change with age; the rest belong to the tag


class Fouling(Settings):
    after: float = Field(gt=0, description="Periods at liberty after which a tag is fouled.")
    visibility: float = Field(gt=0, le=1, description="Reporting of fouled tags, relative to clean ones.")


class TrueRates(Truth):
    """Either F and M (`model = "rates"`), or S and f (`model = "brownie1"`). One number stands for all periods."""

    model: Literal[
        "rates", "brownie0", "brownie0p", "brownie1", "brownie2", "brownie3", "seber", "H0", "H01", "H02", "H1"
    ] = Field(description="`rates` takes F and M; the others take S, and f or r.")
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
    r: Shares | None = Field(None, description="In place of f: Seber's chance that a fish that dies is reported.")
    f_star: Shares | None = Field(
        None, description="f before mixing: for each cohort, or for each of its unmixed columns."
    )
    F: Rates | None = Field(None, description="Fishing mortality in each period.")
    M: Rates | None = Field(None, description="Natural mortality in each period.")
    F_alive: Rates | None = Field(None, description="The rate at which fish are caught and let go without their tag.")
    hooking: float = Field(0, ge=0, le=1, description="The share of those fish that die. It changes only the true S.")
    shedding: Rates | None = Field(None, description="With F and M: the rate at which tags are lost in each period.")
    F_star: Rates | None = Field(None, description="F before mixing, for each cohort.")
    reporting: Shares = Field((1.0,), description="With F and M: initial tag survival times reporting, in each period.")
    effort_shares: Weights | None = Field(
        None, description="The share of a period's fishing in each part. Even by default."
    )
    mixing: float | None = Field(None, ge=0, le=1e4, description="Periods for which F_star or f_star holds.")
    fouling: Fouling | None = Field(None, description="Tags that are reported less after some time at liberty.")

    def require_complete(self) -> None:
        rates, brownie = ("F", "M", "F_star", "reporting", "F_alive", "shedding", "hooking"), ("S", "f", "f_star", "r")
        own, other = (rates, brownie) if self.model == "rates" else (brownie, rates)
        for key in own[:2]:
            if getattr(self, key) is None and not (key == "f" and self.r):
                raise ValueError(f"{self.model} needs {own[0]} and {own[1]}. Add {key}.")
        for key in other:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{self.model} takes {own[0]} and {own[1]}, not {key}. Leave {key} out.")
        if self.f and self.r:
            raise ValueError("recovery is either Brownie's f or Seber's r. Leave one out.")
        if bool(self._mixing) != (getattr(self, own[2]) is not None):
            raise ValueError(f"mixing and {own[2]} go together. Give both or neither.")
        if not sum(self.released) > 0 or len(self.released) > self.periods:
            raise ValueError(f"released must hold some tags, in at most {self.periods} cohorts (one to a period).")
        if self.effort_shares and (len(self.effort_shares) != self.parts or not any(self.effort_shares)):
            raise ValueError(f"effort_shares needs {self.parts} values, one for each part, and not all zero.")
        if self.periods * self.parts > limits.PERIODS:
            raise ValueError(f"periods times parts is over the limit of {limits.PERIODS:,}. Use longer periods.")

    def probabilities(self, older: Sequence["TrueRates"] = ()) -> np.ndarray:
        """Of recovery, by cohort and column, with those of fish released alive last.

        Fish that are tagged young have the rates of each of `older` in turn, from their second period on.
        """
        return self._cells(np.arange(len(self.released)), False, older)

    def mixed_values(self, age: "TrueRates") -> dict[str, np.ndarray]:
        """Each rate by period, for these tags, mixed and fouled, on fish with the rates of `age`."""
        own, periods = self.model_copy(update={key: getattr(age, key) for key in OF_FISH}), np.arange(self.periods)
        cells = own._cells(periods, True, ()).reshape(self.periods, -1, self.periods, self.parts)
        values = dict(zip(("f", "f'"), cells.sum(-1)[periods, :, periods].T, strict=False))
        if self.model == "rates":
            values |= {name: own._each(name.replace("'", "_alive")) for name in ("F", "F'", "M", "shedding")}
            values["S"] = np.exp(-values["F"] - self.hooking * values["F'"] - values["M"])
            visible = self.fouling.visibility if self.fouling else 1
            values["reporting"] = values["reporting'"] = own._each("reporting") * visible
        else:
            values["S"] = own._each("S")
        return values | {"r": values["f"] / np.where(values["S"] < 1, 1 - values["S"], np.nan)}

    def unmixed_values(self, older: Sequence["TrueRates"]) -> dict[str, float]:
        """The rates of each cohort's first period, by their names in a fit."""
        cohorts, values = len(self.released), {}
        first = self.probabilities(older).reshape(cohorts, -1, self.periods, self.parts)[:, 0]
        for i in range(cohorts):
            values[f"f{i + 1}*"] = first[i, i].sum()
            values |= {f"f{i + 1}{part_name(k, self.parts)}*": share for k, share in enumerate(first[i, i])}
            if self.model == "rates":
                values[f"F{i + 1}*"] = self._each("F_star", cohorts)[i] if self.F_star else self._each("F")[i]
                values[f"F'{i + 1}*"] = self._each("F_alive")[i]
        return values

    @property
    def _mixing(self) -> float:
        implied = {"brownie0": 1.0, "brownie0p": 1 / self.parts}.get(self.model, 0.0)
        return min(implied if self.mixing is None else self.mixing, self.periods)

    def _each(self, key: str, *counts: int) -> Any:
        """A key's values, of which there must be one, or one of `counts` (by default, one for each period)."""
        values, counts = np.array(getattr(self, key) or [0], dtype=float), counts or (self.periods,)
        if key == "S" and len(values) == self.periods - 1 > 1:  # survival in the last period changes no count
            values = np.append(values, values[-1])
        if len(values) not in (1, *counts):
            raise ValueError(
                f"{key} has {len(values)} values. Give one, or {' or '.join(map(str, dict.fromkeys(counts)))}."
            )
        return np.resize(values, counts[0]) if len(values) == 1 else values

    def _cells(self, cohorts: np.ndarray, seasoned: bool, older: Sequence["TrueRates"]) -> np.ndarray:
        """Recovery by cohort and column. Seasoned fish are mixed, and their tags fouled, from the start."""
        mixing = 0.0 if seasoned else self._mixing
        clean = 0.0 if seasoned or not self.fouling else self.fouling.after
        cuts = np.unique(np.round([*np.arange(self.parts) / self.parts, mixing % 1, clean % 1], 9) % 1)
        middle = (np.arange(self.periods)[:, None] + cuts + np.diff(cuts, append=1) / 2).ravel()
        duration = np.tile(np.diff(cuts, append=1), self.periods)
        period, column = middle.astype(int), (middle * self.parts).astype(int)
        at_liberty = middle - cohorts[:, None]
        age, ages = np.clip(at_liberty, 0, len(older)).astype(int), [self, *older]
        shares = np.array(self.effort_shares or [1.0] * self.parts)
        shares = shares / shares.sum()

        def of_fish(key: str) -> np.ndarray:
            return np.array([each._each(key) for each in ages])[age, period]

        if self.model == "rates":
            kept = of_fish("F")
            if mixing:
                kept = np.where(at_liberty < mixing, self._each("F_star", len(cohorts))[:, None], kept)
            effort = shares[column % self.parts] * duration * self.parts * (at_liberty > 0)
            fishing = np.array([kept, of_fish("F_alive")][: 1 + bool(self.F_alive)]) * effort
            other = (of_fish("M") + self._each("shedding")[period]) * duration * (at_liberty > 0)
            exposure, alive = mean_alive(fishing.sum(0) + other)
            recovered = before(np, alive) * fishing * exposure * self._each("reporting")[period]
        else:
            alive = np.where((at_liberty > 0) & (np.diff(period, append=-1) != 0), of_fish("S"), 1)
            recovery = np.array([each._recovery(shares) for each in ages])[age, column]
            lag, lags = column - self.parts * cohorts[:, None], int(np.ceil(mixing * self.parts - 1e-9))
            if lags:
                recovery = np.where(lag < lags, self._unmixed_recovery(lag, lags, shares), recovery)
            recovered = (before(np, alive) * recovery * duration * self.parts * (at_liberty > 0))[None]
        if self.fouling:
            recovered = recovered * np.where(at_liberty < clean, 1, self.fouling.visibility)
        return np.hstack(list(np.add.reduceat(recovered, np.flatnonzero(np.diff(column, prepend=-1)), axis=-1)))

    def _recovery(self, shares: np.ndarray) -> np.ndarray:
        """A Brownie model's f by column."""
        f = (
            self._each("f", self.periods, self.periods * self.parts)
            if self.f
            else (1 - self._each("S")) * self._each("r")
        )
        return f if len(f) > self.periods else np.outer(f, shares).ravel()

    def _unmixed_recovery(self, lag: np.ndarray, lags: int, shares: np.ndarray) -> np.ndarray:
        """f* for each cohort, that many columns after its release."""
        own = self._each("f_star", len(lag), len(lag) * lags).reshape(len(lag), -1)
        if own.shape[1] == lags:
            return np.take_along_axis(own, np.clip(lag, 0, lags - 1), axis=1)
        return own * shares[lag % self.parts] / max(shares[:lags].sum(), 1e-300)  # one value for all those of a period
