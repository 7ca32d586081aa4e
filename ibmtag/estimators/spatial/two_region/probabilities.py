"""Lauretta's cell probabilities, as a recursion over any number of periods."""

import numpy as np

# Where each quantity stands in the last axis of `values`; pairs are by region (of origin, for migration).
NATURAL, CATCHABILITY, HANDLING, SHEDDING = slice(0, 1), slice(1, 3), slice(3, 4), slice(4, 5)
MIGRATION, REPORTING = slice(5, 7), slice(7, 9)
N_VALUES = 9


def capture_probabilities(
    values: np.ndarray, effort: np.ndarray, n_cohorts: int, period: float, delay: float
) -> np.ndarray:
    """The chance of being caught with the tag on, reported or not: (..., cohort, origin, period, region).

    A fish that has moved never moves back. `values` may be complex.
    """
    escape = np.exp(-values[..., None, CATCHABILITY] * effort)
    n_periods = escape.shape[-2]
    caught = np.zeros((*escape.shape[:-2], n_cohorts, 2, n_periods, 2), escape.dtype)

    natural, migration = values[..., None, NATURAL], values[..., None, MIGRATION]
    tagged = (1 - values[..., None, HANDLING]) * (1 - values[..., None, SHEDDING]) * np.exp(-natural * delay)
    survive, stay, stay_at_first = np.exp(-natural * period), np.exp(-migration * period), np.exp(-migration * delay)
    home, away = tagged * stay_at_first, tagged * (1 - stay_at_first)  # (..., cohort, origin) as fishing begins
    for age in range(n_periods):
        cohorts = np.arange(min(n_cohorts, n_periods - age))
        here = escape[..., age : age + len(cohorts), :]
        home, away, there = home[..., : len(cohorts), :], away[..., : len(cohorts), :], here[..., ::-1]
        cell = (cohorts[:, None], [0, 1], cohorts[:, None] + age)
        caught[..., *cell, [0, 1]] = home * (1 - here)
        caught[..., *cell, [1, 0]] = away * (1 - there)
        home, away = home * here * survive, away * there * survive
        home, away = home * stay, away + home * (1 - stay)
    return caught


def reported(values: np.ndarray, caught: np.ndarray) -> np.ndarray:
    return caught * values[..., None, None, None, REPORTING]


def popup_probabilities(values: np.ndarray, duration: float) -> np.ndarray:
    """The chance of having left each region when the tag pops up."""
    return 1 - np.exp(-values[..., MIGRATION] * duration)


def holding_probabilities(values: np.ndarray) -> np.ndarray:
    """The chances that a held fish dies, and that it lives and sheds its tag."""
    return np.concatenate([values[..., HANDLING], (1 - values[..., HANDLING]) * values[..., SHEDDING]], axis=-1)
