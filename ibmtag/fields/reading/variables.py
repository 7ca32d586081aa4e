"""Which variable of a file holds which field."""

from collections.abc import Sequence

import xarray as xr

from ibmtag.common.errors import InputError, suggest
from ibmtag.fields.catalog import KINDS
from ibmtag.fields.reading.coordinates import is_coordinate
from ibmtag.fields.reading.masks import is_cell_mask, stated_masks
from ibmtag.fields.reading.stores import Store, attribute


def candidates(stores: Sequence[Store]) -> dict[str, xr.Variable]:
    """The variables that could be fields."""
    found: dict[str, xr.Variable] = {}
    for store in stores:
        bounds = {attribute(variable, "bounds") for variable in store.variables.values()}
        for name, variable in store.variables.items():
            if name not in found and name not in bounds and variable.dtype.kind in "biuf":
                found[name] = variable
    return {name: variable for name, variable in found.items() if not is_coordinate(name, variable)}


def recognise(field: str, variables: dict[str, xr.Variable], label: str) -> str | None:
    """The variable whose name or CF standard name says that it is `field`."""
    kind = KINDS[field]
    standard = {name: attribute(variable, "standard_name") for name, variable in variables.items()}
    names = [name for name in variables if not _means_otherwise(field, standard[name])]
    names = [name for name in names if field != "land" or is_cell_mask(name)]
    for matches in (
        [name for name in names if name == field],
        [name for name in names if name.lower() == field],
        [name for name in names if (name.lower() if len(name) > 1 else name) in kind.names.split()],
        [name for name in names if standard[name] in kind.standard_names.split()],
        stated_masks(variables)[:1] if field == "land" else [],
    ):
        if len(matches) > 1:
            raise InputError(
                f"{label}: {' and '.join(matches)} could each be {field}. Set `variable` under [fields.{field}]."
            )
        if matches:
            return matches[0]
    return None


def _means_otherwise(field: str, standard_name: str) -> bool:
    return "wind" in standard_name or (field == "density" and standard_name.startswith("sea_water"))


def choose(field: str, wanted: str | None, variables: dict[str, xr.Variable], label: str) -> str:
    """The variable for a field that the user says is in these files."""
    if wanted is not None:
        if wanted not in variables:
            raise InputError(f"{label}: has no variable '{wanted}'. {suggest(wanted, variables)}")
        return wanted
    if name := recognise(field, variables, label):
        return name
    maps = {name: variable for name, variable in variables.items() if variable.ndim > 1}
    maps = {name: variable for name, variable in maps.items() if not name.endswith(("_bnds", "_bounds"))}
    other = {"u": "v", "v": "u"}.get(field)
    if len(maps) == 1 and not (other and recognise(other, maps, label)):
        return next(iter(maps))
    raise InputError(f"{label}: cannot tell which variable is {field}. Set `variable`; it holds {listing(maps)}.")


def listing(variables: dict[str, xr.Variable]) -> str:
    names = list(variables)
    return ", ".join(names[:15] + ["..."] * (len(names) > 15)) or "no maps"
