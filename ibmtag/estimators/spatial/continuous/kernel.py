"""The probability of passing unobserved between two times, and its exact gradient. Arrays in, arrays out.

A gap is a head (to the end of its first period), whole periods, and a tail. Each distinct piece of a period needs
one matrix exponential, and each gap a few products, so the cost follows distinct dates and recaptures.
The exponential is the uniformisation series, whose terms are all positive: it needs no eigenvectors, which do not
exist when, say, movement is one-way and the regions' total rates are equal.
"""

import numba
import numpy as np

from ibmtag.common.cache import kept_on_disk

_TERMS = 11
_REACH = 0.125  # expected jumps in one stride; _REACH ** _TERMS / _TERMS! is below rounding error

_Series = tuple[float, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]

_compiled = numba.njit(nogil=True, error_model="numpy")


@_compiled
def _add_product(left: np.ndarray, right: np.ndarray, total: np.ndarray) -> None:
    size = len(left)
    for i in range(size):
        for k in range(size):
            for j in range(size):
                total[i, j] += left[i, k] * right[k, j]


@_compiled
def _pull_back(
    left: np.ndarray, right: np.ndarray, d_total: np.ndarray, d_left: np.ndarray, d_right: np.ndarray
) -> None:
    """The reverse of `_add_product`: hand the gradient of a product to its factors."""
    size = len(left)
    for i in range(size):
        for k in range(size):
            for j in range(size):
                d_left[i, k] += d_total[i, j] * right[k, j]
                d_right[k, j] += left[i, k] * d_total[i, j]


@_compiled
def _powers(matrix: np.ndarray, count: int) -> np.ndarray:
    powers = np.zeros((count, len(matrix), len(matrix)))
    for i in range(len(matrix)):
        powers[0, i, i] = 1.0
    for k in range(1, count):
        _add_product(powers[k - 1], matrix, powers[k])
    return powers


@_compiled
def _series(generator: np.ndarray, durations: np.ndarray) -> _Series:
    """Each duration as whole strides and a rest. The stride's own exponential comes after those of the rests."""
    size, count = len(generator), len(durations)
    rate = 1e-6
    for i in range(size):
        rate = max(rate, -generator[i, i])
    jump = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            jump[i, j] = generator[i, j] / rate + (i == j)
    jumps = _powers(jump, _TERMS)

    wholes, expected = np.empty(count, np.int64), np.full(count + 1, _REACH)
    for piece in range(count):
        wholes[piece] = int(rate * durations[piece] / _REACH)
        expected[piece] = rate * durations[piece] - wholes[piece] * _REACH
    weights = np.empty((_TERMS, count + 1))  # Poisson probabilities of each number of jumps
    for piece in range(count + 1):
        weights[0, piece] = np.exp(-expected[piece])
    for k in range(1, _TERMS):
        for piece in range(count + 1):
            weights[k, piece] = weights[k - 1, piece] * expected[piece] * (1 / k)
    rests = np.dot(weights.T, jumps.reshape(_TERMS, size * size)).reshape(count + 1, size, size)
    return rate, jumps, weights, rests, wholes, _powers(rests[count], wholes[-1] + 1)


@_compiled
def _add_exponentials(generator: np.ndarray, durations: np.ndarray, pieces: np.ndarray) -> None:
    """Add expm(generator * duration) to each piece. Durations ascend."""
    _, _, _, rests, wholes, strides = _series(generator, durations)
    size = len(generator)
    for piece in range(len(durations)):  # not by `_add_product`: its three views would cost more than the product
        whole = wholes[piece]
        for i in range(size):
            for j in range(size):
                total = 0.0
                for k in range(size):
                    total += strides[whole, i, k] * rests[piece, k, j]
                pieces[piece, i, j] += total


add_exponentials = kept_on_disk(_add_exponentials)


@_compiled
def _pull_back_exponentials(
    generator: np.ndarray, durations: np.ndarray, d_pieces: np.ndarray, d_generator: np.ndarray
) -> None:
    rate, jumps, weights, rests, wholes, strides = _series(generator, durations)
    size, count = len(generator), len(durations)
    d_rests, d_strides = np.zeros_like(rests), np.zeros_like(strides)
    for piece in range(count):
        whole = wholes[piece]
        for i in range(size):
            for j in range(size):
                slope = d_pieces[piece, i, j]
                if slope:  # most gaps use one entry of their piece
                    for k in range(size):
                        d_strides[whole, i, k] += slope * rests[piece, k, j]
                        d_rests[piece, k, j] += strides[whole, i, k] * slope
    for k in range(len(strides) - 1, 0, -1):
        _pull_back(strides[k - 1], rests[count], d_strides[k], d_strides[k - 1], d_rests[count])
    d_jumps = np.dot(weights, d_rests.reshape(count + 1, size * size)).reshape(_TERMS, size, size)
    d_jump = np.zeros_like(generator)
    for k in range(_TERMS - 1, 0, -1):
        _pull_back(jumps[k - 1], jumps[1], d_jumps[k], d_jumps[k - 1], d_jump)
    for i in range(size):
        for j in range(size):
            d_generator[i, j] = d_jump[i, j] / rate


@_compiled
def _add_gaps(
    gaps: np.ndarray,
    counts: np.ndarray,
    ends: np.ndarray,
    pieces: np.ndarray,
    between: np.ndarray,
    d_pieces: np.ndarray,
    d_between: np.ndarray,
) -> float:
    size = ends.shape[1]
    ahead, behind = np.empty(size), np.empty(size)
    total = 0.0
    for gap in range(len(gaps)):
        origin, end, first, last = gaps[gap, 0], gaps[gap, 1], gaps[gap, 2], gaps[gap, 3]
        head, tail = gaps[gap, 4], gaps[gap, 5]
        probability = 0.0
        for i in range(size):
            ahead[i] = behind[i] = 0.0
            for j in range(size):
                ahead[i] += pieces[head, origin, j] * between[first, last, j, i]
                behind[i] += pieces[tail, i, j] * ends[end, j]
            probability += ahead[i] * behind[i]
        total += counts[gap] * np.log(probability)
        weight = counts[gap] / probability
        for i in range(size):
            for j in range(size):
                d_pieces[head, origin, i] += weight * between[first, last, i, j] * behind[j]
                d_between[first, last, i, j] += weight * pieces[head, origin, i] * behind[j]
                d_pieces[tail, i, j] += weight * ahead[i] * ends[end, j]
    return total


@kept_on_disk
@_compiled
def gap_log_likelihood(
    generators: np.ndarray,
    sets: np.ndarray,
    ends: np.ndarray,
    durations: np.ndarray,
    piece_bounds: np.ndarray,
    gaps: np.ndarray,
    counts: np.ndarray,
    gap_bounds: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Log-likelihood of the gaps of data set `sets[row]` under `generators[row]`, and its gradient.

    `generators` is (rows, periods, states, states). A row of `gaps` holds the first state, the row of `ends` that
    marks the states it may end in, its first and last period, and its head and tail piece within its data set.
    The pieces of set s and period p are `durations[piece_bounds[s * periods + p] :]` up to the next bound, and the
    last of them is the whole period.
    """
    n_rows, n_periods, size, _ = generators.shape
    totals, d_generators = np.zeros(n_rows), np.zeros_like(generators)
    for row in range(n_rows):
        first_gap, last_gap = gap_bounds[sets[row]], gap_bounds[sets[row] + 1]
        if first_gap == last_gap:
            continue
        bounds = piece_bounds[sets[row] * n_periods : (sets[row] + 1) * n_periods + 1]
        base = bounds[0]
        pieces = np.zeros((bounds[-1] - base, size, size))
        for p in range(n_periods):
            _add_exponentials(generators[row, p], durations[bounds[p] : bounds[p + 1]], pieces[bounds[p] - base :])
        between = np.zeros((n_periods, n_periods, size, size))  # the whole periods strictly between two
        for a in range(n_periods):
            for b in range(a, n_periods):
                if b > a + 1:
                    _add_product(between[a, b - 1], pieces[bounds[b] - base - 1], between[a, b])
                else:
                    for i in range(size):
                        between[a, b, i, i] = 1.0
        d_pieces, d_between = np.zeros_like(pieces), np.zeros_like(between)
        totals[row] = _add_gaps(
            gaps[first_gap:last_gap], counts[first_gap:last_gap], ends, pieces, between, d_pieces, d_between
        )
        for a in range(n_periods):
            for b in range(n_periods - 1, a + 1, -1):
                whole = bounds[b] - base - 1
                _pull_back(between[a, b - 1], pieces[whole], d_between[a, b], d_between[a, b - 1], d_pieces[whole])
        for p in range(n_periods):
            lengths = durations[bounds[p] : bounds[p + 1]]
            _pull_back_exponentials(generators[row, p], lengths, d_pieces[bounds[p] - base :], d_generators[row, p])
    return totals, d_generators
