"""What a fit reports, each declared once with its dimensions."""

from functools import reduce
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from ibmtag.estimators.estimates import Parameter
from ibmtag.estimators.spatial.multistate.data import Array, MultistateRecaptures
from ibmtag.estimators.spatial.multistate.parameters import MultistateRates
from ibmtag.estimators.spatial.names import parameter, route

MONTH_NAMES = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
ALL_MONTHS = "all"
DIMENSIONS = {
    "M": (),
    "M_yearly": (),
    "F_yearly": ("region", "year"),
    "move": ("origin", "destination", "move_month"),
    "net": ("origin", "destination"),
    "q": ("region", "season"),
    "F": ("region", "period"),
}
_SHARES = ("move", "net")


class MultistateQuantities:
    """Turns rates into named values, leaving out those that are zero by design, such as F without effort."""

    def __init__(self, data: MultistateRecaptures, prior_movement: Array, seasonal: str, constant: bool) -> None:
        self._data = data
        months, periods = data.calendar_months, data.months.astype(str)
        self._once = np.unique(months, return_index=True)[1]  # one period of each calendar month, January first
        moves = (prior_movement != np.eye(len(data.regions))).any(axis=(1, 2))
        self._moving = self._once[moves[self._once]][: 1 if constant else None]
        self._year = self._periods_of_a_year(constant and moves.all())
        years, year = np.unique(data.months.astype("datetime64[Y]"), return_inverse=True)
        self._by_year = np.eye(len(years))[year]
        season = {"month": months, "period": np.arange(len(months)), "constant": np.zeros_like(months)}[seasonal]
        _, self._seasons, season = np.unique(season, return_index=True, return_inverse=True)
        names = np.array(MONTH_NAMES)[months - 1]
        self.coordinates: dict[str, list[str]] = {
            **{dimension: list(data.regions) for dimension in ("region", "origin", "destination")},
            "year": years.astype(str).tolist(),
            "period": periods.tolist(),
            "season": [ALL_MONTHS]
            if seasonal == "constant"
            else (names if seasonal == "month" else periods)[self._seasons].tolist(),
            "move_month": [ALL_MONTHS] * len(self._moving) if constant else names[self._moving].tolist(),
        }

        by_design = self._by_design = self.arrays(
            MultistateRates(np.array(1.0), np.ones_like(data.effort), prior_movement)
        )
        by_design["q"] = data.effort.T @ np.eye(len(self._seasons))[season]
        self._kept = {
            symbol: np.flatnonzero((values > 0) & (values < 1 if symbol in _SHARES else True))
            for symbol, values in by_design.items()
        }
        every = {symbol: self._parameters(symbol) for symbol in self._kept}
        self.parameters = tuple(every[symbol][place] for symbol, kept in self._kept.items() for place in kept)
        self.names = [each.name for each in self.parameters]
        self.families = np.array([each.family for each in self.parameters])
        self.is_share = np.isin(self.families, _SHARES)

    def _periods_of_a_year(self, always_alike: bool) -> np.ndarray | None:
        """A year's periods in order, from the first month with movement; None if the study does not span one."""
        if not len(self._moving):
            return None
        if always_alike:
            return np.zeros(self._data.periods_per_year, dtype=int)
        if len(self._once) < self._data.periods_per_year:
            return None
        return np.roll(self._once, -self._once.tolist().index(self._moving[0]))

    def arrays(self, rates: MultistateRates) -> dict[str, Any]:
        fishing = (rates.catchability * self._data.effort).mT
        arrays = {
            "M": rates.natural,
            "M_yearly": rates.natural * self._data.periods_per_year,
            "F_yearly": fishing @ self._by_year,
        }
        if len(self._moving):
            arrays["move"] = np.moveaxis(rates.movement[..., self._moving, :, :], -3, -1)
        if self._year is not None:
            arrays["net"] = reduce(np.matmul, [rates.movement[..., period, :, :] for period in self._year])
        return arrays | {"q": rates.catchability.mT[..., self._seasons], "F": fishing}

    def values(self, rates: MultistateRates) -> Any:
        """The values of `names`, on the last axis."""
        return self.flatten(self.arrays(rates))

    def flatten(self, arrays: dict[str, Any]) -> Any:
        batch = np.shape(arrays["M"])
        return np.concatenate([np.reshape(arrays[s], (*batch, -1))[..., kept] for s, kept in self._kept.items()], -1)

    def to_dataset(self, values: Array, errors: bool) -> xr.Dataset:
        """The values of `names` as labelled arrays, with those that are fixed by design, whose `errors` are 0."""
        arrays = {symbol: np.array(array * (not errors)) for symbol, array in self._by_design.items()}
        for symbol, array in arrays.items():
            array.flat[self._kept[symbol]] = values[self.families == symbol]
        variables = {symbol: (DIMENSIONS[symbol], array) for symbol, array in arrays.items()}
        used = {dimension for symbol in arrays for dimension in DIMENSIONS[symbol]}
        return xr.Dataset(variables, {name: labels for name, labels in self.coordinates.items() if name in used})

    def _parameters(self, symbol: str) -> list[Parameter]:
        periods, parameters = {label: n for n, label in enumerate(self.coordinates["period"], 1)}, []
        for labels in product(*(self.coordinates[dimension] for dimension in DIMENSIONS[symbol])):
            if symbol in _SHARES:
                labels = (route(*labels[:2]), *labels[2:])
            name = parameter(symbol, *(labels[:-1] if labels[1:] == (ALL_MONTHS,) else labels))
            period = periods[labels[-1]] if symbol == "F" else None
            parameters.append(Parameter(name, symbol, period, "logit" if symbol in _SHARES else "log"))
        return parameters
