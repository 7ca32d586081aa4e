"""Finding every field that the settings ask for, in files, constants, Datasets and the built-in ocean."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from ibmtag.common.errors import InputError, warn
from ibmtag.common.units import convertible
from ibmtag.fields.catalog import DIFFUSIVITIES, HABITAT_PARTS, KINDS
from ibmtag.fields.gridding.model_grids import put_on_regular_grids
from ibmtag.fields.reading.coordinates import is_a
from ibmtag.fields.reading.field import Field, Source
from ibmtag.fields.reading.masks import stated_masks
from ibmtag.fields.reading.settings import FieldSettings
from ibmtag.fields.reading.stored import constant_field, stored_field
from ibmtag.fields.reading.stores import Store, attribute, dataset_store, open_stores, units_of
from ibmtag.fields.reading.variables import candidates, choose, listing, recognise
from ibmtag.fields.settings import OceanSettings
from ibmtag.fields.synthetic.ocean import synthetic_ocean

_PLAIN = FieldSettings()
_MASK = re.compile(r"mask|^(lsm|sftlf|sftof|wet)$", re.IGNORECASE)
_NO_PROCESS = re.compile(r"^ff?:|coriolis|vertical|vorticity|nudging", re.IGNORECASE)  # in an ocean model's output
_PROCESSES = ("u", "v", "diffusivity", "fishing_mortality", "natural_mortality")
_ACTING = KINDS.keys() - set(HABITAT_PARTS)  # merely to read one of these would change what fish do


class Gathered(NamedTuple):
    fields: dict[str, Field]
    scales: dict[str, float]  # for fields that are not read but derived
    invented: set[str]  # names of the synthetic fields
    masks: list[str]  # unused variables that may mark land


def gather(settings: OceanSettings, prefix: str, also: Sequence[str] = ()) -> Gathered:
    """A field's own table comes first, then `settings.searched` or `[fields] path`, then the synthetic ocean.

    The fields or variables named in `also` are read if the data have them, though the species does not need them.
    """
    tables, key_of, found = settings.fields.given, settings.fields.key, Gathered({}, {}, set(), [])
    stores_at = cache(open_stores)

    def stores_of(path: Path, key: str) -> list[Store]:
        try:
            return stores_at(path)
        except InputError as error:
            raise InputError(f"{prefix}{key}.path: {error}") from None

    grid_file = stores_of(settings.fields.grid.path, "fields.grid") if settings.fields.grid.path else []
    of_a_model: list[Store] = []

    def add(name: str, stores: Sequence[Store], variable: str) -> None:
        grids = [] if stores[0].built_in else [*grid_file, *_grid_files(stores, variable)]
        table = tables.get(name, _PLAIN)
        found.fields[name] = stored_field(name, table, stores, variable, prefix + key_of(name), grids)
        source = found.fields[name].source
        if isinstance(source, Source) and (source.axes.curvilinear or source.axes.lon.dimension.startswith("xi_")):
            of_a_model.extend(store for store in stores if variable in store.variables)
        if any(store.synthetic for store in stores):
            found.invented.add(name)

    for name, table in tables.items():
        if table.value is not None:
            found.fields[name] = constant_field(name, table, prefix + key_of(name))
        elif table.path is not None:
            stores = stores_of(table.path, key_of(name))
            label = f"{prefix}{key_of(name)}: {table.path}"
            add(name, stores, choose(name, table.variable, candidates(stores), label))

    searched: Sequence[Store] = settings.searched
    if settings.fields.path is not None:
        searched = stores_of(settings.fields.path, "fields")
    if searched:
        variables, label = candidates(searched), prefix + searched[0].label
        chosen = _search(settings, set(found.fields), also, variables, label)
        for name, variable in chosen.items():
            add(name, searched, variable)
        if settings.synthetic is None:
            used = {*chosen.values(), *(table.variable for table in tables.values())}
            unused = {name: variable for name, variable in variables.items() if name not in used}
            axes = {axis for name in used if name in variables for axis in variables[name].dims}
            unused = {name: one for name, one in unused.items() if not axes or axes & set(one.dims)}
            _warn_of_unused(unused, _wanted(settings, set(found.fields)), label)
            found.masks.extend(name for name, one in unused.items() if one.ndim > 1 and _MASK.search(name))
    if "land" not in found.fields and "land" not in tables:  # what a model stores on land may look like a current
        for stores in grid_file, of_a_model[:1]:
            if "land" not in found.fields and (masks := stated_masks(candidates(stores))):
                add("land", stores, masks[0])
    if settings.synthetic is not None:
        ocean = dataset_store(synthetic_ocean(settings.synthetic), "the synthetic ocean")._replace(built_in=True)
        for name in (*_wanted(settings, set(found.fields)), *(name for name in also if name in HABITAT_PARTS)):
            if name in ocean.variables and name not in found.fields:
                add(name, [ocean], name)

    for name in tables.keys() - found.fields.keys():
        if tables[name].reading_keys or "scale" not in tables[name].model_fields_set:
            raise InputError(f"{prefix}{key_of(name)}: has nothing to read. Give it a `path` or a `value`.")
        found.scales[name] = tables[name].scale
    put_on_regular_grids(found.fields, settings.fields, settings.edge == "open")
    return found


def _grid_files(stores: Sequence[Store], variable: str) -> list[Store]:
    """Files among the data that hold a model's positions, but nothing that changes with time."""
    return [
        store
        for store in stores
        if variable not in store.variables
        and any(one.ndim == 2 and is_a("longitude", name, one) for name, one in store.variables.items())
        and not any(is_a("time", str(axis), None) for one in candidates([store]).values() for axis in one.dims)
    ][:3]


def _wanted(settings: OceanSettings, have: set[str]) -> list[str]:
    """The fields still to look for: those that nothing already given stands in for."""
    preferences, unwanted = settings.species.habitat, set(have)
    if have.intersection(HABITAT_PARTS):
        unwanted.add("habitat")
    if "habitat" in have or preferences is None or preferences.optimum_celsius is None:
        unwanted.update(HABITAT_PARTS)
    else:  # oxygen and forage change the habitat, so they are used only when asked for
        unwanted.update({"oxygen", "forage"} - settings.fields.given.keys())
    if "diffusivity" in have or {"diffusivity_x", "diffusivity_y"} <= have:
        unwanted.update(DIFFUSIVITIES)
    if settings.fleets:
        unwanted.add("fishing_mortality")
    return [name for name in KINDS if name not in unwanted]


def _search(
    settings: OceanSettings, have: set[str], also: Sequence[str], variables: dict[str, xr.Variable], label: str
) -> dict[str, str]:
    tables, chosen = settings.fields.given, {}
    for name in dict.fromkeys([*KINDS, *tables, *also]):
        table = tables.get(name, _PLAIN)
        if name not in have and table.reading_keys:
            chosen[name] = choose(name, table.variable, variables, label)
        elif name in _wanted(settings, have | (chosen.keys() & {"habitat"})) or (
            name not in have and (name in settings.fields.extra or (name in also and name not in _ACTING))
        ):
            chosen |= {name: variable} if (variable := recognise(name, variables, label)) else {}
    if not chosen and not any(table.path for table in tables.values()):
        if parts := [variable for name in HABITAT_PARTS if (variable := recognise(name, variables, label))]:
            raise InputError(
                f"{label}: holds only {' and '.join(parts)}, from which a habitat is made. That needs a temperature, "
                "and the species' preference: add optimum_celsius and width_celsius under [species.habitat], or in "
                'Python species={"habitat": {"optimum_celsius": 28, "width_celsius": 3}}.'
            )
        raise InputError(
            f"{label}: no variable has the name of a field, such as u, uo, diffusivity or habitat; it holds "
            f'{listing(variables)}. Rename them, or say which is which, as with variable = "NAME" under [fields.u].'
        )
    for one, other in ("u", "v"), ("v", "u"):
        if chosen.get(one, one) != one and other not in have | chosen.keys():
            warn(f"{label}: '{chosen[one]}' is taken as {one}, but nothing was found for {other}, which is then zero.")
    return chosen


def _warn_of_unused(variables: dict[str, xr.Variable], absent: list[str], label: str) -> None:
    """A misspelt or unusual name would otherwise turn a process off unseen."""
    unknown = {
        name: variable
        for name, variable in variables.items()
        if units_of(variable)
        and not _NO_PROCESS.search(f"{name}: {attribute(variable, 'standard_name')} {attribute(variable, 'long_name')}")
        and not any(recognise(field, {name: variable}, label) for field in KINDS)
    }
    fitting = {
        field: {name: one for name, one in unknown.items() if convertible(units_of(one), KINDS[field].units)}
        for field in _PROCESSES
        if field in absent
    }
    if doubts := [f"{field} ({listing(found)})" for field, found in fitting.items() if found]:
        warn(
            f"{label}: some variables are not used, though their units would suit {' or '.join(doubts)}. If one is "
            "that field, give it the field's name, or set `variable` in the field's table under [fields]."
        )
