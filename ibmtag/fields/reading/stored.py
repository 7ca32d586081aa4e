"""Making a Field from a variable in one or many files, or from a constant."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.dates import DAY, MONTH, date_text
from ibmtag.common.errors import InputError, warn
from ibmtag.common.units import conversion, convertible
from ibmtag.fields.catalog import KINDS
from ibmtag.fields.reading.axes import Axes, find_axes
from ibmtag.fields.reading.coordinates import coordinate_of
from ibmtag.fields.reading.depth import choose_levels
from ibmtag.fields.reading.field import WORLD, Field, Part, Source
from ibmtag.fields.reading.horizontal import to_lattice
from ibmtag.fields.reading.masks import stated_land_value
from ibmtag.fields.reading.settings import FieldSettings
from ibmtag.fields.reading.stores import Store, units_of
from ibmtag.fields.reading.time_axis import Seconds, frame_times
from ibmtag.fields.reading.timeline import Timeline, within_month


def constant_field(name: str, settings: FieldSettings, where: str) -> Field:
    assert settings.value is not None
    factor, offset = _to_canonical(name, settings.units or "", where)
    origin = f"{settings.value:g} {settings.units or ''}".strip()
    field = Field(name, where, settings.value * factor + offset, settings.scale, origin=origin)
    field.read()
    return field


def stored_field(
    name: str, settings: FieldSettings, stores: Sequence[Store], variable: str, key: str, grids: Sequence[Store] = ()
) -> Field:
    """`key` names the settings file and table in messages. `grids` may hold positions and depths that `stores` lack.

    A field on a curvilinear grid cannot be read until `gridding.model_grids` has given it a regular one.
    """
    stores = [store for store in stores if variable in store.variables]
    first = stores[0]
    try:
        axes = find_axes(first.lent(grids), variable, settings)
        for store in stores[1:]:
            _require_alike(first, axes, store, find_axes(store.lent(grids), variable, settings))
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if axes.time is None and not settings.time.every and _undated_copies(stores, variable):
        stores = [first]
    origin = f"'{variable}' in {first.label}" + (f" and {len(stores) - 1:,} more files" if stores[1:] else "")
    where = f"{key} ({origin})"
    lattice, reader = (WORLD, None) if axes.curvilinear else to_lattice(axes.lon.values, axes.lat.values, where)
    parts = [_part(name, settings, store, variable, where) for store in stores]
    bare = [
        part._replace(store=part.store._replace(variables={}, attributes={})) for part in parts
    ]  # a thousand files pickle small
    frames = [(part, place) for part in bare for place in range(_frame_count(part, axes, where))]
    times, clock, bounds, repeats = frame_times(stores, variable, axes.time, settings.time, len(frames), where)
    ages = _ages(first, axes.age, settings, where)
    levels = choose_levels(first.lent(grids), variable, axes, settings.depth, where)
    source = Source(
        frames, axes, np.argsort(ages) if ages.size else np.zeros(1, np.intp), levels, reader, settings.missing
    )

    if times.size:
        kept = _once_each(times, source, where)
        times, clock, bounds = times[kept], clock[kept], bounds[:, kept]
        source = source._replace(frames=[frames[index] for index in kept])
    if repeats := repeats or settings.climatology:
        _require_one_year(times, where)
    notes = (
        f"read as {units}" if (units := settings.units or units_of(parts[0].variable)) else "",
        levels.description,
        "uneven axes resampled" if reader and reader.interpolates else "",
    )
    timeline = Timeline(times, repeats, bounds, clock)
    field = Field(
        name, where, source, settings.scale, lattice, timeline, np.sort(ages), origin, tuple(filter(None, notes))
    )
    field.land_value = stated_land_value(variable, parts[0].variable)
    return field


def _undated_copies(stores: Sequence[Store], variable: str) -> bool:
    """Whether several files hold one steady map, as when each month's file carries the land mask."""
    first, *others = stores
    if not others or coordinate_of("time", (), first) is not None:
        return False
    values = first.read(first.variables[variable])
    return all(np.array_equal(values, store.read(store.variables[variable]), equal_nan=True) for store in others)


def _frame_count(part: Part, axes: Axes, where: str) -> int:
    count = part.variable.sizes[axes.time] if axes.time else 1
    limits.require_within(count, limits.STEPS, f"{where}: frames", "Use a shorter period.")
    return count


def _require_alike(first: Store, axes: Axes, store: Store, other: Axes) -> None:
    def same(one: NDArray, two: NDArray) -> bool:
        return one.shape == two.shape and np.allclose(one, two, rtol=0, atol=1e-4, equal_nan=True)

    names = [(one.lon.dimension, one.lat.dimension, *one[2:]) for one in (axes, other)]
    vertical = [name for name in (axes.age, axes.depth) if name and name in first.variables and name in store.variables]
    if not (
        names[0] == names[1]
        and same(axes.lon.values, other.lon.values)
        and same(axes.lat.values, other.lat.values)
        and all(same(first.read(first.variables[name]), store.read(store.variables[name])) for name in vertical)
    ):
        raise InputError(f"{store.label} is not on the grid of {first.label}. Narrow the pattern to files of one grid.")


def _part(name: str, settings: FieldSettings, store: Store, variable: str, where: str) -> Part:
    stored = store.variables[variable]
    units = settings.units or units_of(stored)
    if (
        not units
        and KINDS[name].example_units
        and ({"Tx", "Ty"} <= store.variables.keys() or {"Kx", "Ky"} <= store.variables.keys())
    ):
        units = KINDS[name].units
        warn(f"{where} has no units. It is taken to be in {units}, as Ikamoana writes it; set `units` if it is not.")
    return Part(store, stored, *_to_canonical(name, units, where))


def _to_canonical(name: str, units: str, where: str) -> tuple[float, float]:
    kind = KINDS[name]
    if not units and kind.example_units:
        raise InputError(
            f'{where} has no units. Add units = "{kind.example_units}", or whichever they are, under [fields.{name}] '
            "or as an attribute of the variable."
        )
    if not units or not kind.units or name in ("forage", "land"):
        return 1.0, 0.0
    if name == "density":  # only its pattern counts, so biomass or an index serves as well
        for other in ("kg/m^2", "1"):
            if convertible(units, other):
                return conversion(units, other)
    try:
        return conversion(units, kind.units)
    except InputError as error:
        index = ' For an index of fish per area, write "1".' if name == "density" else ""
        raise InputError(
            f"{where}: {error} The key `units` under [fields.{name}] overrides the file's.{index}"
        ) from None


def _once_each(times: Seconds, source: Source, where: str) -> NDArray[np.intp]:
    """The order of the frames. Downloads may overlap, but must then agree."""
    _, kept, same_as = np.unique(times, return_index=True, return_inverse=True)
    for again in np.flatnonzero(kept[same_as] != np.arange(len(times))):
        pair = int(kept[same_as[again]]), int(again)
        one, two = (source.stored(index) for index in pair)
        if not np.array_equal(one, two, equal_nan=True):
            files = " and ".join(dict.fromkeys(source.frames[index][0].store.label for index in pair))
            raise InputError(f"{where} has two different frames for {date_text(times[again])}, in {files}. Keep one.")
    return kept


def _require_one_year(times: Seconds, where: str) -> None:
    month, elapsed = within_month(times)
    if len(times) > 1 and (np.ptp(times) >= 366 * DAY or len(np.unique(month * 31 * DAY + elapsed)) < len(times)):
        raise InputError(
            f"{where} runs from {date_text(times[0])} to {date_text(times[-1])}, but a climatology holds each date "
            "of one year once. Average the years first, or remove `climatology`."
        )


def _ages(store: Store, dimension: str | None, settings: FieldSettings, where: str) -> NDArray[np.float64]:
    if dimension is None:
        return np.empty(0)
    if dimension not in store.variables:
        raise InputError(f"{where} has no values for '{dimension}'. Add the ages to the file as its coordinate.")
    values = store.read(coordinate := store.variables[dimension])
    units = (settings.age and settings.age.units) or units_of(coordinate)
    if values.dtype.kind == "m":
        ages = values / np.timedelta64(1, "s") / MONTH
    elif values.dtype.kind in "iuf" and convertible(units, "month"):
        ages = values.astype(float) * conversion(units, "month")[0]
    else:
        raise InputError(
            f"{where}: the units of '{dimension}' are '{units}', not a length of time. Add "
            f'age = {{ dimension = "{dimension}", units = "month" }}, or a `units` attribute to that coordinate.'
        )
    if not (np.isfinite(ages).all() and ages.min() >= 0 and len(np.unique(ages)) == len(ages)):
        raise InputError(f"{where}: ages along '{dimension}' are missing, negative or repeated. Correct them.")
    return ages
