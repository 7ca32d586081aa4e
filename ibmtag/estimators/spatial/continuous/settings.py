"""The options of `continuous`: which rates differ by region and period, and which are fixed."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo

from ibmtag.common.errors import suggest
from ibmtag.estimators.estimates import Parameter
from ibmtag.estimators.settings import ModelSettings
from ibmtag.estimators.spatial.continuous.data import Kind, TagHistories
from ibmtag.estimators.spatial.names import parameter, route
from ibmtag.estimators.spatial.slots import Slot, SlotLayout

FASTEST = 100.0  # per year
_STRUCTURES = ("shared", "region", "period", "region and period")


def _structure(value: Any, info: ValidationInfo) -> Any:
    most = 1 if info.field_name == "reporting" else FASTEST
    if isinstance(value, str) and value not in _STRUCTURES:
        raise ValueError(f"'{value}' is neither a number nor a way to share a rate. {suggest(value, _STRUCTURES)}")
    if not isinstance(value, str) and (isinstance(value, bool) or not isinstance(value, int | float)):
        raise ValueError(f"takes one number or one of: {', '.join(_STRUCTURES)}. Set single rates with `fixed`.")
    if not isinstance(value, str) and not 0 <= value <= most:
        raise ValueError(f"cannot be {value:g}. Give a number from 0 to {most:g}.")
    return value


Structure = Annotated[float | str, BeforeValidator(_structure)]
_HOW = "'shared', 'region', 'period', 'region and period', or a fixed value."


class ContinuousSettings(ModelSettings):
    """A continuous-time Markov chain on alive, caught and dead in each region. Rates are per year."""

    model: str = Field("continuous", description="The model's name.")
    migration: Structure = Field("region", description=f"Migration, where 'region' means each direction: {_HOW}")
    fishing_mortality: Structure = Field("region", description=f"F: {_HOW}")
    natural_mortality: Structure = Field("region", description=f"M: {_HOW}")
    reporting: Structure = Field(1.0, description=f"The share of caught tags that is reported: {_HOW}")
    always_reported: tuple[Kind, ...] = Field((), description="Types of tag whose every capture is known.")
    fixed: dict[str, Annotated[float, Field(ge=0)]] = Field(
        {}, description='Single rates to hold, such as {"F[reserve]" = 0, "m[west>east]" = 0.1}.'
    )

    def nested_in(self, other: ModelSettings, data: TagHistories) -> bool:
        if not isinstance(other, ContinuousSettings) or set(self.always_reported) != set(other.always_reported):
            return False
        return self.layout(data.regions, data.periods).within(other.layout(data.regions, data.periods))

    def layout(self, regions: Sequence[str], periods: Sequence[str]) -> SlotLayout:
        """The slots are in the order of `ContinuousRates.to_slots`."""

        def slot(symbol: str, structure: float | str, place: str, period: int) -> Slot:
            label = periods[period]
            scale: Literal["logit", "log"] = "logit" if symbol == "reporting" else "log"
            most = 1 if symbol == "reporting" else FASTEST
            # Where a region and a period have the same name, F[1] is the region.
            scopes = [(place, label), (place,), *([(label,)] if label not in regions else []), ()]
            names = tuple(parameter(symbol, *scope) for scope in scopes)
            if not isinstance(structure, str):
                return Slot(structure, names, most)
            by_period = "period" in structure
            name = parameter(symbol, *[place] * ("region" in structure), *[label] * by_period)
            return Slot(Parameter(name, symbol, period + 1 if by_period else None, scale), names, most)

        grid = [(region, period) for period in range(len(periods)) for region in regions]
        slots = [
            Slot(0.0) if region == origin else slot("m", self.migration, route(origin, region), period)
            for origin in regions
            for region, period in grid
        ]
        structures = {"F": self.fishing_mortality, "M": self.natural_mortality, "reporting": self.reporting}
        slots += [slot(symbol, structure, *cell) for symbol, structure in structures.items() for cell in grid]
        return SlotLayout.of(slots, self.fixed, self.model)
