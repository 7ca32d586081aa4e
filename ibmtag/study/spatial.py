"""What a study asks of the spatial models: the `[analysis.spatial]` table, and the checks of those models."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.common.settings import Settings
from ibmtag.estimators.models import Model
from ibmtag.estimators.spatial.continuous import Continuous
from ibmtag.estimators.spatial.multistate import Multistate, MultistateRecaptures
from ibmtag.estimators.spatial.multistate.priors import by_region, prior_means
from ibmtag.estimators.spatial.names import labels
from ibmtag.estimators.spatial.two_region import TwoRegion
from ibmtag.study.time import TimeSettings

ELSEWHERE = "elsewhere"


class SpatialSettings(Settings):
    designs: Literal["together", "all"] = Field(
        "together", description="Fit the spatial models to the ideal release and all sites together, or to all designs."
    )
    records: bool = Field(False, description="Also draw one experiment's individual tag records, from all the sites.")
    archival_share: float = Field(0, ge=0, le=1, description="Share of each release that is archival in those records.")

    def check_against(self, regions: Sequence[str]) -> None:
        if ELSEWHERE in map(str.casefold, regions):
            raise ValueError(f"regions: '{ELSEWHERE}' is the name of all that lies outside them. Choose another.")
        if self.archival_share and not self.records:
            raise ValueError("analysis.spatial: archival_share applies only to tag records. Add records = true.")
        if self.records and not regions:
            raise ValueError("analysis.spatial.records: tag records need regions. Add [[regions]] tables.")


def require_may_suit(model: Model, regions: Sequence[str], time: TimeSettings) -> None:
    """The check before the fields are opened, when it is not yet known whether there is sea elsewhere."""
    if not regions:
        raise InputError(f"{model.model} needs regions. Add [[regions]] tables, each with a name and a box or polygon.")
    try:
        require_suits(model, [*regions, ELSEWHERE], time)
    except InputError as with_elsewhere:
        try:
            require_suits(model, regions, time)
        except InputError as without:
            raise (with_elsewhere if len(regions) == 1 else without) from None


def require_suits(model: Model, regions: Sequence[str], time: TimeSettings) -> None:
    """Raise InputError if a spatial model cannot take these regions, `ELSEWHERE` included, or these periods."""
    if isinstance(model, TwoRegion):
        if len(regions) != 2:
            raise InputError(
                f"two-region needs exactly two regions in all, not {len(regions)} ({', '.join(regions)}). List one "
                f"that leaves some sea '{ELSEWHERE}', or two that cover it all; or use continuous or multistate."
            )
        model.layout(regions, held=False)
    elif isinstance(model, Continuous):
        rates = len(model.layout(regions, labels((), "periods", time.periods)).parameters)
        limits.require_within(rates, limits.RATES, f"{model.label}: rates", "Share some, or use fewer regions.")
    elif isinstance(model, Multistate):
        _require_multistate_suits(model, regions, time)


def _require_multistate_suits(model: Multistate, regions: Sequence[str], time: TimeSettings) -> None:
    if time.period.months not in (1, 2, 3, 4, 6, 12):
        raise InputError(
            f"multistate cannot take periods of {time.period}. Set time.period to 1, 2, 3, 4, 6 or 12 months, "
            "or use continuous."
        )
    if model.method == "nuts" or model.sensitivity:
        raise InputError("a study fits multistate by its mode alone. Leave out `method` and `sensitivity`.")
    design = MultistateRecaptures(np.ones((1, len(regions))), regions=regions)
    prior_means(design, model)
    if model.efficiency is not None:
        by_region("efficiency", model.efficiency, design)
