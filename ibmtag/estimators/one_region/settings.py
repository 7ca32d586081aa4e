"""The one-region models and their options."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from ibmtag.common.errors import suggest
from ibmtag.estimators.one_region import formulas
from ibmtag.estimators.settings import ModelSettings, model_table

# What survival and recovery vary with in each named model. All of them vary with the group too; in the models of
# ages, with whatever else than age makes the groups.
SHORTHANDS = {
    "brownie0": ("time", "time"),
    "brownie0p": ("time", "time"),
    "brownie1": ("time", "time"),
    "brownie2": ("1", "time"),
    "brownie3": ("1", "1"),
    "seber": ("time", "time"),
    "H0": ("time", "time"),
    "H01": ("age", "age"),
    "H02": ("age", "age * time"),
    "H1": ("age * time", "age * time"),
}
AGE_MODELS = ("H0", "H01", "H02", "H1")
ONE_REGION = (*SHORTHANDS, "rates")
RATES = ("F", "F_alive", "M", "reporting", "reporting_alive", "shedding")
BLOCKS = {key: f"{key}_blocks" for key in ("F", "F_alive", "M", "reporting")}
RATES_ONLY = (*RATES, *BLOCKS.values(), "hooking", "effort_shares")
BROWNIE_ONLY = ("S", "f", "r")
ESTIMATED = "estimated"
GREATEST_RATE = 10.0  # per period; past this next to nothing survives, and the likelihood hardly changes
MOST_AGES = 20


def _formula(value: Any) -> Any:
    if not isinstance(value, str) and (value != 1 or value is True):
        raise ValueError(f'should be a formula such as "age + time", or 1 for a constant, not {value!r:.60}.')
    return formulas.tidied(value) if isinstance(value, str) else "1"


def _known(value: Any, most: float, by_group: bool = True, by_period: bool = True) -> Any:
    """Values that are given and not estimated: one, a list by period, or a table by group."""
    if isinstance(value, Mapping) and by_group and value:
        return {str(group): _known(each, most, False) for group, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray) and by_period and len(value):
        return tuple(_known(each, most, False, False) for each in value)
    if value in ("estimate", ESTIMATED):
        return ESTIMATED
    if math.isnan(number := _number(value)) or not 0 <= number <= most or (most == 1 and not number):
        raise ValueError(f"should be {'above 0 and at most 1' if most == 1 else 'from 0 to 10'}, not {value!r:.60}.")
    return number


def _number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return math.nan


def _rate(value: Any) -> Any:
    """In quotes, "1" is the formula of a constant, as it is for S and F."""
    if isinstance(value, str) and re.match(r"\s*[\d.]+\s*(/|per\b)", value):
        raise ValueError(f"is a rate per period, and takes no units. Write {value!r:.40} as the number for one period.")
    return "1" if isinstance(value, str) and value.strip() == "1" else _known_or_formula(value, GREATEST_RATE)


def _share(value: Any) -> Any:
    return "~1" if (parsed := _known_or_formula(value, 1)) == "1" else parsed


def _known_or_formula(value: Any, most: float) -> Any:
    if isinstance(value, str) and value not in ("estimate", ESTIMATED) and math.isnan(_number(value)):
        return formulas.tidied(value)
    return None if value is None else _known(value, most)


def _listed(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def _labels(value: Any) -> Any:
    value = _listed(value)
    items = value if isinstance(value, list | tuple) else [value]
    return [int(x) if isinstance(x, float) and x.is_integer() else x if isinstance(x, int) else str(x) for x in items]


Amounts = Annotated[tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=1)]
Formula = Annotated[str, BeforeValidator(_formula)]
RateOption = Annotated[Any, BeforeValidator(_rate)]
ShareOption = Annotated[Any, BeforeValidator(_share)]
Blocks = Annotated[tuple[int | str, ...], BeforeValidator(_labels), Field(min_length=1)]
Covariate = Annotated[
    tuple[float, ...] | dict[str, float | tuple[float, ...]], BeforeValidator(_listed), Field(min_length=1)
]
_KNOWN = 'One number, a list by period or block, or a table by group, in which "estimated" may stand for a number'
_BLOCKS = "the first period of each block of periods with one {}, as the table labels them (in a study, from 1)."


class OneRegionSettings(ModelSettings):
    """A one-region model: its name, or a table such as `{model = "rates", mixing = 0.5, reporting = 0.18}`."""

    mixing: float = Field(0, ge=0, le=1e4, description="Periods for which new fish have a rate of their own.")
    reporting: ShareOption = Field(
        None,
        description=f"`rates`: initial tag survival times reporting rate. {_KNOWN}; or a formula. "
        "Left out, it is estimated, except in a study, which supplies the true rate.",
    )
    effort: Amounts | None = Field(
        None,
        description="Effort in each period, for a formula; or, in `rates`, by period or column for F = q * effort.",
    )
    effort_shares: Amounts | None = Field(
        None, description="`rates`: the share of a period's effort in each part. By default effort is even in time."
    )
    part_lengths: Annotated[tuple[Annotated[float, Field(gt=0)], ...], Field(min_length=1)] | None = Field(
        None, description="The relative lengths of the parts of a period. Equal by default."
    )
    bounded: bool = Field(False, description="Keep survival at or below 1. `rates` and Seber's form always do.")
    pool_parts: bool = Field(False, description="Add the parts of each period together before fitting.")
    S: Formula | None = Field(
        None, description='A formula for survival, such as "age + time", in place of the model\'s.'
    )
    f: Formula | None = Field(None, description="A formula for the recovery rate, in place of the model's.")
    r: Formula | None = Field(
        None, description="A formula for Seber's r, the chance that a dead fish is reported. Then f = (1 - S) r."
    )
    F: Formula | None = Field(
        None, description="`rates`: a formula for fishing mortality, or for q with `effort`. Default: one to a period."
    )
    F_alive: Formula | None = Field(
        None, description="`rates`: a formula for F', the rate at which fish are caught and let go. Default: that of F."
    )
    M: RateOption = Field(
        None, description=f"`rates`: natural mortality per period. {_KNOWN}; or a formula. Default: one estimate."
    )
    reporting_alive: ShareOption = Field(
        None,
        description="`rates`: `reporting` for fish that are let go, if it differs from that of fish that are kept.",
    )
    shedding: RateOption = Field(
        None, description=f"`rates`: the rate per period at which tags are lost. {_KNOWN}; or a formula. Default: 0."
    )
    hooking: float = Field(
        0, ge=0, le=1, description="`rates`: the share of fish that die after being let go. It changes only S."
    )
    F_blocks: Blocks | None = Field(None, description="`rates`: " + _BLOCKS.format("F (or q)"))
    F_alive_blocks: Blocks | None = Field(None, description="`rates`: the same for F'. Default: `F_blocks`.")
    M_blocks: Blocks | None = Field(None, description="`rates`: " + _BLOCKS.format("M"))
    reporting_blocks: Blocks | None = Field(None, description="`rates`: " + _BLOCKS.format("reporting rate"))
    ages: int | None = Field(
        None,
        ge=2,
        le=MOST_AGES,
        description="Age classes, each but the last one period long. Default: one for each young group, and adults. "
        "Where no group is named young, every fish starts in the first.",
    )
    covariates: dict[str, Covariate] | None = Field(
        None, description="Numbers for formulas, by name: a list by period, or a table by group."
    )

    def __hash__(self) -> int:  # some options are tables
        return hash(self.label)

    @model_validator(mode="wrap")
    @classmethod
    def _from_name(cls, value: Any, handler: Any) -> Any:
        return handler(model_table(value) if isinstance(value, str) else value)

    @field_validator("model")
    @classmethod
    def _known_model(cls, name: str) -> str:
        if name not in ONE_REGION:
            raise ValueError(f"'{name}' is not a one-region model. {suggest(name, ONE_REGION)}")
        return name

    @field_validator("reporting", "M")
    @classmethod
    def _estimated_by_default(cls, value: Any) -> Any:
        return None if value == ESTIMATED else value

    @model_validator(mode="after")
    def _options_apply(self) -> Self:
        rates = self.model == "rates"
        for key in BROWNIE_ONLY if rates else RATES_ONLY:
            if getattr(self, key) != type(self).model_fields[key].default:
                remedy = "Give formulas for F and M, or use 'brownie1'" if rates else "Leave it out, or use 'rates'"
                raise ValueError(f"{self.model} has no '{key}'. {remedy}.")
        if self.effort is not None and not rates and not self.uses("effort"):
            raise ValueError(f"{self.model} has no 'effort' but in a formula. Add f = \"log(effort)\", or use 'rates'.")
        if self.f and self.seber:
            raise ValueError("recovery is either Brownie's f or Seber's r. Leave out f, or use brownie1 without r.")
        for key in ("effort", "effort_shares"):
            if getattr(self, key) is not None and not any(getattr(self, key)):
                raise ValueError(f"{key} is zero throughout. Give some effort.")
        if self.model == "brownie0p" and self.pool_parts:
            raise ValueError("brownie0p needs the parts of periods. Leave out pool_parts, or use brownie0.")
        return self

    @classmethod
    def takes(cls, model: str, option: str) -> bool:
        refused = BROWNIE_ONLY if model == "rates" else (*RATES_ONLY, *["f"] * (model == "seber"))
        return super().takes(model, option) and option not in refused

    @classmethod
    def wants(cls, table: Mapping[str, Any], option: str) -> bool:
        if option == "effort" and table["model"] != "rates":
            return any("effort" in formulas.variables(str(table.get(key, ""))) for key in BROWNIE_ONLY)
        return super().wants(table, option)

    @property
    def tabulation(self) -> str:
        return "whole periods" if self.pool_parts else ""

    @property
    def seber(self) -> bool:
        return self.model == "seber" or self.r is not None

    @property
    def proportional(self) -> bool:
        """Whether F = q * effort. Effort that F's own formula names is only a covariate."""
        return self.model == "rates" and self.effort is not None and not self.uses("effort", "F")

    def formula(self, key: str) -> str | None:
        """The formula that the option holds, if it holds one."""
        value = getattr(self, key)
        return value.removeprefix("~") if isinstance(value, str) and value != ESTIMATED else None

    def uses(self, variable: str, *keys: str) -> bool:
        """Whether the formula of one of those options, by default of any, names the variable."""
        return any(variable in formulas.variables(self.formula(key) or "") for key in keys or BROWNIE_ONLY + RATES)
