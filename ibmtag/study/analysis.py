"""The `[analysis]` table: which designs and estimators are compared with which references."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, SerializeAsAny, field_validator, model_serializer, model_validator

from ibmtag.common.errors import InputError
from ibmtag.common.settings import Settings
from ibmtag.estimators import OneRegion
from ibmtag.estimators.models import Model
from ibmtag.estimators.one_region.settings import ONE_REGION
from ibmtag.estimators.registry import model_class
from ibmtag.estimators.settings import model_table
from ibmtag.study.sites import IDEAL, JOINER, TagCount, require_sites
from ibmtag.study.spatial import SpatialSettings, require_may_suit
from ibmtag.study.time import TimeSettings


class RecaptureAreas(Settings):
    percent: tuple[Annotated[float, Field(gt=0, le=100)], ...] = Field(
        default=(5, 25, 50, 67, 95), max_length=100, description="Percentages of recaptures that the areas hold."
    )
    months: tuple[Annotated[int, Field(ge=1, le=1200)], ...] = Field(
        default=(1, 3, 6),
        min_length=1,
        max_length=100,
        description="Months at liberty over which recaptures are counted.",
    )

    @field_validator("percent", "months")
    @classmethod
    def _drop_repeats(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(dict.fromkeys(values))


class NamedDesign(Settings):
    """Written as a table, as a list of sites, or as "A + B"."""

    sites: tuple[str, ...] = Field(min_length=1, description="The sites that release together.")
    name: str | None = Field(
        None, min_length=1, max_length=200, description="The design's name. Default: its sites joined by ' + '."
    )

    @model_validator(mode="before")
    @classmethod
    def _accept_short_forms(cls, design: Any) -> Any:
        if isinstance(design, str):
            design = design.split(JOINER)
        return {"sites": design} if isinstance(design, list | tuple) else design


class StudyModel(OneRegion):
    """In a study the true reporting rate is known, so `rates` is given it unless asked to estimate it."""

    @property
    def estimates_reporting(self) -> bool:
        return self.reporting is None and "reporting" in self.model_fields_set

    @model_serializer(mode="wrap")
    def _keep_the_request(self, handler: Any) -> dict[str, Any]:
        return handler(self) | ({"reporting": "estimated"} if self.estimates_reporting else {})

    def given(self, reporting: float) -> OneRegion:
        """The model to fit when `reporting` is the true rate."""
        if self.model != "rates" or "reporting" in self.model_fields_set:
            return self
        return self.model_copy(update={"reporting": reporting})


def _any_model(model: Any) -> Model:
    table = model_table(model)
    name = table.get("model", ONE_REGION[0])
    return (StudyModel if name in ONE_REGION else model_class(name)).model_validate(table)


class AnalysisSettings(Settings):
    models: tuple[Annotated[SerializeAsAny[Model], BeforeValidator(_any_model)], ...] = Field(
        ("brownie1",),
        min_length=1,
        validate_default=True,
        description="Estimators to try. The first one-region model ranks designs.",
    )
    designs: tuple[NamedDesign, ...] | None = Field(
        None, description="Combinations of sites to try, beside each site and all together. Default: every one."
    )
    ideal_tags: Annotated[TagCount, Field(gt=0)] | None = Field(
        None, description="Tags per cohort in the ideal design. Default: as many as all sites together."
    )
    recapture_areas: RecaptureAreas = Field(RecaptureAreas(), description="References by recapture area.")
    draws: int = Field(400, ge=0, le=100_000, description="Data sets drawn per design for precision; 0 for none.")
    tolerated_error: float = Field(
        0.25, gt=0, le=10, description="Median absolute relative error up to which estimates hold for an area."
    )
    mixing_threshold: float = Field(
        0.1, gt=0, lt=1, description="Kolmogorov-Smirnov distance under which marked fish count as mixed."
    )
    spatial: SpatialSettings = Field(SpatialSettings(), description="Designs for spatial models, and tag records.")

    @field_validator("models")
    @classmethod
    def _check_and_order(cls, models: tuple[Model, ...]) -> tuple[Model, ...]:
        for label, count in Counter(model.label for model in models).items():
            if count > 1:
                raise ValueError(f"'{label}' is listed {count} times. List each model once.")
        if not any(isinstance(model, StudyModel) for model in models):
            raise ValueError('a one-region model is needed to rank the designs. Add one, such as "brownie1".')
        return tuple(sorted(models, key=lambda model: not isinstance(model, StudyModel)))

    @property
    def one_region_models(self) -> list[StudyModel]:
        """They come first in `models`, and there is at least one."""
        return [model for model in self.models if isinstance(model, StudyModel)]

    @property
    def spatial_models(self) -> list[Model]:
        return [model for model in self.models if not isinstance(model, StudyModel)]

    def check_against(self, site_names: Sequence[str], time: TimeSettings, regions: Sequence[str]) -> None:
        """Raise ValueError if these settings do not suit the study's sites, periods or regions."""
        for spatial in self.spatial_models:
            try:
                require_may_suit(spatial, regions, time)
            except InputError as error:
                raise ValueError(f"analysis.models: {error}") from None
        for model in self.one_region_models:
            try:
                model.require_suits(time.cohorts, time.periods, time.parts)
            except InputError as error:
                raise ValueError(f"analysis.models: {error} (time.parts is {time.parts})") from None
        taken = {IDEAL, *site_names}
        for design in self.designs or ():
            require_sites(design.sites, site_names, "analysis.designs")
            if design.name is not None:
                if design.name in taken or JOINER in design.name:
                    raise ValueError(
                        f"analysis.designs: the name '{design.name}' is taken, or would be mistaken for a "
                        "combination of sites. Choose another."
                    )
                taken.add(design.name)
