"""The free parameters, and the study that any values of them make."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, logit

from ibmtag.common.errors import InputError, suggest
from ibmtag.common.units import conversion
from ibmtag.fields import Fields
from ibmtag.fields.catalog import KINDS
from ibmtag.fields.forcing import Hazard
from ibmtag.study import Study

Key = tuple[str, ...]  # a path through the study's tables, in which a fleet goes by its name

PRIOR_SD = 2.0  # of an offset: a factor of 50 either way holds 95%
DRIFT_UNIT = 0.05  # m/s
SCALE, FIELD_OF_F = "scale", "fishing mortality"
_MOVEMENT = ("diffusivity", "currents", "taxis")
_NOT_BIOLOGY = ("name", "seed", "time", "region", "regions", "sites", "particles", "analysis", "design", "estimate")


@dataclass(frozen=True)
class FreeParameter:
    """It is fitted as an offset from `start`, on a scale without bounds."""

    name: str
    units: str
    start: float
    keys: tuple[tuple[Key, float, int], ...]  # each with its value in the study, and the power of the change it takes
    link: Literal["log", "logit", "linear"] = "log"
    unit: float = 1.0  # of a linear offset
    hazard: int | None = None  # the fleet that it scales, or the number of fleets for natural mortality
    first_difference: float = 0.2

    def value(self, offset: ArrayLike) -> NDArray[np.float64]:
        offset = np.asarray(offset, float)
        if self.link == "linear":
            return self.start + self.unit * offset
        return self.start * np.exp(offset) if self.link == "log" else expit(logit(self.start) + offset)

    def slope(self, offset: float) -> float:
        value = float(self.value(offset))
        return {"linear": self.unit, "log": abs(value), "logit": value * (1 - value)}[self.link]


def fishing(fields: Fields) -> list[Hazard]:
    return [hazard for hazard in fields.hazards if hazard.kind == "fishing"]


def study_at(study: Study, parameters: Sequence[FreeParameter], offsets: Sequence[float]) -> Study:
    values: dict[Key, Any] = {}
    for parameter, offset in zip(parameters, offsets, strict=True):
        value = float(parameter.value(offset))
        for key, given, power in parameter.keys:
            scaled = parameter.link == "log"
            values[key] = values.get(key, given) * (value / parameter.start) ** power if scaled else value
            if key[1] in ("drift_u", "drift_v") and getattr(study.fields, key[1]) is None:
                values[*key[:2], "units"] = parameter.units
    return _changed(study, values) if values else study


def _changed(study: Study, values: dict[Key, Any]) -> Study:
    changes: dict[str, Any] = {}
    for key, value in values.items():
        table = changes
        for name in key[:-1]:
            table = table.setdefault(name, {})
        table[key[-1]] = value
    if "fleets" in changes:
        changes["fleets"] = [{"name": name, **table} for name, table in changes["fleets"].items()]
    return study.changed(scenarios=None, **changes)


def free_parameters(study: Study, fields: Fields, movement_only: bool = False) -> list[FreeParameter]:
    """Those that `estimate.free` names, or else all that the study has."""
    kinds = {parameter.name: parameter for parameter in _usual(study, fields)}
    names = study.estimate.free or [name for name in kinds if not movement_only or name in _MOVEMENT]
    chosen = {each.name: each for name in names for each in _named(name.strip(), kinds, study, fields)}
    where = f"{study.source}: estimate.free"
    if movement_only and (rates := [name for name, each in chosen.items() if each.hazard is not None]):
        raise InputError(
            f"{where}: {rates[0]} cannot be fitted without the numbers released. Give `[programme] releases`, or free "
            "only movement."
        )
    if not chosen:
        raise InputError(f"{where}: the study has nothing to fit. Give [fields.diffusivity] a starting value.")
    owners: dict[Key, str] = {}
    for parameter in chosen.values():
        for key in (key for key, _, power in parameter.keys if power > 0):
            if owners.setdefault(key, parameter.name) != parameter.name:
                raise InputError(f"{where}: {owners[key]} and {parameter.name} are one parameter. Keep one of them.")
    return list(chosen.values())


def _named(name: str, kinds: dict[str, FreeParameter], study: Study, fields: Fields) -> list[FreeParameter]:
    if name == "catchability" and (fleets := [each for each in kinds.values() if each.name.startswith(name)]):
        return fleets
    if name in kinds:
        return [kinds[name]]
    if name in ("drift", "drift_u", "drift_v"):
        return [_drift(axis, study) for axis in ("drift_u", "drift_v") if axis.startswith(name)]
    if name in ("catchability", "natural_mortality", *_MOVEMENT):
        raise InputError(
            f"{study.source}: estimate.free: the study has no {name} to scale. Give it a starting value above zero, "
            "or take it out of the list."
        )
    if "." not in name:
        raise InputError(
            f"{study.source}: estimate.free: {name!r:.60} is not known. "
            f"{suggest(name, ['catchability', *kinds, 'drift'])} Write any other key in full, as in "
            '"species.habitat.optimum_celsius".'
        )
    return [_study_key(name, study, fields)]


def _usual(study: Study, fields: Fields) -> Iterator[FreeParameter]:
    fleets = fishing(fields)
    for number in range(len(fleets)):
        if (parameter := _catchability(study, fields, number)).start > 0:
            yield parameter
    edges = study.time.edges
    blends = [(each, each.blend(edges[:2], edges[0])) for each in fields.hazards if each.kind == "natural"]
    if any(blend.weights.any() and hazard.frame(blend.keys[0][0]).any() for hazard, blend in blends):
        yield _field("natural_mortality", study, hazard=len(fleets))
    movement = fields.movement
    keys = {pair[0] for pair in movement.blend(np.linspace(edges[0], edges[-1], 3), edges[0]).keys}
    if any(part.any() for key in keys for part in movement.frame(key)[2:]):
        yield _field("diffusivity", study)
    for name, read, axes in ("currents", movement.current, "u v"), ("taxis", movement.taxis, "taxis_u taxis_v"):
        moves = np.any([[part.any() for part in read(key)] for key in keys], axis=0)
        if scales := [_scale(axis, study) for axis, used in zip(axes.split(), moves, strict=True) if used]:
            yield FreeParameter(name, SCALE, 1.0, tuple(scales))


def _catchability(study: Study, fields: Fields, number: int) -> FreeParameter:
    keys: dict[str, Key] = {fleet.name: ("fleets", fleet.name, "catchability") for fleet in study.fleets}
    names = [hazard.name for hazard in fishing(fields)]
    keys |= {name: ("seapodym", "fisheries", name, "q") for name in names if name not in (*keys, FIELD_OF_F)}
    given = {fleet.name: fleet.catchability for fleet in study.fleets}
    values = {name: given[name] if name in given else fields.value_in_force(".".join(keys[name])) for name in keys}
    label = f"catchability[{names[number]}]"
    if (name := names[number]) in keys:
        return FreeParameter(label, "per unit of effort", values[name], ((keys[name], values[name], 1),), hazard=number)
    # The scale of the field of F acts on the fleets too, so theirs is taken back.
    taken_back = ((keys[name], value, -1) for name, value in values.items())
    return FreeParameter(label, SCALE, 1.0, (_scale("fishing_mortality", study), *taken_back), hazard=number)


def _scale(name: str, study: Study) -> tuple[Key, float, int]:
    table = getattr(study.fields, name)
    return ("fields", name, "scale"), table.scale if table else 1.0, 1


def _field(name: str, study: Study, hazard: int | None = None) -> FreeParameter:
    """A constant is given in the study's units, and a field as a scale."""
    table = getattr(study.fields, name)
    if table is None or table.value is None:
        return FreeParameter(name, SCALE, 1.0, (_scale(name, study),), hazard=hazard)
    key = ("fields", name, "value")
    return FreeParameter(name, table.units or "", table.value * table.scale, ((key, table.value, 1),), hazard=hazard)


def _drift(axis: str, study: Study) -> FreeParameter:
    table = getattr(study.fields, axis)
    if table and (table.value is None or table.scale != 1):
        raise InputError(
            f"{study.source}: estimate.free: drift is a constant, but fields.{axis} is not a plain `value`. "
            f'Free "fields.{axis}.scale" instead.'
        )
    start, units = (table.value, table.units or "m/s") if table else (0.0, "m/s")
    keys = ((("fields", axis, "value"), start, 1),)
    return FreeParameter(axis, units, start, keys, "linear", DRIFT_UNIT * conversion("m/s", units)[0])


def _study_key(name: str, study: Study, fields: Fields) -> FreeParameter:
    where = f"{study.source}: estimate.free: {name!r:.80}"
    key = tuple(re.sub(r"^fleets\[(.*?)\]", r"fleets.\1", name).split("."))
    if key[0] in (*_NOT_BIOLOGY, "programme", "scenarios"):
        raise InputError(f"{where} describes the study, not the fish or the fishery. Take it out of the list.")
    try:
        start = fields.value_in_force(".".join(key))
    except InputError as error:
        raise InputError(f"{study.source}: estimate.free: {error}") from None

    def allows(value: float) -> bool:
        try:
            _changed(study, {key: value})
        except InputError:
            return False
        return True

    if not allows(start * 1.0001 + 1e-12) and not allows(start * 0.9999):
        raise InputError(f"{where} cannot vary continuously. Try its values as [[scenarios]] instead.")
    units = SCALE if key[-1] == "scale" else (key[-1] == "value" and getattr(study.fields, key[1]).units) or ""
    keys = ((key, start, 1),)
    positive = key[-1] == "scale" or (key[0] == "fields" and key[1] in KINDS and KINDS[key[1]].lowest == 0)
    if not positive and allows(-abs(start) - 1e-3):
        return FreeParameter(name, units, start, keys, "linear", abs(start) or 1, first_difference=0.03)
    share = abs(start) <= 1 and not allows(1.001)
    if start == 0 or (share and start == 1):
        raise InputError(f"{where} starts at its bound, {start:g}. Give it a starting value inside its range.")
    return FreeParameter(name, units, start, keys, "logit" if share else "log", first_difference=0.1)
