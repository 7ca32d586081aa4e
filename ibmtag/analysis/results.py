"""Everything that a study produced, and the NetCDF file that holds it."""

import json
import os
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ibmtag import __version__
from ibmtag.common.errors import InputError
from ibmtag.common.files import HDF5, replacing
from ibmtag.estimators.result import Displayed, decimals
from ibmtag.simulation.tallies import VARIABLES, Tallies
from ibmtag.study.schema import Study, parse_study
from ibmtag.study.sites import IDEAL

FORMAT_VERSION = 2  # the newest that can be read
FILE_NAME = "results.nc"
DESIGNS_SHOWN = 5  # when results are printed


def current_versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "xarray", "dask")}
    return {"ibmtag": __version__, "python": platform.python_version(), **libraries}


class StoredResults(Displayed):
    """What every kind of results holds, and how it is saved."""

    study: Study
    tables: Mapping[str, pd.DataFrame]
    maps: xr.Dataset
    warnings: tuple[str, ...]
    synthetic: bool
    versions: Mapping[str, str]

    def _arrays(self) -> list[xr.Dataset]:
        return [self.maps]

    def _format(self) -> dict[str, int | str]:
        """The oldest format that holds these results, so that as many releases as possible open them."""
        return {"format_version": 1}

    def _contents(self) -> list[str]:
        return [f"Tables: {', '.join(self.tables)}", *(f"Warning: {warning}" for warning in self.warnings)]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything to one flat NetCDF file, which `open_results` reads back.

        Parameters
        ----------
        path : path
            The file to write. Column c of table t becomes its variable `t_c`, on the dimension `t_row`.
        """
        columns = {
            f"{name}_{column}": _to_variable(name, str(column), table[column])
            for name, table in self.tables.items()
            for column in table
        }
        parts = [*self._arrays(), xr.Dataset(columns)]
        data = xr.merge(parts, join="exact", compat="identical", combine_attrs="override")
        data.attrs = {
            "Conventions": "CF-1.11",
            "title": self.study.name,
            "source": f"ibmtag {self.versions['ibmtag']}" + (", on a synthetic ocean" if self.synthetic else ""),
            **self._format(),
            "seed": self.study.seed,
            "synthetic": int(self.synthetic),
            "study": json.dumps(self.study.to_dict()),
            "versions": json.dumps(dict(self.versions)),
            "warnings": json.dumps(self.warnings),
            "tables": json.dumps({name: list(table.columns) for name, table in self.tables.items()}),
            "maps": json.dumps(list(self.maps.data_vars)),
        }
        with replacing(Path(path)) as scratch, HDF5:
            try:
                data.to_netcdf(scratch, engine="netcdf4", encoding=_encoding(data))
            except RuntimeError as error:  # how the NetCDF library reports a full disk
                raise OSError(f"{error}; is the disk full?") from None


@dataclass(frozen=True, repr=False)
class Results(StoredResults):
    """What `run` and `design` return.

    Attributes
    ----------
    study : Study
        The study as it ran.
    tallies : Tallies
        The sums over the simulated fish, from which every table is worked out.
    tables : mapping of str to DataFrame
        Each is also written as a CSV file of its name, such as `bias`, `summary` and `designs`.
    maps : Dataset
        What the report's maps are drawn from.
    warnings : tuple of str
        Every warning that the run gave.
    synthetic : bool
        Whether any field came from the built-in synthetic ocean.
    versions : mapping of str to str
        The versions of ibmtag, Python and the main libraries.
    """

    study: Study
    tallies: Tallies
    tables: Mapping[str, pd.DataFrame]
    maps: xr.Dataset
    warnings: tuple[str, ...] = ()
    synthetic: bool = False
    versions: Mapping[str, str] = field(default_factory=current_versions)

    @property
    def bias(self) -> pd.DataFrame:
        """Estimates beside realised values, by design, model, reference, parameter and period."""
        return self.tables["bias"]

    @property
    def recaptures(self) -> pd.DataFrame:
        """Expected recaptures by design, cohort and period."""
        return self.tables["recaptures"]

    def _blocks(self) -> list[str | pd.DataFrame]:
        designs = self.tables["designs"].sort_values("rank")
        best = pd.concat([designs[designs.design != IDEAL].head(DESIGNS_SHOWN), designs[designs.design == IDEAL]])
        shown = {
            "design": best.design,
            "tags": decimals(best.tags, 0),
            "recaptures": decimals(best.recaptures, 0),
            "bias of the region's f": decimals(100 * best.rms_error, 1, "%"),
        }
        return [
            f"Results of {self.study.name!r}" + " (synthetic ocean)" * self.synthetic,
            f"The best designs with {self.study.analysis.models[0].label}, and the ideal release:",
            pd.DataFrame(shown),
            *self._contents(),
        ]

    def _arrays(self) -> list[xr.Dataset]:
        return [self.tallies.data, self.maps]


@dataclass(frozen=True, repr=False)
class EstimateResults(StoredResults):
    """What `estimate` returns: the simulator fitted to recaptures.

    Attributes
    ----------
    study : Study
        The study as it was given, with its starting values.
    tables : mapping of str to DataFrame
        Each is also written as a CSV file of its name, such as `parameters` and `rates`.
    maps : Dataset
        What the report's maps are drawn from.
    warnings : tuple of str
        Every warning that the fit gave.
    synthetic : bool
        Whether any field came from the built-in synthetic ocean.
    versions : mapping of str to str
        The versions of ibmtag, Python and the main libraries.
    """

    study: Study
    tables: Mapping[str, pd.DataFrame]
    maps: xr.Dataset
    warnings: tuple[str, ...] = ()
    synthetic: bool = False
    versions: Mapping[str, str] = field(default_factory=current_versions)

    @property
    def parameters(self) -> pd.DataFrame:
        """Each fitted parameter with its standard error, 95% interval and units."""
        return self.tables["parameters"]

    @property
    def rates(self) -> pd.DataFrame:
        """The region's S, f, F and M by model and period, with standard errors and 95% intervals."""
        return self.tables["rates"]

    def _blocks(self) -> list[str | pd.DataFrame]:
        shown = self.parameters.map(lambda value: f"{value:.4g}" if isinstance(value, float) else value)
        return [f"Estimate of {self.study.name!r}" + " (synthetic ocean)" * self.synthetic, shown, *self._contents()]

    def _format(self) -> dict[str, int | str]:
        return {"format_version": 2, "kind": "estimate"}


def _encoding(data: xr.Dataset) -> dict[str, dict]:
    encoding: dict[str, dict] = {}
    for name, variable in data.variables.items():
        if name in data.dims and variable.dtype.kind == "f":
            encoding[str(name)] = {"_FillValue": None}  # CF forbids missing coordinates
        elif variable.dtype.kind in "fiu" and variable.size > 1000:
            encoding[str(name)] = {"zlib": True, "complevel": 1, "shuffle": True}
    return encoding


def _to_variable(table: str, name: str, column: pd.Series) -> xr.Variable:
    attrs = {"long_name": f"column {name} of the table {table}"}
    if pd.api.types.is_bool_dtype(column) or pd.api.types.is_numeric_dtype(column):
        attrs["pandas_dtype"] = str(column.dtype)
        values = column.to_numpy() if isinstance(column.dtype, np.dtype) else column.to_numpy(float, na_value=np.nan)
        return xr.Variable(f"{table}_row", values, attrs)
    if pd.api.types.is_datetime64_dtype(column):
        return xr.Variable(f"{table}_row", column.to_numpy(), attrs | {"pandas_dtype": str(column.dtype)})
    return xr.Variable(f"{table}_row", column.astype(object).fillna("").to_numpy(object), attrs)


def _to_column(variable: xr.DataArray) -> pd.Series:
    return pd.Series(variable.values).astype(variable.attrs.get("pandas_dtype", "str"))


def open_results(path: str | os.PathLike[str]) -> Results | EstimateResults:
    """Read back stored results. Nothing else is needed, not even the study's fields.

    Parameters
    ----------
    path : path
        A results file, or the folder that holds results.nc.

    Returns
    -------
    Results or EstimateResults
        What `run`, `design` or `estimate` returned when it wrote the file.

    Examples
    --------
    >>> ibmtag.open_results("results").tables["designs"]  # doctest: +SKIP
    """
    file = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    try:
        with HDF5:
            data = xr.load_dataset(file, engine="netcdf4", decode_timedelta=False)
    except FileNotFoundError:
        raise InputError(f"{file}: no such file. Give the folder that `ibmtag run --out` wrote.") from None
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{file}: not a readable NetCDF file ({error}). Copy or run it again.") from None
    attrs = data.attrs
    if "format_version" not in attrs:
        raise InputError(f"{file}: not a results file of ibmtag. Give the {FILE_NAME} that `ibmtag run` wrote.")
    if attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{file}: has format version {attrs['format_version']}, and ibmtag {__version__} reads up to "
            f"{FORMAT_VERSION}. Upgrade ibmtag to open it."
        )
    data = data.drop_attrs(deep=False).drop_encoding()
    contents: dict[str, Any] = {
        "study": parse_study(json.loads(attrs["study"]), file),
        "tables": {
            name: pd.DataFrame({column: _to_column(data[f"{name}_{column}"]) for column in columns})
            for name, columns in json.loads(attrs["tables"]).items()
        },
        "maps": data[json.loads(attrs["maps"])],
        "warnings": tuple(json.loads(attrs["warnings"])),
        "synthetic": bool(attrs["synthetic"]),
        "versions": json.loads(attrs["versions"]),
    }
    if attrs.get("kind") == "estimate":
        return EstimateResults(**contents)
    return Results(tallies=Tallies(data[[name for name in VARIABLES if name in data] + ["period"]]), **contents)
