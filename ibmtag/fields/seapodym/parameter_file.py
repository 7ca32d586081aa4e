"""Reading SEAPODYM's XML, and laying a study's changes over it."""

import os
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ibmtag.common import limits
from ibmtag.common.errors import InputError, suggest, warn
from ibmtag.common.settings import merged, parse_settings
from ibmtag.common.text import read_text
from ibmtag.fields.seapodym.settings import SeapodymParameters, SeapodymSettings

CHARACTERS = 5_000_000

_AS_VALUE = """longitudeMin longitudeMax latitudeMin latitudeMax deltaX deltaY deltaT iterationNumber strdir type_oxy
    strfile_sst strfile_vld strdir_forage str_file_mask str_file_topo strdir_init reduce_currents_coef
    strdir_fisheries mpa_simulation""".split()  # noqa: SIM905
_BY_SPECIES = """b_sst_spawning b_sst_habitat T_age_size_slope a_sst_spawning a_sst_habitat gaussian_thermal_function
    a_oxy_habitat b_oxy_habitat vertical_movement MSS_species MSS_size_slope sigma_species c_diff_fish Mp_mean_max
    Mp_mean_exp Ms_mean_max Ms_mean_slope M_mean_range seasonal_migrations
    food_requirement_in_mortality""".split()  # noqa: SIM905
_VERSION_5 = ("Mvar_Hval", "M_max_range_age", "scale_forage_ave_currents", "q_sp_fishery/*/slope")


def read_parameters(path: Path, changes: SeapodymSettings, prefix: str) -> SeapodymParameters:
    """`prefix` names the study in messages."""
    table, given = _ParameterFile(path).table(), changes.model_dump(exclude_none=True)
    groups = table["eF_habitat"]
    named = {"fisheries": table["fisheries"], "eF_habitat": groups, "day_layer": groups, "night_layer": groups}
    for key, known in named.items():
        for name in sorted(given.get(key, {}).keys() - known.keys()):
            raise InputError(f"{prefix}seapodym.{key}: {path} lists no '{name}'. {suggest(name, known)}")
    if (home := os.environ.get("SEAPODYM_HOME")) is not None:
        for key in {"strdir", "strdir_fisheries"} & table.keys():
            table[key] = re.sub(r"^/?\$\{?SEAPODYM_HOME\}?", lambda _: home, table[key])
    return parse_settings(SeapodymParameters, merged(_present(table), given), path)


class _ParameterFile:
    """Values stay text, for the settings to parse and check."""

    def __init__(self, path: Path) -> None:
        self._path, self._root = path, _parse(path)
        for mark in _VERSION_5:
            if self._root.find(mark) is not None:
                raise InputError(
                    f"{path}: has <{mark.rpartition('/')[2]}>, so it is for SEAPODYM 5, whose diffusion, mortality and "
                    "catchability have other forms. Only version 4 is supported."
                )
        species = self._words("sp_name")
        if len(species) != 1:
            raise InputError(f"{path}: <sp_name> must hold the code of one species, such as skj. Correct it.")
        self._species = species[0]
        if (layers := self._attribute("nb_layer", "value")) not in (None, "3"):
            raise InputError(f"{path}: nb_layer is {layers:.20}, and only 3 layers are supported.")

    def table(self) -> dict[str, Any]:
        species, groups = self._species, self._words("frg_name")
        table: dict[str, Any] = {"sp_name": species, "coupling": self._attribute("coupling", "flag")}
        table |= {key: self._attribute(key, "value") for key in _AS_VALUE}
        table |= {key: self._attribute(key, species) for key in _BY_SPECIES}
        if table["mpa_simulation"] is None and self._find("mpa_simulation") is not None:
            table["mpa_simulation"] = 1
        for key in "strfile_u", "strfile_v", "strfile_t", "strfile_oxy":
            table[key] = {f"layer{n}": self._attribute(key, f"layer{n}") for n in range(3)}
        for key in "day_layer", "night_layer":
            table[key] = {group: self._attribute(key, group) for group in groups}
        table["eF_habitat"] = {group: self._attribute(f"eF_habitat/{group}", species) or "missing" for group in groups}
        table["thermal_func"] = {f"delta{n}": self._attribute(f"thermal_func/delta{n}", species) for n in (1, 2, 3)}
        classes, table["first_adult"] = self._stages()
        for key in "sp_unit_cohort", "length", "weight", "age_compute_habitat":
            words = self._words(f"{key}/{species}")
            if 0 < len(words) < classes:
                raise InputError(f"{self._path}: {key} has {len(words)} values for {classes} classes. Give one each.")
            table[key] = words[:classes] or None
        table["save_first_date"] = self._first_date()
        table["file_catch_data"] = self._attribute(f"file_catch_data/{species}", "file1")
        table["fisheries"] = {name: self._fishery(name, n) for n, name in enumerate(self._words("list_fishery_name"))}
        return table

    def _stages(self) -> tuple[int, int]:
        """The number of classes, and of those that only drift."""
        stages, counts = (self._words(f"{key}/{self._species}") for key in ("life_stage", "nb_cohort_life_stage"))
        counts = counts[: len(stages)]
        if not stages or len(counts) < len(stages) or not all(re.fullmatch("[0-9]{1,5}", count) for count in counts):
            raise InputError(f"{self._path}: nb_cohort_life_stage must give a whole number for each life_stage.")
        young = [int(n) for stage, n in zip(stages, counts, strict=True) if stage.lower().startswith(("larv", "juv"))]
        return sum(map(int, counts)), sum(young)

    def _first_date(self) -> str | None:
        year, month, day = (self._attribute("save_first_date", part) for part in ("year", "month", "day"))
        if year and month:
            return f"{year}-{month}-{day or 15}"
        old = self._attribute("save_first_yr", "value") or ""
        if re.fullmatch(r"[0-9]{4}(\.[0-9]*)?", old):
            return f"{old[:4]}-{int(float(old) % 1 * 12 + 0.01) % 12 + 1}-15"
        return None

    def _fishery(self, name: str, place: int) -> dict[str, Any]:
        def listed(key: str) -> str | None:
            words = self._words(key)
            if 0 < len(words) <= place:
                raise InputError(f"{self._path}: {key} has no value for fishery {name}. Give one for each fishery.")
            return words[place] if words else None

        species, shape = self._species, f"s_sp_fishery/{name}"
        return {
            "active": listed(f"mask_fishery_sp/{species}"),
            "no_effort": listed(f"mask_fishery_no_effort/{species}"),
            "eff_units_converter": listed("eff_units_converter"),
            "q": self._attribute(f"q_sp_fishery/{name}", species),
            "dyn": self._attribute(f"q_sp_fishery/{name}/variable", "dyn"),
            "s": self._attribute(shape, species),
            "function_type": self._attribute(f"{shape}/function_type", "value"),
            "length_threshold": self._attribute(f"{shape}/length_threshold", species),
            "right_asymptote": self._attribute(f"{shape}/right_asymptote", species),
        }

    def _find(self, key: str) -> ElementTree.Element | None:
        found = [self._root]
        for tag in key.split("/"):
            found = [child for parent in found for child in parent if child.tag == tag]
        if len({(str(one.attrib), *(one.text or "").split()) for one in found}) > 1:
            warn(f"{self._path}: gives <{key}> {len(found)} times, with different values. The first is used.")
        return found[0] if found else None

    def _attribute(self, key: str, name: str) -> str | None:
        element = self._find(key)
        return None if element is None else element.get(name, "").strip() or None

    def _words(self, key: str) -> list[str]:
        element = self._find(key)
        return [] if element is None else (element.text or "").split()


def _parse(path: Path) -> ElementTree.Element:
    text = read_text(path)
    limits.require_within(len(text), CHARACTERS, f"{path}: characters", "Is it a SEAPODYM parameter file?")
    if "<!ENTITY" in text:
        raise InputError(f"{path}: defines XML entities, which are not read. Write their values in place.")
    try:
        root = ElementTree.fromstring(re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", text))
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: is not valid XML ({error}). Correct that line, or copy the file again.") from None
    if root.tag != "par":
        raise InputError(
            f"{path}: begins with <{root.tag:.40}>, and a SEAPODYM parameter file with <par>. If this is Ikamoana's "
            "own XML, give the SEAPODYM file that it names."
        )
    return root


def _present(table: dict[str, Any]) -> dict[str, Any]:
    return {key: _present(one) if isinstance(one, dict) else one for key, one in table.items() if one is not None}
