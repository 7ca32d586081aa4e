"""The options of `two-region`."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ibmtag.estimators.estimates import Parameter
from ibmtag.estimators.settings import ModelSettings
from ibmtag.estimators.spatial.names import parameter, route
from ibmtag.estimators.spatial.slots import Slot, SlotLayout


class TwoRegionSettings(ModelSettings):
    """Pulse fishing and permanent migration in two regions. Rates are per year."""

    model: str = Field("two-region", description="The model's name.")
    joint: bool = Field(False, description="Fit all the studies in one likelihood, instead of plugging them in.")
    catchability: Literal["shared", "region"] = Field("shared", description="One q, or one for each region.")
    reporting: Annotated[float, Field(gt=0, le=1)] | None = Field(
        None, description="A known reporting rate, or observer coverage, for both regions."
    )
    fixed: dict[str, Annotated[float, Field(ge=0)]] = Field(
        {},
        description="Known values of M, q, handling_mortality, shedding, m or reporting, such as "
        '{shedding = 0.05, "m[west>east]" = 0.1}. They overrule side studies.',
    )
    max_natural_mortality: float = Field(
        1.0, gt=0, description="The upper bound of M per year. Raise it for short-lived fish."
    )

    @property
    def tabulation(self) -> str:
        return "all the studies" if self.joint else "ordinary tags alone"

    def layout(self, regions: Sequence[str], held: bool) -> SlotLayout:
        """The slots are those of `probabilities`. Unless fish were `held`, no tag is lost at release."""

        def rate(symbol: str, *place: str, shared: bool = False) -> Slot:
            name = parameter(symbol, *place)
            return Slot(Parameter(symbol if shared else name, symbol), (name, symbol), np.inf)

        def share(symbol: str, *place: str, known: float | None) -> Slot:
            name = parameter(symbol, *place)
            return Slot(Parameter(name, symbol, scale="logit") if known is None else known, (name, symbol), 1)

        slots = [
            rate("M"),
            *(rate("q", region, shared=self.catchability == "shared") for region in regions),
            *(share(symbol, known=None if held else 0.0) for symbol in ("handling_mortality", "shedding")),
            rate("m", route(*regions)),
            rate("m", route(*regions[::-1])),
            *(share("reporting", region, known=self.reporting) for region in regions),
        ]
        return SlotLayout.of(slots, self.fixed, self.model)
