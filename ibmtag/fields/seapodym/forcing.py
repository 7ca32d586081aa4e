"""The files that a parameter file names, as fields on the grid that it states."""

import re
from collections.abc import Callable
from functools import partial, reduce
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError, warn
from ibmtag.common.grid import RegularGrid
from ibmtag.common.text import read_text
from ibmtag.fields.catalog import KINDS
from ibmtag.fields.reading.dym import DymHeader, raw_frame, read_header
from ibmtag.fields.reading.field import Field
from ibmtag.fields.reading.lazy import lazy_frames
from ibmtag.fields.reading.settings import FieldSettings
from ibmtag.fields.reading.stored import stored_field
from ibmtag.fields.reading.stores import dataset_store
from ibmtag.fields.seapodym.ages import AgeClasses
from ibmtag.fields.seapodym.settings import SeapodymParameters
from ibmtag.fields.seapodym.steps import HeldTimeline, Steps, frame_dates

_LAYERED = {"u": "strfile_u", "v": "strfile_v", "temperature": "strfile_t", "oxygen": "strfile_oxy"}
_MISSING = -9  # or less


class ForcingFiles:
    """`fields` holds such names as `temperature_layer0`, `sst` and `prey_epi`, with one frame for each of `steps`.

    As in SEAPODYM, the coordinates and the mask inside a DYM file are ignored. All maps here are south first.
    """

    def __init__(self, parameters: SeapodymParameters, path: Path) -> None:
        self._parameters, self._path, self._folder = parameters, path, parameters.strdir
        require_folder(self._folder, "strdir", path)
        self.grid = _grid(parameters, path)
        self.layer_count = self._text_grid("str_file_mask", lambda mask: np.isin(mask, (0, 1, 2, 3)), "0, 1, 2 or 3")
        self.land = self.layer_count == 0
        topography = self._text_grid("str_file_topo", lambda p: self.land | ((p >= 0) & (p <= 1)), "0 to 1")
        self.topography = np.where(topography == 0, 1e-4, topography)
        self.latitude = np.radians(self.grid.lat + self.grid.dlat / 2)[:, None]  # SEAPODYM takes the northern edge

        files = {
            f"{name}_{layer}": getattr(parameters, key)[layer]
            for name, key in _LAYERED.items()
            for layer in ("layer0", "layer1", "layer2")
        }
        files |= {"sst": parameters.strfile_sst, "top_layer_depth": parameters.strfile_vld}
        files |= {f"prey_{one}": f"{parameters.strdir_forage}/Fbiom_{one}.dym" for one in parameters.eF_habitat}
        paths = {name: self._under(file) for name, file in files.items() if file}
        headers = {name: self._header(file) for name, file in paths.items()}
        yearly = [name for name in paths if parameters.type_oxy and name.startswith("oxygen_")]
        dates = {name: self._dates(paths[name], headers[name]) for name in paths if name not in yearly}
        shared = reduce(np.intersect1d, dates.values())
        if not shared.size:
            raise InputError(f"{path}: its forcing files have no date in common. Check them, and type_oxy.")
        self.steps = steps = Steps(shared, parameters.deltaT)
        timeline = HeldTimeline(steps.middles, bounds=np.array([steps.edges[:-1], steps.edges[1:]]))
        time = ("time", steps.middles, {"units": "seconds since 1970-01-01"})

        self.fields: dict[str, Field] = {}
        for name, file in paths.items():
            frames = self._of_year(file, headers[name]) if name in yearly else np.searchsorted(dates[name], shared)
            self.fields[name] = self._dym_field(name, file, headers[name], frames, time=time)
            self.fields[name].timeline = timeline

    def land_field(self) -> Field:
        return self._field("land", self._under(self._parameters.str_file_mask), self.land.astype(np.float32))

    def density_field(self, classes: AgeClasses) -> Field | None:
        """The model's starting densities, by age."""
        folder = self._parameters.strdir_init
        if folder in (None, "none"):
            return None
        file = self._under(f"{folder}/{self._parameters.sp_name}_cohorts.dym")
        if not file.is_file():
            warn(
                f"{self._path}: {file} is missing, so unmarked fish start in proportion to habitat. Set strdir_init = "
                '"none" in [seapodym] to confirm that, or give [fields.density].'
            )
            return None
        header = self._header(file)
        if len(header.years) != len(classes.starts):
            raise InputError(
                f"{file}: has {len(header.years)} frames for {len(classes.starts)} classes. Give one each."
            )
        age = ("age", classes.starts, {"units": "month"})
        return self._dym_field("density", file, header, np.arange(len(classes.starts)), age=age)

    def _under(self, name: str) -> Path:
        return self._folder / name.replace("\\", "/").lstrip("/")

    def _header(self, file: Path) -> DymHeader:
        try:
            header = read_header(file)
        except OSError as error:
            raise InputError(f"{self._path}: {file} cannot be read ({error.strerror}). Check the name.") from None
        if header.shape != self.grid.shape:
            raise InputError(f"{file}: has {header.shape[1]} by {header.shape[0]} cells, but {self._cells_wanted}")
        return header

    @property
    def _cells_wanted(self) -> str:
        return f"{self._path} describes {self.grid.nx} by {self.grid.ny}. Give the files of that grid."

    def _dates(self, file: Path, header: DymHeader) -> NDArray[np.datetime64]:
        days = self._parameters.deltaT
        if ((header.years >= 1) & (header.years < 9999)).all():
            dates = frame_dates(header.years, days)
            if (np.diff(dates.astype("datetime64[M]") if days == 30 else dates).astype(int) == (days % 30 or 1)).all():
                return dates
        raise InputError(f"{file}: its frames are not {days} days apart, as deltaT in {self._path} says. Check both.")

    def _of_year(self, file: Path, header: DymHeader) -> NDArray[np.intp]:
        count = 12 if self._parameters.type_oxy == 1 else 4
        if len(header.years) != count:
            raise InputError(f"{file}: has {len(header.years)} frames, but type_oxy in {self._path} announces {count}.")
        return self.steps.months.astype(np.intp) % 12 * count // 12

    def _dym_field(self, name: str, file: Path, header: DymHeader, frames: NDArray, **leading: Any) -> Field:
        frame = partial(_frame, file, header, frames, KINDS[name].lowest == 0 or name.startswith("prey_"))
        return self._field(name, file, lazy_frames((len(frames), *self.grid.shape), frame), **leading)

    def _field(self, name: str, file: Path, values: Any, **leading: Any) -> Field:
        axes = {**leading, "lat": self.grid.lat, "lon": self.grid.lon}
        data = xr.Dataset({name: (list(axes), values)}, axes)
        settings = FieldSettings(units="1/km^2" if name == "density" else KINDS[name].units or None)
        store = dataset_store(data, str(file))._replace(on_disk=True)
        return stored_field(name, settings, [store], name, str(self._path))

    def _text_grid(self, key: str, valid: Callable[[NDArray], NDArray], expected: str) -> NDArray[np.float64]:
        file = self._under(getattr(self._parameters, key))
        text, cells = read_text(file), self.grid.nx * self.grid.ny
        words = text.split(maxsplit=cells)
        if len(words) != cells or len(re.match(r"\s*(.*)", text)[1].split()) == self.grid.ny != self.grid.nx:  # type: ignore[index]
            raise InputError(f"{file}: does not hold the rows and columns of the grid: {self._cells_wanted}")
        try:
            values = np.array(words, float).reshape(self.grid.shape)[::-1]
        except ValueError as error:
            raise InputError(f"{file}: {error!s:.100}. It must hold only numbers, with decimal points.") from None
        if (wrong := ~valid(values)).any():
            raise InputError(f"{file}: holds {values[wrong][0]:g}, but the values of {key} are {expected}. Correct it.")
        return values


def require_folder(folder: Path | None, key: str, path: Path) -> None:
    if folder is None or not folder.is_dir():
        home = ", or set the environment variable SEAPODYM_HOME" * ("SEAPODYM_HOME" in str(folder))
        raise InputError(f'{path}: {key} ({folder}) is not a folder here. Set {key} = "..." in [seapodym]{home}.')


def _grid(parameters: SeapodymParameters, path: Path) -> RegularGrid:
    west, south = parameters.longitudeMin, parameters.latitudeMin
    dlon, dlat = parameters.deltaX / 60, parameters.deltaY / 60
    width = parameters.longitudeMax - west
    counts = np.array([(width + 360 * (width < 0)) / dlon, (parameters.latitudeMax - south) / dlat])
    if counts.min() < 2 or np.abs(counts - np.rint(counts)).max() > 0.05:
        raise InputError(f"{path}: its edges do not enclose a whole number of cells of deltaX by deltaY. Check them.")
    limits.require_within(counts.prod(), limits.GRID_CELLS, f"{path}: grid cells", "Check deltaX and deltaY.")
    return RegularGrid(west, south, dlon, dlat, *np.rint(counts).astype(int).tolist())


def _frame(file: Path, header: DymHeader, frames: NDArray, amount: bool, index: int) -> NDArray[np.float32]:
    values = raw_frame(file, header, int(frames[index]))[::-1]
    return np.where(values <= (0 if amount else _MISSING), np.float32(0), values)
