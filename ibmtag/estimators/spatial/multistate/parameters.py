"""The unconstrained parameter vector, the rates it stands for, and its prior."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ibmtag.common.errors import InputError
from ibmtag.estimators.spatial.multistate.data import Array, MultistateRecaptures
from ibmtag.estimators.spatial.multistate.settings import MultistateSettings


class MultistateRates(NamedTuple):
    """Rates per period. Any leading axes are a batch."""

    natural: Any  # (...)
    catchability: Any  # (..., period, region)
    movement: Any  # (..., period, from, to), at the end of the period


class Cohorts:
    """The tagged cohorts of a study, and the cells (cohort, period, region) in which they can be recaptured."""

    def __init__(self, data: MultistateRecaptures, possible_moves: Array) -> None:
        self.data = data
        periods, regions = data.released.shape
        tagged = data.released * data.tag_survival
        self._new = [np.diag(row)[:, row > 0] for row in tagged]
        release, origin = np.nonzero(tagged)
        period, cohort = np.nonzero(np.arange(periods)[:, None] >= release)

        reached = self._alive(possible_moves > 0)
        region, column = np.nonzero(reached & ((data.effort > 0) & (data.efficiency > 0))[period].T)
        self._place = region * len(period) + column
        self._fishery = period[column] * regions + region
        self.cells = (release[cohort[column]], origin[cohort[column]], period[column], region)

    def expected(self, rates: MultistateRates) -> Any:
        """Recaptures in each of `cells`, on the last axis."""
        xp = rates.catchability.__array_namespace__()
        fishing = rates.catchability * self.data.effort
        total = fishing + rates.natural[..., None, None]
        seen = fishing / total * -xp.expm1(-total) * self.data.efficiency
        alive = self._alive(xp.exp(-total)[..., None] * rates.movement)
        flat = (*seen.shape[:-2], -1)
        at_risk = xp.take(xp.reshape(alive, flat), self._place, axis=-1)
        return at_risk * xp.take(xp.reshape(seen, flat), self._fishery, axis=-1)

    def table(self, values: Array) -> Array:
        """Values of `cells` in the layout of the data's counts."""
        table = np.zeros(self.data.counts.shape)
        table[self.cells] = values
        return table

    def _alive(self, transitions: Any) -> Any:
        """Fish by (..., region, column): period after period, a column for each cohort then at liberty."""
        xp = transitions.__array_namespace__()
        batch = transitions.shape[:-3]
        alive = xp.zeros((*batch, transitions.shape[-1], 0), dtype=transitions.dtype)
        history = []
        for period, new in enumerate(self._new):
            if new.size:
                alive = xp.concat(
                    [alive, xp.broadcast_to(xp.asarray(new, dtype=alive.dtype), (*batch, *new.shape))], axis=-1
                )
            history.append(alive)
            alive = transitions[..., period, :, :].mT @ alive
        return xp.concat(history, axis=-1)


# Log M and log Q are uniform while M, and F at a region's mean effort, are in this range per period.
_RANGE = np.log([1e-7, 148.4])
_EDGE = 0.25  # beyond the range the density falls as a normal of this SD, so that it stays differentiable


class Parameters:
    """`x` holds log M, log Q by region, the catchability deviations theta, and the log odds of each move to staying.

    An index array says which element of `x` each rate takes. Index -1 is a zero appended to `x`.
    """

    def __init__(self, data: MultistateRecaptures, settings: MultistateSettings) -> None:
        self.size = 0
        fished = data.effort > 0
        self._fixed_natural = settings.M
        self.natural = self._allot(np.array(settings.M is None))
        self.level = self._allot(fished.sum(axis=0) > 0)
        self._mean_effort = np.where(self.level < 0, 1, data.effort.sum(axis=0) / np.maximum(fished.sum(axis=0), 1))
        self.flat = np.arange(self.size)

        months = data.calendar_months
        season = months if settings.catchability == "month" else np.arange(len(months))
        varies = fished & (settings.catchability != "constant")
        if settings.reference_month in months:
            varies[season == season[months == settings.reference_month][0]] = False
        free = np.zeros((season.max() + 1, len(data.regions)), dtype=bool)
        np.logical_or.at(free, season, varies)
        self.deviation = self._allot(free)[season]
        self.normal = np.arange(len(self.flat), self.size)
        self._sd = settings.catchability_sd

        self._set_movement(data, settings)

    def _set_movement(self, data: MultistateRecaptures, settings: MultistateSettings) -> None:
        """Each distinct matrix is held once; `matrix_of_month` finds a calendar month's. The first is the identity."""
        means, stay = prior_means(data, settings), np.eye(len(data.regions), dtype=bool)
        if not means[:, stay].all():
            raise InputError("The movement prior lets no fish stay in a region. Give staying a share above 0.")
        moving = np.flatnonzero(means[:, ~stay].any(axis=1) & np.isin(np.arange(1, 13), data.calendar_months))
        self.matrix_of_month = np.zeros(12, dtype=int)
        if settings.movement == "constant" and moving.size:
            means, self.matrix_of_month[moving] = means[moving].mean(axis=0, keepdims=True), 1
        else:
            means, self.matrix_of_month[moving] = means[moving], np.arange(len(moving)) + 1
        self._means = np.concatenate([stay[None], means])
        self._matrix_of_period = self.matrix_of_month[data.calendar_months - 1]
        self.prior_movement = self._means[self._matrix_of_period]
        self.odds = self._allot((self._means > 0) & ~stay)
        self.pseudo_counts = settings.prior_weight * self._means

    def _allot(self, free: np.ndarray) -> np.ndarray:
        index = np.where(free, self.size + np.cumsum(free).reshape(free.shape) - 1, -1)
        self.size += int(free.sum())
        return index

    def start(self) -> Array:
        """M and F of 0.05 a period, and movement near its prior mean, but with no move too rare to be noticed."""
        x = np.zeros(self.size + 1)
        x[self.flat] = np.log(0.05)
        x[self.odds] = np.log((self._means + 0.01) / np.diagonal(self._means, axis1=1, axis2=2)[..., None])
        return x[:-1]

    def rates(self, x: Any) -> MultistateRates:
        xp = x.__array_namespace__()
        natural = xp.exp(_pick(x, self.natural)) * (1.0 if self._fixed_natural is None else self._fixed_natural)
        catchability = xp.exp(_pick(x, self.level[None]) + _pick(x, self.deviation)) / self._mean_effort
        return MultistateRates(natural, catchability, xp.take(self.matrices(x), self._matrix_of_period, axis=-3))

    def matrices(self, x: Any) -> Any:
        return x.__array_namespace__().exp(self.log_shares(x)) * (self._means > 0)

    def log_shares(self, x: Any) -> Any:
        xp = x.__array_namespace__()
        odds = _pick(x, self.odds)
        return odds - xp.log(xp.sum(xp.exp(odds) * (self._means > 0), axis=-1, keepdims=True))

    def penalty(self, x: Any) -> Any:
        """The negative log prior. On the scale of log odds a Dirichlet's exponents are its pseudo-counts."""
        xp = x.__array_namespace__()
        flat = _pick(x, self.flat)
        beyond = xp.where(self.beyond_range(flat), flat - xp.clip(xp.real(flat), *_RANGE), 0)
        normal = xp.concat([_pick(x, self.normal) / self._sd, beyond / _EDGE], axis=-1)
        return xp.sum(normal**2, axis=-1) / 2 - xp.sum(self.pseudo_counts * self.log_shares(x), axis=(-3, -2, -1))

    def beyond_range(self, flat: Any) -> Any:
        return (flat.real < _RANGE[0]) | (flat.real > _RANGE[1])

    def information(self, x: Array) -> Array:
        """The prior's part of a scoring step: its curvature in the shares, where rare moves are far from flat."""
        return self._curvature(x, self.pseudo_counts)

    def curvature(self, x: Array) -> Array:
        """The Hessian of `penalty`."""
        return self._curvature(x, self.pseudo_counts.sum(axis=-1, keepdims=True) * self.matrices(x))

    def _curvature(self, x: Array, counts: Array) -> Array:
        information = np.zeros((self.size + 1, self.size + 1))
        information[self.flat, self.flat] = self.beyond_range(x[self.flat]) / _EDGE**2
        information[self.normal, self.normal] = self._sd**-2
        slopes = np.eye(self.odds.shape[-1]) - self.matrices(x)[..., None, :]
        blocks = slopes.mT @ (counts[..., None] * slopes)
        information[self.odds[..., None], self.odds[..., None, :]] = blocks
        return information[:-1, :-1]


def _pick(x: Any, index: np.ndarray) -> Any:
    xp = x.__array_namespace__()
    padded = xp.concat([x, xp.zeros((*x.shape[:-1], 1), dtype=x.dtype)], axis=-1)
    picked = xp.take(padded, index.ravel() % padded.shape[-1], axis=-1)
    return xp.reshape(picked, (*x.shape[:-1], *index.shape))


_LEAST = 1e-9  # diffusion makes a far move unlikely, never impossible


def diffusion_matrix(lengths: ArrayLike, spread: float) -> Array:
    """Where fish from the middle of each region of a line end up after a normal step. The end regions are open."""
    edges = np.concatenate([[0], np.cumsum(lengths)])
    middles = (edges[:-1] + edges[1:]) / 2
    edges = np.concatenate([[-np.inf], edges[1:-1], [np.inf]])
    shares = np.maximum(np.diff(ndtr((edges - middles[:, None]) / spread)), _LEAST)
    return shares / shares.sum(axis=1, keepdims=True)


def prior_means(data: MultistateRecaptures, settings: MultistateSettings) -> Array:
    """Mean movement by (calendar month, from, to): the identity in months without movement."""
    n = len(data.regions)
    if diffusion := settings.diffusion:
        lengths = by_region("diffusion.lengths", diffusion.lengths, data)
        place = [list(diffusion.lengths).index(region) for region in data.regions]
        along = diffusion_matrix(list(diffusion.lengths.values()), diffusion.spread * data.months_per_period**0.5)
        means = np.tile(along[np.ix_(place, place)], (12, 1, 1))
        means[np.array(diffusion.mixed_months, dtype=int) - 1] = lengths / lengths.sum()
    elif data.movement_prior is not None:
        means = data.movement_prior.copy()
    else:
        means = np.tile(0.5 * np.eye(n) + 0.5 / n, (12, 1, 1))
    if settings.movement_months is not None:
        means[~np.isin(np.arange(1, 13), settings.movement_months)] = np.eye(n)
    return means


def by_region(key: str, values: float | tuple[float, ...] | dict[str, float], data: MultistateRecaptures) -> Array:
    """A setting given as one number, a list in the regions' order, or a table by name."""
    if isinstance(values, dict) and set(values) == set(data.regions):
        return np.array([values[region] for region in data.regions])
    if isinstance(values, dict) or np.shape(values) not in ((), (len(data.regions),)):
        raise InputError(f"{key}: give one value for each region: {', '.join(data.regions)}.")
    return np.full(len(data.regions), values, dtype=float)
