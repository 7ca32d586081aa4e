"""Which dimension of a variable is longitude, latitude, time, age or depth."""

from typing import NamedTuple

from ibmtag.common.errors import InputError, suggest
from ibmtag.fields.reading.coordinates import coordinate_of, is_a
from ibmtag.fields.reading.positions import Coordinate, find_positions
from ibmtag.fields.reading.settings import FieldSettings
from ibmtag.fields.reading.stores import Store


class Axes(NamedTuple):
    lon: Coordinate
    lat: Coordinate
    time: str | None
    age: str | None
    depth: str | None

    @property
    def curvilinear(self) -> bool:
        return self.lon.values.ndim == 2

    @property
    def shape(self) -> tuple[int, int]:
        return self.lat.values.shape[0], self.lon.values.shape[-1]


def find_axes(store: Store, name: str, settings: FieldSettings) -> Axes:
    variable, where = store.variables[name], f"{store.label}: '{name}'"
    lon, lat = find_positions(store, name, where)
    sizes = {str(dimension): size for dimension, size in variable.sizes.items()}
    free = [dimension for dimension in sizes if dimension not in (lon.dimension, lat.dimension)]

    def claim(axis: str, wanted: str | None) -> str | None:
        if wanted is not None and wanted not in free:
            raise InputError(f"{where} has no dimension '{wanted}' to use as {axis}. {suggest(wanted, free or sizes)}")
        fitting = [wanted] if wanted else [one for one in free if _fits(axis, one, store)]
        if not fitting:
            return None
        free.remove(longest := max(fitting, key=sizes.__getitem__))
        return longest

    age = claim("age", settings.age.dimension) if settings.age else None
    time = claim("time", settings.time.dimension)
    age, depth = age or claim("age", None), claim("depth", None)
    for dimension in free:
        if sizes[dimension] != 1:
            raise InputError(
                f"{where} has {sizes[dimension]} values along '{dimension}', which is not known as time, age or depth. "
                f'Add time = {{ dimension = "{dimension}", start = 2008-01-15, every = "1 month" }} with your dates, '
                f'or age = {{ dimension = "{dimension}", units = "month" }}, or keep one value in the file.'
            )
    if 0 in sizes.values():
        raise InputError(f"{where} is empty. Check the dates and area of the download.")
    return Axes(lon, lat, time, age, depth)


def _fits(axis: str, dimension: str, store: Store) -> bool:
    if axis == "age":
        return dimension.lower() == "age"
    return is_a(axis, dimension, store.variables.get(dimension)) or coordinate_of(axis, (dimension,), store) is not None
