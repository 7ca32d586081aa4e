"""Fields from settings, a recipe, files or a Dataset."""

import os
from pathlib import Path
from typing import Any

import xarray as xr

from ibmtag.common.errors import InputError, suggest
from ibmtag.common.settings import merged, parse_settings, read_toml
from ibmtag.fields.assembly import Assembly
from ibmtag.fields.catalog import KINDS
from ibmtag.fields.ocean import Fields
from ibmtag.fields.reading.stores import Store, dataset_store, open_stores
from ibmtag.fields.reading.variables import candidates, recognise
from ibmtag.fields.settings import OceanSettings

# What else a study file holds. Any other key is a slip that would turn something off unseen.
STUDY_KEYS = (
    "name",
    "seed",
    "time",
    "region",
    "regions",
    "sites",
    "programme",
    "tags",
    "particles",
    "analysis",
    "design",
    "estimate",
    "scenarios",
)


def build_fields(settings: OceanSettings, source: Path) -> Fields:
    """Open the files that `settings` name. `source` is the settings file, for messages."""
    return Fields(Assembly(settings, f"{source}: "))


def open_fields(source: Any, *, allow_code: bool = False, **settings: Any) -> Fields:
    """Open an ocean, with the fish and the fleets in it. Frames are read only when they are needed.

    Parameters
    ----------
    source : path, list of paths, xarray.Dataset or Study
        NetCDF or Zarr data (a path, a pattern or a list of paths) or a Dataset, in which variables are found by their
        names; a recipe or a study (a TOML file or a `Study`); or a SEAPODYM parameter file (XML).
    allow_code : bool, default False
        Whether the files of Python that ``[behaviour]`` names may be run. Functions given in Python need no leave.
    **settings
        The tables of a study that describe the ocean: `fields`, `species`, `seapodym`, `behaviour`, `fleets`, `edge`
        and `synthetic`. They are laid over those of a TOML file.

    Returns
    -------
    Fields
        The fields in SI units, for `track`, or as ``fields=`` for `run`, `design` and `estimate`.

    Examples
    --------
    >>> slow = {"diffusivity": {"value": 500, "units": "m^2/s"}}
    >>> fields = ibmtag.open_fields("currents.nc", edge="open", fields=slow)  # doctest: +SKIP
    >>> fields = ibmtag.open_fields("skipjack.xml", species={"release_length_cm": 45})  # doctest: +SKIP
    """
    if isinstance(source, Fields | OceanSettings):
        if settings:
            raise InputError(f"{', '.join(settings)}: cannot be changed here. Change the study or open the files anew.")
        if isinstance(source, Fields):
            return source
        return build_fields(source.allowing_code(allow_code), getattr(source, "source", Path("study")))
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml":
        return _open_recipe(Path(source), settings, allow_code)
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".xml":
        parsed = parse_settings(OceanSettings, merged(settings, {"fields": {"seapodym": source}}), Path("open_fields"))
        return Fields(Assembly(parsed.allowing_code(allow_code), ""))

    parsed = parse_settings(OceanSettings, settings, Path("open_fields")).allowing_code(allow_code)
    if isinstance(source, xr.Dataset | xr.DataArray):
        stores = [_in_memory(source)]
    else:
        paths = source if isinstance(source, list | tuple) else [source]
        if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
            raise InputError(f"{source!r:.60} is not a source of fields. Give a path or an xarray.Dataset.")
        stores = [store for path in paths for store in open_stores(Path(path).expanduser().absolute())]
    parsed._searched = tuple(stores)
    return Fields(Assembly(parsed, ""))


def replacing_fields(settings: OceanSettings, given: Any) -> tuple[dict[str, Any], tuple[Store, ...]]:
    """The tables and the data with which `given`, a Fields or a Dataset, replaces the fields of the same names."""
    tables: dict[str, Any] = {}
    if isinstance(given, Fields):
        keys, stores, names = set(OceanSettings.model_fields), given.settings.searched, given.read_names
        tables = given.settings.model_dump(mode="json", include=keys, exclude_unset=True, exclude_none=True)
    elif isinstance(given, xr.Dataset | xr.DataArray):
        stores = (_in_memory(given),)
        names = {
            name for name in (*KINDS, *settings.fields.extra) if recognise(name, candidates(stores), stores[0].label)
        }
        names &= {name for name, table in settings.fields.given.items() if table.path or table.value is not None}
    else:
        raise InputError(f"fields: cannot use a {type(given).__name__}. Give a Dataset, or what `open_fields` returns.")
    dropped = names | {"path"} if stores else names
    kept = settings.fields.model_dump(mode="json", exclude=dropped, exclude_unset=True, exclude_none=True)
    fields = kept | tables.get("fields", {})
    if "extra" in kept:
        own: dict[str, Any] = {name: {} if name in names else table for name, table in kept["extra"].items()}
        fields["extra"] = own | tables.get("fields", {}).get("extra", {})
    return tables | {"fields": fields}, stores


def code_allowed(settings: OceanSettings, given: Any) -> bool:
    """Whether code may run once `given` has replaced fields. Leave for one's code is not leave for the other's."""
    replaced = isinstance(given, Fields) and "behaviour" in given.settings.model_fields_set
    return given.settings.code_allowed if replaced else settings.code_allowed


def _in_memory(data: xr.Dataset | xr.DataArray) -> Store:
    return dataset_store(data if isinstance(data, xr.Dataset) else data.to_dataset(name=data.name or "unnamed"))


def _open_recipe(path: Path, changes: dict[str, Any], allow_code: bool) -> Fields:
    table = {key: value for key, value in read_toml(path).items() if key not in STUDY_KEYS}
    for key in table.keys() - OceanSettings.model_fields.keys():
        raise InputError(f"{path}: unknown key '{key}'. {suggest(key, [*OceanSettings.model_fields, *STUDY_KEYS])}")
    if not table:
        raise InputError(f"{path}: describes no ocean. Add [fields.u] and the like, or [synthetic].")
    return build_fields(parse_settings(OceanSettings, merged(table, changes), path).allowing_code(allow_code), path)
