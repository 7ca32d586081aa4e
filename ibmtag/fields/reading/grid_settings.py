"""The `[fields.grid]` table: how an ocean model's own grid becomes a regular one."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ibmtag.common.settings import FilePath, Settings


def _square(size: Any) -> Any:
    return (size, size) if isinstance(size, int | float) else size


_Degrees = Annotated[float, Field(ge=0.0001, le=90)]
CellSize = Annotated[tuple[_Degrees, _Degrees], BeforeValidator(_square)]


class GridSettings(Settings):
    path: FilePath | None = Field(
        default=None,
        description="The ocean model's grid file, if the data files lack their positions, land mask or sea floor.",
    )
    resolution: CellSize | None = Field(
        default=None,
        description="Size of the cells on which fish move, in degrees: one number, or [longitude, latitude]. "
        "By default a regular grid stays as it is, and a curvilinear one gets cells as large as its median cell.",
    )
    area: tuple[float, float, float, float] | None = Field(
        default=None,
        description="The part of the fields to use, as [west, east, south, north] in degrees. By default, all.",
    )
    directions: Literal["grid", "east-north"] | None = Field(
        default=None,
        description="Whether u and v on a curvilinear grid follow its axes, or already point east and north. "
        "By default the file's attributes decide; staggered currents always follow the grid.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.area is not None:
            west, east, south, north = self.area
            if not (-90 <= south < north <= 90 and west != east and max(abs(west), abs(east), east - west) <= 360):
                raise ValueError("area is not usable. Give [west, east, south, north] in degrees, as [-4, 9, 51, 62].")
        return self
