"""Finding the highest peak of a one-region likelihood, on awkward tables too."""

from functools import reduce

import numpy as np

from ibmtag.estimators.multinomial import LEAST_NEVER_SEEN, multinomial, with_never_seen
from ibmtag.estimators.one_region.layout import Structure
from ibmtag.estimators.one_region.totals import likelihood_of_totals
from ibmtag.estimators.scoring import Evaluate, Optimum, maximise

TOTALS_FIRST = 100_000  # derivatives, past which a first fit to the table's totals saves time
BARRIERS = (1e-2, 1e-4, 1e-6)  # see `_ascended`
LONGEST_LINKED_STEP = 2.0  # a longer one can land where the link is flat, and never find its way back
SCATTERED_STARTS = 12
SCATTERED_DERIVATIVES = 100_000  # of all those starts together, so larger tables get fewer


def derivatives(form: Structure) -> int:
    """How many numbers one Jacobian holds."""
    layout, size = form.layout, len(form.vector.upper)
    return size * max(len(layout.rows) * layout.columns * layout.grouping.fates, size)


def likelihood(
    form: Structure, released: np.ndarray, counts: np.ndarray, barrier: float = LEAST_NEVER_SEEN
) -> Evaluate:
    """For the cohorts with tags."""
    return multinomial(lambda theta, _: form.probabilities(theta), released, counts, barrier)


def find_optimum(form: Structure, released: np.ndarray, counts: np.ndarray, thorough: bool) -> Optimum:
    """For the cohorts with tags. Scattered starts are tried too where the fit fails, and everywhere if `thorough`."""
    starts = form.starts(released, counts)
    if derivatives(form) > TOTALS_FIRST and form.layout.plain and with_never_seen(released, counts)[..., -1].all():
        totals = likelihood_of_totals(form, released, counts)
        starts = [reduce(Optimum.or_higher, (_maximised(form, totals, start) for start in starts)).theta]
    best = reduce(Optimum.or_higher, (_ascended(form, released, counts, start) for start in starts))
    tries = min(SCATTERED_STARTS, SCATTERED_DERIVATIVES // derivatives(form))
    for row in np.flatnonzero((thorough | ~best.converged) & np.isfinite(best.log_likelihood)) if tries else ():
        copies = np.full(tries, row)
        found = _ascended(form, released[copies], counts[copies], _scattered(form, starts[0][row], tries))
        highest = np.argmax(np.where(found.converged, found.log_likelihood, -np.inf))
        best.put([row], best.at([row]).or_higher(found.at([highest])))
    return best


def _ascended(form: Structure, released: np.ndarray, counts: np.ndarray, start: np.ndarray) -> Optimum:
    """If a whole cohort came back, the peak may lie on the edge where its probabilities add up to 1.

    Steps along that curved edge are tiny, so it is approached from inside, through ever lower barriers.
    """
    start = start.copy()
    rows = np.flatnonzero(((with_never_seen(released, counts)[..., -1] <= 0) & (released > 0)).any(-1))
    for barrier in BARRIERS if len(rows) else ():
        start[rows] = _maximised(form, likelihood(form, released[rows], counts[rows], barrier), start[rows]).theta
    return _maximised(form, likelihood(form, released, counts), start)


def _maximised(form: Structure, evaluate: Evaluate, start: np.ndarray) -> Optimum:
    lower, upper = form.vector.lower, form.vector.upper
    return maximise(evaluate, start, lower, upper, longest=np.where(lower < 0, LONGEST_LINKED_STEP, np.inf))


def _scattered(form: Structure, start: np.ndarray, count: int) -> np.ndarray:
    """Possible values around `start`, the same every time."""
    rng = np.random.default_rng(0)
    moves = rng.normal(size=(count, len(start))) * np.linspace(0.5, 2.5, count)[:, None]
    for _ in range(10):
        moved = np.where(form.vector.lower < 0, start + moves, np.maximum(start, 1e-3) * np.exp(moves))
        theta = np.minimum(moved, 0.99 * form.vector.upper)
        moves[form.probabilities(theta).sum(-1).max(-1) >= 1] /= 2
    return theta
