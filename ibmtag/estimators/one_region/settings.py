"""The one-region models and their options."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from ibmtag.common.errors import suggest
from ibmtag.estimators.settings import ModelSettings, model_table

Amounts = Annotated[tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=1)]
ONE_REGION = ("brownie0", "brownie0p", "brownie1", "brownie2", "brownie3", "rates")
RATES_ONLY = ("reporting", "effort", "effort_shares")


class OneRegionSettings(ModelSettings):
    """A one-region model: its name, or a table such as `{model = "rates", mixing = 0.5, reporting = 0.18}`."""

    mixing: float = Field(0, ge=0, le=1e4, description="Periods for which new fish have a rate of their own.")
    reporting: Annotated[float, Field(gt=0, le=1)] | None = Field(
        None, description="`rates`: initial tag survival times reporting rate. Estimated when left out."
    )
    effort: Amounts | None = Field(None, description="`rates`: effort in each period or column, for F = q * effort.")
    effort_shares: Amounts | None = Field(
        None, description="`rates`: the share of a period's effort in each part. By default effort is even in time."
    )
    part_lengths: Annotated[tuple[Annotated[float, Field(gt=0)], ...], Field(min_length=1)] | None = Field(
        None, description="The relative lengths of the parts of a period. Equal by default."
    )
    bounded: bool = Field(False, description="Keep survival at or below 1. `rates` always does.")
    pool_parts: bool = Field(False, description="Add the parts of each period together before fitting.")

    @model_validator(mode="wrap")
    @classmethod
    def _from_name(cls, value: Any, handler: Any) -> Any:
        return handler(model_table(value) if isinstance(value, str) else value)

    @field_validator("model")
    @classmethod
    def _known(cls, name: str) -> str:
        if name not in ONE_REGION:
            raise ValueError(f"'{name}' is not a one-region model. {suggest(name, ONE_REGION)}")
        return name

    @field_validator("reporting", mode="before")
    @classmethod
    def _estimated(cls, value: Any) -> Any:
        return None if value in ("estimate", "estimated") else value

    @model_validator(mode="after")
    def _options_apply(self) -> Self:
        for key in RATES_ONLY:
            if self.model != "rates" and getattr(self, key) is not None:
                raise ValueError(f"{self.model} has no '{key}': its f includes it. Leave it out, or use 'rates'.")
        for key in ("effort", "effort_shares"):
            if getattr(self, key) is not None and not any(getattr(self, key)):
                raise ValueError(f"{key} is zero throughout. Give some effort.")
        if self.model == "brownie0p" and self.pool_parts:
            raise ValueError("brownie0p needs the parts of periods. Leave out pool_parts, or use brownie0.")
        return self

    @classmethod
    def takes(cls, model: str, option: str) -> bool:
        return super().takes(model, option) and (model == "rates" or option not in RATES_ONLY)

    @property
    def tabulation(self) -> str:
        return "whole periods" if self.pool_parts else ""
