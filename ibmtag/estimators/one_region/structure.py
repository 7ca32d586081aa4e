"""What the fitter needs to know of a one-region model."""

from typing import Any, Protocol

import numpy as np

from ibmtag.estimators.estimates import Parameter
from ibmtag.estimators.one_region.layout import Layout


class Structure(Protocol):
    """`probabilities` and `report` are analytic in theta (..., n) and broadcast over its leading axes."""

    layout: Layout
    parameters: tuple[Parameter, ...]
    upper: np.ndarray  # every lower bound is 0

    def probabilities(self, theta: Any) -> Any:
        """(..., cohorts with tags, columns)"""

    def before_mixing(self, theta: Any) -> tuple[Any, Any]:
        """The probabilities of the layout's `unmixed_cells`, and the share of each cohort alive after them."""

    def once_mixed(self, theta: Any) -> tuple[Any, Any]:
        """(..., columns) twice: the factors of a mixed fish's chances for recovery in a column, and for passing it."""

    def report(self, theta: Any) -> Any:
        """(..., parameters)"""

    def starts(self, released: np.ndarray, counts: np.ndarray) -> list[np.ndarray]:
        """First values (b, n) from the cohorts with tags: several sets where the likelihood may have several peaks."""


def rough_survival(counts: np.ndarray, periods_at_liberty: np.ndarray) -> np.ndarray:
    """Survival from the mean time to recapture, as if that were geometric."""
    mean = (counts * periods_at_liberty).sum((-1, -2)) / np.maximum(counts.sum((-1, -2)), 1e-300)
    return np.clip(1.3 * mean / (1 + mean), 0.2, 0.95)


def before(xp: Any, factors: Any) -> Any:
    """Along the last axis, the product of all earlier factors."""
    return xp.concat([xp.ones_like(factors[..., :1]), xp.cumprod(factors[..., :-1], axis=-1)], axis=-1)
