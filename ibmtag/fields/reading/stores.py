"""Opening NetCDF, Zarr and DYM files without reading their frames."""

import glob
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.common.files import HDF5
from ibmtag.fields.reading.dym import open_dym

_ZARR_MARKS = ("zarr.json", ".zgroup")
_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value"}


class Store(NamedTuple):
    """One file or Dataset. Files stay closed between reads, so that their owner can move or replace them."""

    label: str
    variables: dict[str, xr.Variable]
    close: Callable[[], None] | None = None
    synthetic: bool = False
    on_disk: bool = False
    attributes: Mapping[str, Any] = {}
    built_in: bool = False  # the ocean of [synthetic], as against a file that is labelled synthetic

    def lent(self, others: Sequence["Store"]) -> "Store":
        """This store, with the variables that it lacks from a model's grid files, where their dimensions agree."""
        sizes = {one: size for variable in self.variables.values() for one, size in variable.sizes.items()}
        borrowed = {
            name: variable
            for other in reversed(others)
            for name, variable in other.variables.items()
            if all(sizes.get(one, size) == size for one, size in variable.sizes.items())
        }
        closers = [store.close for store in (self, *others) if store.close]
        attributes = {key: value for store in (*reversed(others), self) for key, value in store.attributes.items()}
        return self._replace(
            variables=borrowed | self.variables, close=partial(_close_all, closers), attributes=attributes
        )

    def read(self, variable: xr.Variable, **picks: int) -> NDArray:
        with self.reading():
            return self.values(variable, **picks)

    def values(self, variable: xr.Variable, **picks: int) -> NDArray:
        """As `read`, for use inside `reading`."""
        part = variable.isel(picks) if picks else variable
        return (part.compute(scheduler="synchronous") if part.chunks else part).values

    @contextmanager
    def reading(self) -> Iterator[None]:
        with HDF5, _readable(self.label):
            try:
                yield
            finally:
                if self.close:
                    self.close()


def _close_all(closers: Sequence[Callable[[], None]]) -> None:
    for close in closers:
        close()


def attribute(variable: xr.Variable, *names: str) -> str:
    """The first of these attributes, in any letter case, or nothing."""
    attributes = {str(key).lower(): value for key, value in variable.attrs.items()}
    return next((str(attributes[name]).strip() for name in names if name in attributes), "")


def units_of(variable: xr.Variable) -> str:
    return attribute(variable, "units", "unit")


def valid_range(variable: xr.Variable) -> tuple[float, float]:
    """CF's limits on the values, unpacked, and widened by 1% so that rounding breaks neither."""
    attributes, packing = variable.attrs, variable.encoding
    bounds = attributes.get("valid_range", (attributes.get("valid_min"), attributes.get("valid_max")))
    bounds = np.ravel(bounds) if np.size(bounds) == 2 else (None, None)
    scale, offset = packing.get("scale_factor", 1), packing.get("add_offset", 0)
    unpacked = []
    for bound, side in zip(bounds, (-1, 1), strict=True):
        if not isinstance(bound, Real) or scale <= 0:
            unpacked.append(side * math.inf)
            continue
        value = float(bound) * scale + offset if isinstance(bound, Integral) else float(bound)
        unpacked.append(value + side * 0.01 * abs(value))
    return unpacked[0], unpacked[1]


def dataset_store(dataset: xr.Dataset, label: str = "the Dataset", close: Callable[[], None] | None = None) -> Store:
    if any(_PACKING & variable.attrs.keys() for variable in dataset.variables.values()):
        with HDF5:  # the Dataset may be a lazy view of a file
            dataset = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False, decode_coords=False)
    variables = {str(name): variable for name, variable in dataset.variables.items()}
    return Store(
        label, variables, close, str(dataset.attrs.get("synthetic")) in ("1", "True"), attributes=dataset.attrs
    )


def open_stores(path: Path) -> list[Store]:
    """The file, Zarr store, folder of NetCDF files or pattern at `path`, in the natural order of their names."""
    return [_open(file)._replace(on_disk=True) for file in sorted(_matches(path), key=_natural)]


def _matches(path: Path) -> list[Path]:
    if path.is_file() or _is_zarr(path):
        return [path]
    if path.is_dir():
        found = [file for file in path.iterdir() if file.suffix.lower() in (".nc", ".nc4")]
        if not found:
            raise InputError(f"{path}: is a folder with no .nc files. Name a file, or a pattern such as data/*.cdf.")
    else:
        folder = next((parent for parent in path.parents if parent.is_dir()), Path())  # its name may hold brackets
        found = [folder / name for name in glob.glob(str(path.relative_to(folder)), root_dir=folder, recursive=True)]  # noqa: PTH207
    found = [file for file in found if not file.name.startswith(".") and (file.is_file() or _is_zarr(file))]
    if not found:
        raise InputError(f"{path}: no such file. Check the path; in a study file it is relative to that file.")
    return found


def _is_zarr(path: Path) -> bool:
    return path.is_dir() and any((path / mark).exists() for mark in _ZARR_MARKS)


def _natural(path: Path) -> list[Any]:
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", str(path)))]


@contextmanager
def _readable(label: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, KeyError, TypeError) as error:
        raise InputError(
            f"{label}: cannot be read as NetCDF, Zarr or DYM ({error!s:.150}). Check that it is whole and unpacked."
        ) from None


def _open(path: Path) -> Store:
    with HDF5, _readable(str(path)), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the file's style, which is not its reader's to mend
        magic = b""
        if path.is_file():
            with path.open("rb") as file:
                magic = file.read(3)
        if magic == b"DYM" or path.suffix.lower() == ".dym":
            return dataset_store(open_dym(path), str(path))
        dataset = xr.open_dataset(
            path,
            engine="zarr" if path.is_dir() else "netcdf4",
            decode_times=False,
            decode_timedelta=False,
            cache=False,
            create_default_indexes=False,  # or a header could make xarray allocate an axis of any length
        )
        close = dataset._close
        with dataset:
            if magic == b"CDF":
                _require_whole(path, dataset)
            for name in dataset.sizes.keys() & dataset.variables.keys():
                limits.require_within(dataset[name].size, limits.STEPS, f"{path}: length of '{name}'", "Use a subset.")
                dataset.variables[name].load()
        return dataset_store(dataset, str(path), close)


def _require_whole(path: Path, dataset: xr.Dataset) -> None:
    """The NetCDF library reads the lost end of a classic file as zeros."""
    stored = (
        (variable.encoding.get("original_shape", variable.shape), variable.encoding.get("dtype", "i1"))
        for variable in dataset.variables.values()
    )
    announced = sum(math.prod(shape) * np.dtype(dtype).itemsize for shape, dtype in stored)
    if announced > path.stat().st_size:
        raise InputError(
            f"{path}: is shorter than the {announced:,} bytes that its header announces. Download it again."
        )
