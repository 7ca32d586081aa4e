"""The `[analysis]` table: which designs and estimators are compared with which references."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, SerializeAsAny, field_validator, model_validator

from ibmtag.common.errors import InputError
from ibmtag.common.periods import TimeSettings
from ibmtag.common.settings import Settings
from ibmtag.estimators.models import Model
from ibmtag.estimators.one_region.settings import ONE_REGION
from ibmtag.estimators.registry import model_class
from ibmtag.estimators.settings import model_table
from ibmtag.estimators.spatial.names import ELSEWHERE
from ibmtag.study.sites import IDEAL, JOINER, TagCount, require_sites


class SpatialSettings(Settings):
    designs: Literal["together", "all"] = Field(
        "together",
        description="Fit the spatial models to the ideal release and all sites together, or to all designs, "
        "at up to a few seconds a fit.",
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


class RecaptureAreas(Settings):
    percent: tuple[Annotated[float, Field(gt=0, le=100)], ...] = Field(
        default=(5, 25, 50, 67, 95),
        max_length=100,
        description="Percentages of recaptures that the areas hold; [] for none.",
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


class ReleaseMixing(Settings):
    by: Literal["release", "group"] = Field(
        default="release",
        description="Find a mixing period for each release of the programme, or for each group as a whole.",
    )
    reference: Literal["region", "release region"] = Field(
        default="region",
        description="Compare marked fish with those of the management region, or with those of the `[[regions]]` "
        "entry in which they were released.",
    )
    thresholds: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = Field(
        default=(0.1, 0.2, 0.3),
        min_length=1,
        max_length=10,
        description="Kolmogorov-Smirnov distances under which a release counts as mixed. Each gives a mixing period.",
    )


class NamedDesign(Settings):
    """Written as a table, as a list of sites, or as "A + B"."""

    sites: tuple[str, ...] = Field(
        min_length=1, description="The sites, or groups of the programme, that release together."
    )
    name: str | None = Field(
        None, min_length=1, max_length=200, description="The design's name. Default: its sites joined by ' + '."
    )

    @model_validator(mode="before")
    @classmethod
    def _accept_short_forms(cls, design: Any) -> Any:
        if isinstance(design, str):
            design = design.split(JOINER)
        return {"sites": design} if isinstance(design, list | tuple) else design


def _any_model(model: Any) -> Model:
    table = model_table(model)
    return model_class(table.get("model", ONE_REGION[0])).study_class().model_validate(table)


class AnalysisSettings(Settings):
    models: tuple[Annotated[SerializeAsAny[Model], BeforeValidator(_any_model)], ...] = Field(
        ("brownie1",),
        min_length=1,
        validate_default=True,
        description="Estimators to try, each by its name or as a table of its options. The first one-region model "
        "ranks the designs. A study with `[[regions]]` may add spatial models.",
    )
    designs: tuple[NamedDesign, ...] | None = Field(
        None,
        description="Combinations of sites or groups to try, beside each alone and all together. Write each as "
        "'A + B', as a list, or as a table. Default: every combination of up to 6 sites, and none of more.",
    )
    ideal_tags: Annotated[TagCount, Field(gt=0)] | None = Field(
        None,
        description="Tags per cohort in the ideal design. Default: as many as the study releases in that period, or "
        "1,000 if it releases none at all.",
    )
    recapture_areas: RecaptureAreas = Field(RecaptureAreas(), description="References by recapture area.")
    draws: int = Field(400, ge=0, le=100_000, description="Data sets drawn per design for precision; 0 for none.")
    tolerated_error: float = Field(
        0.25,
        gt=0,
        le=10,
        description="The relative error that is good enough, as a fraction. The report's verdict sets the total error "
        "of the region's f against it, and estimates hold for an area whose median absolute error is within it.",
    )
    mixing_threshold: float = Field(
        0.1, gt=0, lt=1, description="Kolmogorov-Smirnov distance under which a design's fish count as mixed."
    )
    release_mixing: ReleaseMixing = Field(ReleaseMixing(), description="Mixing periods of a programme's releases.")
    spatial: SpatialSettings = Field(SpatialSettings(), description="Designs for spatial models, and tag records.")

    @field_validator("models")
    @classmethod
    def _check_and_order(cls, models: tuple[Model, ...]) -> tuple[Model, ...]:
        for label, count in Counter(model.label for model in models).items():
            if count > 1:
                raise ValueError(f"'{label}' is listed {count} times. List each model once.")
        if not any(model.one_region for model in models):
            raise ValueError('a one-region model is needed to rank the designs. Add one, such as "brownie1".')
        return tuple(sorted(models, key=lambda model: not model.one_region))

    @property
    def one_region_models(self) -> list[Model]:
        """They come first in `models`, and there is at least one."""
        return [model for model in self.models if model.one_region]

    @property
    def spatial_models(self) -> list[Model]:
        """The others, which may use where the tags were. Each is fitted once to a design."""
        return [model for model in self.models if not model.one_region]

    def check_against(self, time: TimeSettings, regions: Sequence[str]) -> None:
        """Raise ValueError if these settings do not suit the study's periods or regions."""
        for model in self.models:
            try:
                require_may_suit(model, regions, time)
            except InputError as error:
                raise ValueError(f"analysis.models: {error}") from None
        if self.release_mixing.reference == "release region" and not regions:
            raise ValueError('analysis.release_mixing.reference: "release region" needs regions. Add [[regions]].')

    def check_designs(self, site_names: Sequence[str]) -> None:
        """Raise ValueError if `designs` do not suit the study's sites and groups."""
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
