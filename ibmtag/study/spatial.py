"""What a study asks of the spatial models: the `[analysis.spatial]` table, and the checks of those models."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from ibmtag.common.errors import InputError
from ibmtag.common.settings import Settings
from ibmtag.estimators.models import Model
from ibmtag.estimators.spatial.names import ELSEWHERE
from ibmtag.study.time import TimeSettings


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
    try:
        model.require_suits(time, [*regions, ELSEWHERE] if regions else [])
    except InputError as with_elsewhere:
        try:
            model.require_suits(time, regions)
        except InputError as without:
            raise (with_elsewhere if len(regions) == 1 else without) from None
