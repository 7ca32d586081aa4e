"""Each canonical field: its units, the values that are physical, and the names it goes by in files."""

import math
from typing import NamedTuple


class Kind(NamedTuple):
    units: str
    lowest: float
    highest: float
    example_units: str = ""  # empty where a file may leave the units out
    names: str = ""  # in any letter case, but single capitals only as written: ROMS has `h` and `f` of its own
    standard_names: str = ""


def _current(direction: str, names: str) -> Kind:
    forms = "{}_sea_water_velocity surface_{}_sea_water_velocity surface_geostrophic_{}_sea_water_velocity"
    axis, point = ("x", "u") if direction == "eastward" else ("y", "v")
    forms += f" sea_water_{axis}_velocity {axis}_sea_water_velocity sea_water_{axis}_velocity_at_{point}_location"
    return Kind("m/s", -30, 30, "m/s", names.replace("{}", direction), forms.replace("{}", direction))


class _Kinds(dict[str, Kind]):
    def __missing__(self, name: str) -> Kind:
        """One layer of a known field, or else a user's own field, which is taken as it is stored."""
        return self.get(name.partition("_layer")[0], Kind("", -math.inf, math.inf))


_KNOWN = {
    "u": _current(
        "eastward",
        "uo ugos water_u utotal u_eastward ucur ucurr uvel u_velocity vozocrtx ssu {}_eulerian_current_velocity",
    ),
    "v": _current(
        "northward",
        "vo vgos water_v vtotal v_northward vcur vcurr vvel v_velocity vomecrty ssv {}_eulerian_current_velocity",
    ),
    "taxis_u": Kind("m/s", -30, 30, "m/s", "tx"),
    "taxis_v": Kind("m/s", -30, 30, "m/s", "ty"),
    "drift_u": Kind("m/s", -30, 30, "m/s"),
    "drift_v": Kind("m/s", -30, 30, "m/s"),
    "diffusivity": Kind("m^2/s", 0, 1e7, "m^2/s", "K kh"),
    "diffusivity_x": Kind("m^2/s", 0, 1e7, "m^2/s", "kx kh_zonal"),
    "diffusivity_y": Kind("m^2/s", 0, 1e7, "m^2/s", "ky kh_meridional"),
    "habitat": Kind("1", 0, 1, names="H"),
    "temperature": Kind(
        "degC",
        -5,
        45,
        "degC",
        "thetao temp sst tos water_temp analysed_sst votemper",
        "sea_water_temperature sea_water_potential_temperature sea_surface_temperature",
    ),
    "oxygen": Kind(
        "ml/l",
        0,
        20,
        "ml/l",
        "o2 doxy o_an",
        "mole_concentration_of_dissolved_molecular_oxygen_in_sea_water moles_of_oxygen_per_unit_mass_in_sea_water",
    ),
    "forage": Kind("1", 0, math.inf, names="mnkc_epi"),
    "density": Kind("1/m^2", 0, math.inf),
    "fishing_mortality": Kind("1/s", 0, 0.01, "1/month", "F"),
    "natural_mortality": Kind("1/s", 0, 0.01, "1/month", "M"),
    "land": Kind(
        "1", -math.inf, math.inf, names="landmask land_mask", standard_names="land_binary_mask sea_binary_mask"
    ),
}
KINDS = _Kinds(_KNOWN)

DIFFUSIVITIES = ("diffusivity", "diffusivity_x", "diffusivity_y")
MOVEMENT = ("u", "v", "taxis_u", "taxis_v", "drift_u", "drift_v", *DIFFUSIVITIES)
HABITAT_PARTS = ("temperature", "oxygen", "forage")
