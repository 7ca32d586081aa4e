"""The values of a SEAPODYM parameter file under their own names, and the `[seapodym]` table that overrides them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, create_model, model_validator

from ibmtag.common import limits
from ibmtag.common.settings import Date, FilePath, Settings

Flag = Annotated[int, Field(ge=0, le=1)]
Layer = Annotated[int, Field(ge=0, le=2)]
Amount = Annotated[float, Field(ge=0, le=1e12)]
ByClass = Annotated[tuple[Annotated[float, Field(gt=0, le=1e6)], ...], Field(min_length=1, max_length=20_000)]
LayerFiles = dict[Literal["layer0", "layer1", "layer2"], str]


class Fishery(Settings):
    active: bool = Field(description="Whether it fishes: the file's `mask_fishery_sp`.")
    no_effort: bool = Field(False, description="The file's `mask_fishery_no_effort`. Such a fishery causes no F.")
    q: Amount = Field(description="Catchability, the file's `q_sp_fishery`: F from a unit of effort in a model cell.")
    dyn: float = Field(0, ge=-1, le=1, description="Share by which catchability grows in each step of the file's run.")
    eff_units_converter: Amount = Field(1, description="Multiplies effort.")
    function_type: int = Field(ge=1, le=4, description="Selectivity: 1 saturating, 2 sigmoid, 3 dome.")
    s: Amount = Field(description="The file's `s_sp_fishery`: half length, steepness or width of the selectivity.")
    length_threshold: Amount | None = Field(None, description="Centimetres: the sigmoid's middle or the dome's top.")
    right_asymptote: float | None = Field(None, ge=0, le=1, description="The dome's selectivity of the longest fish.")
    reporting: float = Field(1, ge=0, le=1, description="Share of its recaptured tags that it reports. Default: 1.")

    @property
    def fishes(self) -> bool:
        return self.active and not self.no_effort

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.fishes and self.function_type == 4:
            raise ValueError("function_type 4 (two modes) is not supported. Set another type, or active = false.")
        for key in ("length_threshold", "right_asymptote")[: self.function_type - 1] if self.fishes else ():
            if getattr(self, key) is None:
                raise ValueError(f"{key} is missing, and function_type {self.function_type} needs it. Add it.")
        if self.fishes and self.function_type == 3 and not self.s:
            raise ValueError("s is the width of a dome, so it must be above 0.")
        return self


class SeapodymParameters(Settings):
    """The values in force: the file's, with the study's laid over them."""

    sp_name: str = Field(description="The species code. Codes that begin with skj get SEAPODYM's warmer top layer.")
    longitudeMin: float = Field(ge=-360, le=360, description="Western edge of the grid.")
    longitudeMax: float = Field(ge=-360, le=720, description="Eastern edge.")
    latitudeMin: float = Field(gt=-90, lt=90, description="Southern edge.")
    latitudeMax: float = Field(gt=-90, lt=90, description="Northern edge.")
    deltaX: float = Field(ge=0.01, le=5400, description="Width of a cell in minutes of arc.")
    deltaY: float = Field(ge=0.01, le=5400, description="Height of a cell in minutes of arc.")
    deltaT: int = Field(ge=1, le=30, description="Days in a step. 30 means a calendar month.")
    iterationNumber: int = Field(ge=1, le=limits.STEPS, description="Substeps, which set the highest speed of taxis.")
    save_first_date: Date = Field(description="The date from which trends in catchability count.")

    strdir: FilePath = Field(description="The folder of the forcing.")
    strfile_u: LayerFiles = Field(description="Files of eastward current, as `layer0`, `layer1` and `layer2`.")
    strfile_v: LayerFiles = Field(description="Files of northward current.")
    strfile_t: LayerFiles = Field(description="Files of temperature.")
    strfile_oxy: LayerFiles = Field(description="Files of oxygen.")
    type_oxy: int = Field(0, ge=0, le=2, description="Oxygen is a series (0), 12 months (1) or 4 quarters (2).")
    strfile_sst: str = Field("", description='File of surface temperature, or "" for none.')
    strfile_vld: str = Field("", description='File of the depth of the top layer, or "" for none.')
    strdir_forage: str = Field("", description="The folder of the prey, under `strdir`.")
    str_file_mask: str = Field(description="Text grid of the number of layers in each cell.")
    str_file_topo: str = Field(description="Text grid of the factor by which shallow water lowers habitat.")
    strdir_init: str | None = Field(
        None, description='The folder, under `strdir`, of the densities where unmarked fish start; "none" for habitat.'
    )

    sp_unit_cohort: ByClass = Field(description="Days that each age class spans.")
    length: ByClass = Field(description="Centimetres, for each class.")
    weight: ByClass = Field(description="Kilograms, for each class.")
    age_compute_habitat: tuple[int, ...] = Field((), description="Neighbours with one number share their movement.")
    first_adult: int = Field(ge=0, description="The number of classes of larvae and juveniles.")

    b_sst_spawning: float = Field(ge=-5, le=45, description="Preferred temperature of the smallest fish, in °C.")
    b_sst_habitat: float = Field(ge=-5, le=45, description="Preferred temperature of the largest.")
    T_age_size_slope: float = Field(ge=0, le=100, description="Power of length in the preferred temperature.")
    a_sst_spawning: float = Field(gt=0, le=100, description="Width of the preference of the smallest fish, in °C.")
    a_sst_habitat: float = Field(gt=0, le=100, description="Width of the preference of the largest.")
    gaussian_thermal_function: Flag = Field(1, description="1 for a bell-shaped preference, 0 for a plateau.")
    thermal_func: dict[Literal["delta1", "delta2", "delta3"], Amount] = Field({}, description="The plateau's shape.")
    a_oxy_habitat: float = Field(gt=0, le=1, description="Base of the oxygen curve; smaller is steeper.")
    b_oxy_habitat: float = Field(ge=0, le=20, description="Oxygen in ml/l at which a layer is half accessible.")
    eF_habitat: dict[str, Amount] = Field(min_length=1, max_length=50, description="Weight of each group of prey.")
    day_layer: dict[str, Layer] = Field(description="Each group's layer by day, from 0.")
    night_layer: dict[str, Layer] = Field(description="Each group's layer by night.")

    vertical_movement: Flag = Field(0, description="1 if fish feel the currents of the layers where they feed.")
    reduce_currents_coef: float = Field(0.99, ge=0, le=1, description="Share of a weak current that big fish resist.")
    MSS_species: float = Field(ge=0, le=30, description="Taxis in m/s of a fish 1 m long, per unit of habitat a cell.")
    MSS_size_slope: float = Field(ge=0, le=3, description="Power of length in taxis.")
    sigma_species: float = Field(ge=0, le=1e4, description="Multiplier of diffusivity.")
    sigma_convention: Literal["day", "step"] | None = Field(
        None,
        description='"day" is SEAPODYM 4\'s meaning of sigma. "step", that of Ikamoana\'s files, gives `deltaT` times '
        'the diffusivity. Default: "day", with a warning that shows both.',
    )
    c_diff_fish: float = Field(ge=0, le=1, description="Share by which the best habitat lowers diffusivity.")

    Mp_mean_max: float = Field(ge=0, le=100, description="Predation mortality per step at age zero.")
    Mp_mean_exp: float = Field(ge=0, le=100, description="Rate per step at which predation falls with age.")
    Ms_mean_max: float = Field(ge=0, le=100, description="Senescence mortality per step at an age of one step.")
    Ms_mean_slope: float = Field(ge=-10, le=10, description="Power of age in senescence.")
    M_mean_range: float = Field(ge=0, le=100, description="How much more mortality depends on habitat.")

    strdir_fisheries: FilePath | None = Field(None, description="The folder of the effort file.")
    file_catch_data: str = Field("", description="The effort file.")
    fisheries: dict[str, Fishery] = Field({}, max_length=200, description="Each fishery, under a name such as S7.")

    seasonal_migrations: Flag = Field(0, description="Not supported. Set 0 to go on without spawning migrations.")
    food_requirement_in_mortality: Flag = Field(0, description="Not supported. Set 0 to go on without starvation.")
    coupling: Flag = Field(0, description="Not supported. Set 0 to go on without the fish eating up their prey.")
    mpa_simulation: Flag = Field(0, description="Not supported. Set 0 to go on without closed areas.")

    @property
    def multiplier(self) -> float:
        """Sigma in SEAPODYM 4's meaning."""
        return self.sigma_species * (self.deltaT if self.sigma_convention == "step" else 1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in "seasonal_migrations", "food_requirement_in_mortality", "coupling", "mpa_simulation":
            if getattr(self, key):
                raise ValueError(
                    f"{key} is on, and is not supported. To go on without it, set {key} = 0 in [seapodym]."
                )
        classes = len(self.sp_unit_cohort)
        for key in "length", "weight", "age_compute_habitat":
            if 0 < len(getattr(self, key)) < classes:
                raise ValueError(
                    f"{key} has {len(getattr(self, key))} values for {classes} classes. Give one for each."
                )
        if self.first_adult >= classes:
            raise ValueError(f"none of the {classes} classes is adult. Check life_stage and nb_cohort_life_stage.")
        needed: dict[str, Any] = dict.fromkeys(["day_layer", "night_layer"], self.eF_habitat)
        needed |= {f"strfile_{name}": ["layer0", "layer1", "layer2"] for name in ("u", "v", "t", "oxy")}
        needed |= {} if self.gaussian_thermal_function else {"thermal_func": ["delta1", "delta2", "delta3"]}
        for key, names in needed.items():
            for name in sorted(set(names) - getattr(self, key).keys()):
                raise ValueError(f"{key}: {name} is missing. Add it.")
        return self


def _all_optional(table: type[Settings], **annotations: Any) -> Any:
    keys: dict[str, Any] = {
        name: (annotations.get(name, key.rebuild_annotation()) | None, Field(None, description=key.description))
        for name, key in table.model_fields.items()
    }
    return create_model(f"Optional{table.__name__}", __base__=Settings, **keys)


class FisheryChanges(_all_optional(Fishery)):  # type: ignore[misc]
    """Changes to one fishery of the parameter file."""


class SeapodymSettings(_all_optional(SeapodymParameters, fisheries=dict[str, FisheryChanges])):  # type: ignore[misc]
    """Each key replaces the parameter file's value of that name. Tables replace only the entries that they give."""
