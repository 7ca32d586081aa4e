"""A quick first fit for large tables.

Mixed fish fare alike whatever their cohort, so the likelihood depends on their cells only through the totals of rows
and columns. Those are few where cells are many. The fit to the cells starts from here and has the last word.
"""

import numpy as np
from scipy.special import xlogy

from ibmtag.estimators.multinomial import LEAST_EXPECTED_IN_EMPTY_CELL, complex_step, with_never_seen
from ibmtag.estimators.one_region.layout import Structure, returned_later
from ibmtag.estimators.scoring import Evaluate


def likelihood_of_totals(form: Structure, released: np.ndarray, counts: np.ndarray) -> Evaluate:
    """For the cohorts with tags. It has the factors that the closed form lists."""
    layout = form.layout
    lag, lags = layout.lag[layout.rows], layout.unmixed_columns
    entry = np.minimum(layout.rows * layout.parts + lags, layout.columns)
    column, inside = layout.unmixed_cells
    mixed = counts * (lag >= lags)
    own = counts[:, np.arange(len(lag))[:, None], column] * inside
    later = returned_later(mixed, lag >= lags)
    seen = _side_by_side(released, own, mixed.sum(-1), mixed.sum(1)[:, :-1], later)

    def chances(theta: np.ndarray) -> np.ndarray:
        (cells, survivors), (recovered, alive) = form.before_mixing(theta), form.once_mixed(theta)
        ever = _ever_recovered(recovered, alive)
        hazard = recovered[..., :-1] / np.where(ever.real > 1e-30, ever, 1)[..., :-2]
        return _side_by_side(1.0, cells * inside, survivors * ever[..., entry], hazard, 1 - hazard)

    def trials(theta: np.ndarray, tags: np.ndarray) -> np.ndarray:
        """The tags expected to be exposed to each chance."""
        recovered, alive = form.once_mixed(theta)
        at_large = (tags * form.before_mixing(theta)[1]) @ (entry[:, None] == np.arange(layout.columns))
        for j in range(1, layout.columns):
            at_large[:, j] += at_large[:, j - 1] * alive[:, j - 1]
        to_come = (at_large * _ever_recovered(recovered, alive)[:, :-1])[:, :-1]
        return np.hstack([np.repeat(tags, lags + 2, axis=1), to_come, to_come])

    def evaluate(theta: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        (chance, slopes), exposed = complex_step(chances, theta), trials(theta, released[rows])
        weights = exposed**2 / np.maximum(exposed * chance, LEAST_EXPECTED_IN_EMPTY_CELL)
        log_likelihood = np.where((chance < 0).any(-1), -np.inf, xlogy(seen[rows], chance).sum(-1))
        score = slopes @ (seen[rows] / np.maximum(chance, 1e-300))[..., None]
        return log_likelihood, score[..., 0], (slopes * weights[:, None]) @ slopes.swapaxes(1, 2)

    return evaluate


def _side_by_side(total: np.ndarray | float, own: np.ndarray, returned: np.ndarray, *columns: np.ndarray) -> np.ndarray:
    """Each cohort's unmixed cells, later returns and rest, then what belongs to the columns, along one axis."""
    cohorts = with_never_seen(total, np.concatenate([own, returned[..., None]], axis=-1))
    return np.concatenate([cohorts.reshape(*cohorts.shape[:-2], -1), *columns], axis=-1)


def _ever_recovered(recovered: np.ndarray, alive: np.ndarray) -> np.ndarray:
    """For a mixed fish alive at the start of each column, and at the end of the last."""
    ever = [np.zeros_like(recovered[..., 0])]
    for column in reversed(range(recovered.shape[-1])):
        ever.append(recovered[..., column] + alive[..., column] * ever[-1])
    return np.stack(ever[::-1], axis=-1)
