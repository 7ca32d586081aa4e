"""A region as a study file gives it."""

from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, field_validator, model_validator

from ibmtag.common.settings import FilePath, Settings
from ibmtag.regions import shapes
from ibmtag.regions.geojson import read_geojson

# Moves a point off a border, so that it lies in exactly one of two neighbours. Unequal, for diagonal borders.
_EAST, _NORTH = 1e-9, 0.618e-9


class Region(Settings):
    name: str = Field("region", min_length=1, description="What tables and figures call the region.")
    polygon: tuple[tuple[float, float], ...] | None = Field(None, description="Corners in order: [[lon, lat], ...].")
    box: tuple[float, float, float, float] | None = Field(
        None, description="[west, east, south, north], in degrees. [170, -170, -10, 10] crosses the date line."
    )
    path: FilePath | None = Field(None, description="A GeoJSON file of polygons, in longitude and latitude.")
    feature: int | str | None = Field(
        None, description="Which feature of `path`: its name, id or a property's value, or 'property=value'."
    )

    @field_validator("polygon", mode="before")
    @classmethod
    def _within_limit(cls, corners: Any) -> Any:
        if isinstance(corners, list | tuple | np.ndarray):
            shapes.require_vertices(len(corners), "polygon")
        return corners

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if sum(shape is not None for shape in (self.polygon, self.box, self.path)) != 1:
            raise ValueError("give exactly one of `polygon`, `box` and `path`.")
        if self.path is None:  # a file is read on first use, so that a stored study loads without it
            if self.feature is not None:
                raise ValueError("`feature` chooses from a GeoJSON file. Give its `path`, or leave `feature` out.")
            _ = self.geometry
        return self

    @cached_property
    def geometry(self) -> shapely.Polygon | shapely.MultiPolygon:
        """Longitudes are continuous, so east of the date line they may pass 180."""
        if self.path is not None:
            return read_geojson(self.path, self.feature)
        if self.box is not None:
            return shapes.box(*self.box)
        return shapes.polygon([self.polygon], "polygon")

    def contains(self, lon: ArrayLike, lat: ArrayLike) -> NDArray[np.bool_]:
        """For longitudes in any convention. Western and southern borders are inside, the others outside."""
        area = shapely.from_wkb(self.geometry.wkb)  # threads cannot share a prepared geometry
        shapely.prepare(area)
        west, _, east, _ = area.bounds
        x = west + (np.asarray(lon, dtype=float) + _EAST - west) % 360
        y = np.asarray(lat, dtype=float) + _NORTH
        inside = shapely.contains_xy(area, x, y)
        if east > west + 360:
            inside = inside | shapely.contains_xy(area, x + 360, y)
        return np.asarray(inside)
