"""The `[species]` table: growth, and the forms that turn habitat and length into movement and mortality."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from ibmtag.common.dates import DAY
from ibmtag.common.settings import PerMonth, Settings

Positive = Annotated[float, Field(gt=0, le=1e4)]
NonNegative = Annotated[float, Field(ge=0, le=1e4)]
MonthlyRate = Annotated[PerMonth, Field(ge=0, le=1e4)]

# From SEAPODYM's example configuration.
_SKIPJACK: dict[str, dict[str, float]] = {
    "growth": {"linf_cm": 92.05, "k_per_month": 0.06768, "t0_months": 1.5},
    "taxis": {"a": 0.4894, "b": 0.4279, "d_nmi": 120},
    "diffusion": {"sigma": 4.806, "c": 0.9294, "lmax_cm": 87.96},
    "mortality": {"mp": 0.2545, "bp": 0.06596, "ms": 0.004522, "bs": 1.137},
    "habitat": {"oxygen_half_ml_per_l": 3.76, "oxygen_g": 0.0001},
}
_SKIPJACK_RELEASE_AGE = 9.5


class LengthAtAge(Protocol):
    def length(self, age: ArrayLike) -> NDArray[np.float64]:
        """Centimetres at an age in months."""

    def age(self, length: float) -> float:
        """The inverse. It raises ValueError for a length that no fish has."""


class Growth(Settings):
    linf_cm: Positive | None = Field(default=None, description="Von Bertalanffy asymptotic length.")
    k_per_month: Annotated[PerMonth, Field(gt=0, le=1e4)] | None = Field(
        default=None, description='Von Bertalanffy growth coefficient: per month, or with units, as "0.8/year".'
    )
    t0_months: float = Field(default=0, ge=-1e4, le=1e4, description="Von Bertalanffy age at length zero.")
    ages_months: tuple[NonNegative, ...] = Field(default=(), description="Ages of a table that replaces the curve.")
    lengths_cm: tuple[Positive, ...] = Field(default=(), description="Length at each of those ages.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ages_months or self.lengths_cm:
            if len(self.ages_months) != len(self.lengths_cm):
                raise ValueError("ages_months and lengths_cm differ in number. Give one length for each age.")
            if (np.diff(self.ages_months) <= 0).any() or (np.diff(self.lengths_cm) < 0).any():
                raise ValueError("ages_months must rise and lengths_cm must not fall. Sort the table.")
        elif self.linf_cm is None or self.k_per_month is None:
            raise ValueError("is incomplete. Give linf_cm and k_per_month, or ages_months and lengths_cm.")
        return self

    def length(self, age: ArrayLike) -> NDArray[np.float64]:
        if self.ages_months:
            return np.asarray(np.interp(np.asarray(age, float), self.ages_months, self.lengths_cm))
        assert self.linf_cm and self.k_per_month
        return -self.linf_cm * np.expm1(-self.k_per_month * np.maximum(np.asarray(age) - self.t0_months, 0))

    def age(self, length: float) -> float:
        if self.ages_months and self.lengths_cm[0] <= length <= self.lengths_cm[-1]:
            return float(np.interp(length, self.lengths_cm, self.ages_months))
        if not self.ages_months and self.linf_cm and self.k_per_month and length < self.linf_cm:
            return self.t0_months - float(np.log1p(-length / self.linf_cm)) / self.k_per_month
        raise ValueError(f"no fish is {length:g} cm long under this growth. Change either.")


class Taxis(Settings):
    a: float = Field(ge=0, le=30, description="Top speed of a fish 1 m long, in m/s. 0 turns taxis off.")
    b: float = Field(default=0, ge=0, le=3, description="Power of length in the top speed.")
    d_nmi: Positive = Field(
        default=120,
        description="Cell size, in nautical miles, at which `a` was estimated. A fish swims at top speed "
        "where habitat changes by 1 over this distance.",
    )

    def top_speed(self, length_cm: float) -> float:
        return float(self.a * (length_cm / 100) ** self.b)


class Diffusion(Settings):
    sigma: NonNegative = Field(description="Multiplier of diffusivity. 0 turns diffusion off.")
    c: float = Field(ge=0, le=1, description="Share by which the best habitat lowers diffusivity.")
    lmax_cm: Positive = Field(description="Length at which a fish cruises at one body length a second.")
    fronts: bool = Field(default=False, description="Lower diffusivity where habitat changes sharply.")
    currents: bool = Field(default=False, description="Lower diffusivity in strong currents.")

    def in_worst_habitat(self, length_cm: float) -> float:
        return diffusivity_in_worst_habitat(self.sigma, length_cm, self.lmax_cm)


def diffusivity_in_worst_habitat(sigma: float, length_cm: float, longest_cm: float) -> float:
    """Square metres per second."""
    speed = (1.25 - 0.25 * length_cm / longest_cm) * length_cm / 100
    return sigma * speed**2 * DAY / 4


class Mortality(Settings):
    mp: MonthlyRate = Field(description='Predation mortality at age zero: per month, or with units, as "3/year".')
    bp: MonthlyRate = Field(description="Rate at which predation falls with age: per month, or with units.")
    ms: MonthlyRate = Field(description="Senescence mortality at an age of one month: per month, or with units.")
    bs: float = Field(ge=0, le=10, description="Power of age in senescence.")
    e: NonNegative = Field(
        default=0, description="Mortality is 1 + e times higher in the worst habitat, and lower in the best."
    )

    @model_validator(mode="before")
    @classmethod
    def _point_to_a_constant(cls, table: Any) -> Any:
        if isinstance(table, cls) or (isinstance(table, Mapping) and {"mp", "bp", "ms", "bs"} <= table.keys()):
            return table
        raise ValueError(
            "needs mp, bp, ms and bs, which make it vary with age. For a constant rate, write "
            'natural_mortality = "0.2/year" under [fields] instead.'
        )

    def per_month(self, age: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.mp * np.exp(-self.bp * age) + self.ms * age**self.bs


class Preferences(Settings):
    optimum_celsius: float | None = Field(default=None, ge=-5, le=45, description="Preferred temperature.")
    width_celsius: Positive | None = Field(default=None, description="Standard deviation of the thermal preference.")
    oxygen_half_ml_per_l: Positive | None = Field(default=None, description="Oxygen at which habitat is halved.")
    oxygen_g: float = Field(default=0.0001, gt=0, lt=1, description="Base of the oxygen curve; smaller is steeper.")
    forage_max: float | None = Field(
        default=None, gt=0, description="Forage, in its file's units, that counts as 1. Default: the most at each date."
    )


class Species(Settings):
    """A process is on if its table is here or comes with the preset, unless the study gives that field itself."""

    preset: Literal["skipjack"] | None = Field(default=None, description="Fills in the keys that are left out.")
    release_age_months: NonNegative | None = Field(default=None, description="Age of every cohort at release.")
    release_length_cm: Positive | None = Field(default=None, description="Length at release, in place of the age.")
    growth: Growth | None = Field(default=None, description="Length at age.")
    taxis: Taxis | None = Field(default=None, description="Swimming towards better habitat.")
    diffusion: Diffusion | None = Field(default=None, description="Random movement, by length and habitat.")
    mortality: Mortality | None = Field(default=None, description="Natural mortality, by age and habitat.")
    habitat: Preferences | None = Field(default=None, description="Habitat from temperature, oxygen and forage.")

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, table: Any) -> Any:
        table = {"preset": table} if isinstance(table, str) else table
        if not isinstance(table, Mapping) or table.get("preset") is None:
            return table
        if table["preset"] != "skipjack":
            raise ValueError(
                f"the only preset is 'skipjack', not {table['preset']!r:.40}. For another species leave `preset` out, "
                "and give diffusivity and natural_mortality under [fields]."
            )
        own = {name: table.get(name) or {} for name in _SKIPJACK}
        return {**table, **{name: {**_SKIPJACK[name], **own[name]} for name in own if isinstance(own[name], Mapping)}}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.release_age_months is not None and self.release_length_cm is not None:
            raise ValueError("has both release_age_months and release_length_cm. Keep one.")
        if not self.growth and (self.taxis or self.diffusion):
            raise ValueError('taxis and diffusion need growth. Add it, or preset = "skipjack".')
        if self.diffusion and self.diffusion.fronts and not self.taxis:
            raise ValueError("diffusion.fronts needs the cell size d_nmi. Add [species.taxis].")
        try:
            age = self.release_age
        except ValueError as error:
            raise ValueError(f"release_length_cm: {error}") from None
        if age is None and self.release_length_cm is None and (self.growth or self.mortality):
            raise ValueError("the age at release is missing. Add release_age_months or release_length_cm.")
        if age is not None and (age < 0 or (self.growth and self.growth.length(age) <= 0)):
            raise ValueError(f"fish have no length at the release age of {age:g} months. Release them older.")
        return self

    @property
    def release_age(self) -> float | None:
        if self.release_length_cm is not None and self.growth:
            return self.growth.age(self.release_length_cm)
        if self.release_age_months is None and self.preset:
            return _SKIPJACK_RELEASE_AGE
        return self.release_age_months
