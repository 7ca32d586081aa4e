"""The `[[sites]]` tables: where tagged fish are released."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from ibmtag.common.errors import suggest
from ibmtag.common.settings import Settings, refuse_dotted
from ibmtag.tables.numbers import degrees

IDEAL = "ideal"
JOINER = " + "

TagCount = Annotated[float, Field(ge=0, le=1e9), BeforeValidator(refuse_dotted)]


class Site(Settings):
    name: str = Field(min_length=1, max_length=200, description="Its name: any text but 'ideal', without ' + '.")
    lon: float = Field(
        ge=-180, le=360, description='Longitude of the centre: degrees east, or text such as "150 30 E".'
    )
    lat: float = Field(ge=-90, le=90, description='Latitude of the centre: degrees north, or text such as "4.5S".')
    size: float = Field(
        1.0, ge=0, le=90, description="Side, in degrees, of the box over whose sea the fish are spread; 0 is a point."
    )
    tags: TagCount | tuple[TagCount, ...] = Field(1000, description="Tags per cohort, or a list with one per release.")
    releases: tuple[int, ...] | None = Field(
        None, min_length=1, description="The periods, counted from 1, in which this site releases. Default: all."
    )
    cost: float | None = Field(None, ge=0, description="Cost of using this site, when `design` keeps it fixed.")

    @field_validator("lon", "lat", mode="before")
    @classmethod
    def _read_position(cls, position: Any, info: ValidationInfo) -> Any:
        if not isinstance(position, str):
            return position
        letters = "EW" if info.field_name == "lon" else "NS"
        if (value := degrees(position, letters)) is None:
            raise ValueError(f'{position!r:.60} is not a position. Write it as -4.5 or "4 30 {letters[1]}".')
        return value

    @field_validator("name")
    @classmethod
    def _keep_design_names_unambiguous(cls, name: str) -> str:
        if not (name := name.strip()):
            raise ValueError("is blank. Name the site.")
        if name == IDEAL or JOINER in name:
            raise ValueError(f"'{name}' would be mistaken for a design ('{IDEAL}', or 'A + B'). Rename the site.")
        return name

    def tags_by_cohort(self, cohorts: int) -> NDArray[np.float64]:
        """Tags released in each cohort. Raises ValueError when the site's schedule does not fit."""
        periods = self.releases or tuple(range(1, cohorts + 1))
        if len(set(periods)) < len(periods) or min(periods) < 1 or max(periods) > cohorts:
            raise ValueError(f"site '{self.name}': releases must be different periods from 1 to {cohorts}.")
        if isinstance(self.tags, tuple) and len(self.tags) != len(periods):
            raise ValueError(
                f"site '{self.name}': tags lists {len(self.tags)} numbers for {len(periods)} releases. "
                "Give one number, or one per release."
            )
        tags = np.zeros(cohorts)
        tags[np.array(periods) - 1] = self.tags
        if not tags.any():
            raise ValueError(f"site '{self.name}': releases no tags. Raise tags or remove the site.")
        return tags


def require_sites(names: Iterable[str], site_names: Sequence[str], key: str) -> None:
    """Raise ValueError if the setting `key` names a site that the study lacks."""
    for name in names:
        if name not in site_names:
            remedy = suggest(name, site_names) if site_names else "Add it to the sites."
            raise ValueError(f"{key}: there is no site '{name}'. {remedy}")
