"""Monte Carlo replicates fitted as a batch, against a loop of scipy.optimize.minimize over the same likelihood.

    python benchmarks/power.py

Both run on one thread, from the same starting values, on the same simulated tables. The batch also works out
standard errors, which the loop does not.
"""

import time

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from ibmtag.estimators.multinomial import log_likelihood
from ibmtag.estimators.one_region.batch import fit_batch, structure
from ibmtag.estimators.one_region.layout import Layout
from ibmtag.estimators.one_region.model import OneRegion
from ibmtag.estimators.one_region.truth import OneRegionTruth

MODELS = ("brownie1", "brownie0p", "brownie2", "brownie3", "rates,reporting=1", "rates,mixing=0.5,reporting=1")
BATCH, LOOP = 3000, 60
TRUTH = OneRegionTruth(
    model="rates", released=(1000,) * 3, periods=4, parts=2, F=(0.2, 0.3, 0.25, 0.45), M=(0.2,), mixing=0.5,
    F_star=(0.15, 0.225, 0.1875),
)  # fmt: skip


def scipy_loop(released: np.ndarray, counts: np.ndarray, model: OneRegion) -> np.ndarray:
    """The greatest log-likelihood of each table, by L-BFGS-B, which is what scipy picks for bounded problems."""
    form = structure(Layout.of(model, TRUTH.expected()))
    (starts,) = form.starts(np.tile(released, (len(counts), 1)), counts)
    bounds = [(1e-9, upper) for upper in form.vector.upper]

    def objective(theta: np.ndarray, table: np.ndarray) -> float:
        return min(-float(log_likelihood(released, table, form.probabilities(theta))), 1e5)

    return -np.array([minimize(objective, *pair, bounds=bounds).fun for pair in zip(starts, counts, strict=True)])


def main() -> None:
    released, counts, parts = TRUTH.draw(np.random.default_rng(1), BATCH)
    print(f"{'model':30}{'batch fits/s':>14}{'scipy fits/s':>14}{'ratio':>8}   scipy's log-likelihood less the batch's")
    for name in MODELS:
        model = OneRegion.model_validate(name)
        began = time.perf_counter()
        fits = fit_batch(released, counts, model, parts)
        between = time.perf_counter()
        looped = scipy_loop(released, counts[:LOOP], model)
        batch_rate, loop_rate = BATCH / (between - began), LOOP / (time.perf_counter() - between)
        gap = looped - fits.log_likelihood[:LOOP]
        print(
            f"{name:30}{batch_rate:14,.0f}{loop_rate:14.1f}{batch_rate / loop_rate:8.0f}"
            f"   median {np.median(gap):.0e}, at most {gap.max():.0e}; {np.sum(~fits.converged)} batch fits failed"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
