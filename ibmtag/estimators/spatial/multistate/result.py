"""A fit of the multistate model."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ibmtag.common.errors import InputError
from ibmtag.common.files import HDF5, replacing
from ibmtag.common.text import listing
from ibmtag.estimators.estimates import Status
from ibmtag.estimators.result import Fit, decimals
from ibmtag.estimators.spatial.multistate.quantities import MultistateQuantities
from ibmtag.tables import write_csv


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MultistateFit(Fit):
    """`data` is what was fitted: with the `efficiency` option applied, and without the recaptures in `left_out`."""

    quantities: MultistateQuantities
    left_out: pd.DataFrame
    sensitivity: pd.DataFrame | None = None
    posterior: Any = None  # NUTS: an ArviZ InferenceData
    diagnostics: pd.DataFrame | None = None  # NUTS: r_hat, ess_bulk and ess_tail by parameter

    def to_dataset(self, column: str = "estimate") -> xr.Dataset:
        """The `estimate`, `se`, `lower` or `upper` of everything, as labelled arrays. NaN where not estimable."""
        if column not in ("estimate", "se", "lower", "upper"):
            raise InputError(f"'{column}' is not a column. Choose from: estimate, se, lower, upper.")
        return self.quantities.to_dataset(getattr(self.result, column), errors=column == "se")

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Also the recaptures left out and, if made, the sensitivity table and the chains with their diagnostics."""
        super().write(folder)
        write_csv(self.left_out, Path(folder, "left_out.csv"))
        if self.sensitivity is not None:
            write_csv(self.sensitivity, Path(folder, "sensitivity.csv"))
        if self.diagnostics is not None:
            write_csv(self.diagnostics.reset_index(), Path(folder, "diagnostics.csv"))
            with replacing(Path(folder, "posterior.nc")) as scratch, HDF5:
                self.posterior.to_datatree().to_netcdf(scratch, engine="netcdf4")

    def _blocks(self) -> list[str | pd.DataFrame]:
        """Hundreds of rows would bury the result, so movement is shown as matrices, and monthly F and q not at all."""
        blocks = super()._blocks()
        if not self.converged:
            return blocks
        title, table, footer = blocks
        assert isinstance(table, pd.DataFrame)
        shown = np.isin(self.quantities.families, ["M", "M_yearly", "F_yearly"])
        if self.diagnostics is not None:
            table = table.assign(
                r_hat=self.diagnostics["r_hat"].to_numpy(), ess=self.diagnostics["ess_bulk"].to_numpy()
            )
            table["ess"] = decimals(table["ess"], 0)
        table = table[shown]
        blocks = [title, table.drop(columns="note") if "note" in table and not table["note"].any() else table]
        estimates = self.to_dataset()
        if "move" in estimates:
            blocks += ["Movement at the end of a month", _matrices(estimates["move"].rename(move_month="month"))]
        if "net" in estimates:
            blocks += ["Net movement in a year, without deaths", _matrices(estimates["net"])]
        if self.sensitivity is not None:
            percents = {name: decimals(self.sensitivity[name], 1) for name in self.sensitivity if "percent" in name}
            blocks += ["Sensitivity", self.sensitivity.assign(**percents)]
        lines = [footer, "F and q by month, and the intervals of movement, are in to_frame(), --json and --out."]
        if unknown := np.array(self.result.names)[self.result.status == Status.NOT_ESTIMABLE].tolist():
            lines.append(f"Not estimable, since the data add next to nothing to the prior: {listing(unknown)}.")
        if vanished := np.array(self.result.names)[self.result.status == Status.BOUNDARY].tolist():
            lines.append(f"At the boundary of 0, with no interval: {listing(vanished)}.")
        return [*blocks, "\n".join(map(str, lines))]


def _matrices(shares: xr.DataArray) -> pd.DataFrame:
    rows = [dimension for dimension in ("month", "origin") if dimension in shares.dims]
    table = pd.DataFrame(shares.stack(row=rows).transpose("row", "destination").to_pandas()).add_prefix("to ")
    table = table.apply(decimals, places=4)
    return table.rename_axis(columns=None).reset_index().rename(columns={"origin": "from"})
