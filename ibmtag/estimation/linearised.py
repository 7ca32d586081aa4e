"""The expected counts near one trial, and their derivatives, from each half of the particles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ibmtag.common.scores import ratio, sums_by
from ibmtag.estimation.observed import Observed
from ibmtag.estimation.parameters import FreeParameter
from ibmtag.estimation.sample import Floats
from ibmtag.simulation.running.sums import Sums

NEGLIGIBLE = 1e-5  # expected recaptures in a cell that has none


class Linearised(NamedTuple):
    """The derivatives of half h by the parameters and then the effects are `slopes[h] @ chain`.

    Both factors are sparse, where their product would not be: one period's catchability acts on all later cells.
    """

    counts: Floats
    rows: NDArray[np.intp]
    expected: Floats  # (half, cell)
    slopes: tuple[sparse.csr_array, ...]
    chain: sparse.csr_array
    moves: NDArray[np.bool_]  # whether each unknown was differentiated by new paths

    @property
    def lump(self) -> float:
        """The recaptures that one particle typically adds to a cell. A cell that expects fewer is poorly known."""
        first, second = self.expected
        return max(float(((first - second) ** 2).sum() / (first + second).sum()), 1e-3)


def linearise(
    observed: Observed,
    parameters: Sequence[FreeParameter],
    centre: Sums,
    differences: Sequence[tuple[Sums, Sums, float]],
    by_period: bool,
) -> Linearised:
    """`differences` are the simulations above and below the centre for each parameter of the paths, and the step."""
    keys = np.unique(np.concatenate([centre.keys, *(sums.keys for pair in differences for sums in pair[:2])]))
    arranged = observed.arrange(keys)

    def spread(sums: Sums) -> Floats:
        values = np.zeros((len(keys), *sums.values.shape[1:]))
        values[np.searchsorted(keys, sums.keys)] = sums.values
        return values

    def expect(sums: Sums) -> Floats:
        return np.array([arranged.expected(half) for half in spread(sums)[..., 0].T])

    expected = expect(centre)
    by_path = np.zeros((2, len(arranged.keys), len(differences)))
    for n, (above, below, step) in enumerate(differences):
        by_path[..., n] = (expect(above) - expect(below)) / (2 * step)
    by_weight, chain = _weights(observed, parameters, keys, spread(centre), by_period)
    moves = np.zeros(chain.shape[1], bool)
    moves[: len(parameters)] = [parameter.hazard is None for parameter in parameters]
    kept = np.flatnonzero(arranged.counts + (expected + np.abs(by_path).sum(axis=2)).sum(axis=0) > NEGLIGIBLE)
    slopes = tuple(
        sparse.hstack([arranged.adder[kept] @ weights, sparse.csr_array(paths[kept])], format="csr")
        for weights, paths in zip(by_weight, by_path, strict=True)
    )
    chain = sparse.vstack([chain, sparse.eye_array(len(moves), format="csr")[moves]], format="csr")
    rows = observed.cells.indices(arranged.keys[kept])[0]
    return Linearised(arranged.counts[kept], rows, expected[:, kept], slopes, chain, moves)


def _weights(
    observed: Observed, parameters: Sequence[FreeParameter], keys: NDArray[np.int64], sums: Floats, by_period: bool
) -> tuple[list[sparse.csr_array], sparse.csr_array]:
    """Catchability and M change no path. Their columns are the catch of each fleet and period, then earlier deaths."""
    if observed.movement_only:
        return [sparse.csr_array((len(keys), 0))] * 2, sparse.csr_array((0, len(parameters)))
    periods, _, fleets = observed.cells.unknown
    row, period, _, fleet = observed.cells.indices(keys)
    pairs, pair = np.unique(row * periods + period, return_inverse=True)
    causes = np.arange(fleets + 1)
    columns = np.column_stack([fleet * periods + period, fleets * periods + causes * len(pairs) + pair[:, None]])
    cause_of = np.concatenate([np.repeat(causes[:-1], periods), np.repeat(causes, len(pairs))])
    places = np.repeat(np.arange(len(keys)), fleets + 2), columns.ravel()
    signs = np.append(1, -np.ones(fleets + 1))
    halves = [sparse.csr_array(((sums[:, h] * signs).ravel(), places), (len(keys), len(cause_of))) for h in (0, 1)]
    scaled = [-1 if parameter.hazard is None else parameter.hazard for parameter in parameters]
    chain = sparse.csr_array((cause_of[:, None] == scaled).astype(float))
    if by_period:
        totals = np.zeros((len(pairs), fleets, fleets + 2))
        np.add.at(totals, (pair, fleet), sums.sum(axis=1))
        natural = sparse.csr_array((len(pairs), fleets * periods))
        effects = sparse.vstack([sparse.eye_array(fleets * periods), _shares_of_past(pairs, totals, periods), natural])
        chain = sparse.hstack([chain, effects], format="csr")
    return halves, chain


def _shares_of_past(pairs: NDArray[np.intp], totals: Floats, periods: int) -> sparse.csr_array:
    """The share of each period in the fishing that a row's tags have met so far, taken to be alike in all zones."""
    whole = totals.sum(axis=1)
    met = np.nan_to_num(ratio(whole[:, 1:].sum(axis=1), whole[:, 0]))
    rates = totals[..., 0] * np.exp(np.minimum(met, 50))[:, None]  # catch over survival
    row, period = np.divmod(pairs, periods)
    first = np.searchsorted(row, row)
    lengths = np.arange(len(pairs)) - first + 1
    now = np.repeat(np.arange(len(pairs)), lengths)
    then = np.arange(len(now)) - (np.cumsum(lengths) - lengths)[now] + first[now]
    blocks = []
    for rate in rates.T:
        parts = rate[then] * np.where(then == now, 0.5, 1)
        shares = np.nan_to_num(ratio(parts, sums_by(now, parts)[now]))
        blocks.append(sparse.csr_array((shares, (now, period[then])), (len(pairs), periods)))
    return sparse.block_diag(blocks, format="csr")
