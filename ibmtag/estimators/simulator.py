"""The simulator as one of a study's models. The study does the fitting, since estimators know nothing of particles."""

from collections.abc import Iterator
from typing import ClassVar

import pandas as pd
from pydantic import Field

from ibmtag.estimators.in_study import Array, DesignData, RateEstimates
from ibmtag.estimators.models import Model


class Simulator(Model):
    """It is fitted to the expected recaptures of a design, with the settings of `[estimate]`."""

    start: float = Field(
        1.6,
        ge=1,
        le=20,
        description="The fit to the study's own tags starts from values too high and too low, in turn, by this factor.",
    )

    caveat: ClassVar[str] = "fitted to tags from its own parameters, which flatters it"

    def estimate(self, data: DesignData) -> RateEstimates:
        """The ideal release needs no cure, so it gets no rows."""
        return data.simulated.simulator.on_own_tags(data, self.start) if data.design.sites else {}

    def trials(self, data: DesignData, rates: RateEstimates, realised: Array) -> Iterator[pd.DataFrame]:
        return data.simulated.simulator.on_scenarios(data, self.label, rates, realised) if rates else iter(())
