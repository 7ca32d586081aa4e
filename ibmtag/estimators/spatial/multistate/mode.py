"""The posterior mode, by Fisher scoring from several starts, and the curvature there."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ibmtag.estimators.scoring import maximise
from ibmtag.estimators.spatial.multistate.data import Array
from ibmtag.estimators.spatial.multistate.posterior import Posterior

SAME_MODE = 1.0  # searches that end closer than this in the objective count as one mode
_ROUGH, _FINE = 5e-2, 1e-7  # twice the fall in the objective that is still to come


class Mode(NamedTuple):
    x: Array
    objective: float
    converged: bool


def find_modes(posterior: Posterior, starts: int, seed: int) -> list[Mode]:
    """Where each start ends, best first. Movement can explain the same recaptures in several ways, each a mode."""
    parameters, rng = posterior.parameters, np.random.default_rng(seed)
    odds = parameters.odds[parameters.odds >= 0]
    points = np.tile(parameters.start(), (starts, 1))
    points[1::2, odds] -= 2  # every other start has fish that mostly stay
    points[2:] += rng.normal(size=points[2:].shape)
    ends = [optimise(posterior, x, _ROUGH) for x in points]
    # A rough search can stop on a shelf, which must pass neither for another mode nor for a worse one.
    least = min(end.objective for end in ends)
    ends = [optimise(posterior, end.x, _ROUGH / 100) if SAME_MODE < end.objective - least < 10 else end for end in ends]
    best, *others = sorted(ends, key=lambda end: end.objective)
    return [optimise(posterior, best.x), *others]


def optimise(posterior: Posterior, x: Array, tolerance: float = _FINE) -> Mode:
    def evaluate(points: Array, rows: np.ndarray) -> tuple[Array, Array, Array]:
        gradient, information = score(posterior, points[0])
        # Rates are exponentials, whose slope is also curvature. The term shortens wild steps and vanishes at the mode.
        return -posterior.objective(points), -gradient[None], (information + np.diag(abs(gradient) / 2))[None]

    optimum = maximise(evaluate, x[None], tolerance=tolerance)
    return Mode(optimum.theta[0], -float(optimum.log_likelihood[0]), bool(optimum.converged[0]))


def score(posterior: Posterior, x: Array) -> tuple[Array, Array]:
    """The objective's gradient and expected curvature."""
    gradient, scaled = _gradient(posterior, x)
    return gradient, scaled @ scaled.T + posterior.parameters.information(x)


def hessian(posterior: Posterior, x: Array, step: float = 1e-5) -> Array:
    """Differences of the exact gradient. Symmetry saves half."""
    gradient, upper = _gradient(posterior, x)[0], np.zeros((len(x), len(x)))
    for i, shift in enumerate(step * np.eye(len(x))):
        upper[i, i:] = (_gradient(posterior, x + shift, first=i)[0] - gradient[i:]) / step
    return upper + np.triu(upper, 1).T


def _gradient(posterior: Posterior, x: Array, first: int = 0) -> tuple[Array, Array]:
    """The gradient from element `first` on, and the slopes of the expected counts in units of their SD."""
    expected = posterior.expected(x)
    sd = np.sqrt(np.maximum(posterior.variance(expected), 1e-200))
    scaled = slopes(posterior.expected, x, first) / sd
    return slopes(posterior.parameters.penalty, x, first) - scaled @ ((posterior.observed - expected) / sd), scaled


def slopes(function: Callable, x: Array, first: int = 0, block: int = 32) -> Array:
    """Complex-step derivatives by (parameter, ...). A block of parameters at a time stays in the cache."""
    points = (x + 1e-30j * np.eye(len(x)))[first:]
    return np.concatenate([function(points[i : i + block]).imag for i in range(0, len(points), block)]) * 1e30


def sensitivity_table(base: Posterior, mode: Mode) -> pd.DataFrame:
    """A row for each refit, which starts from `mode`. Means are over regions and seasons (q) or years (F)."""
    rates = base.parameters.rates(mode.x)
    rows = []
    for change, posterior in [("none", base), *_variants(base, float(rates.natural))]:
        refit = optimise(
            posterior, mode.x[len(mode.x) - posterior.parameters.size :], 1e-5
        )  # a fixed M drops the first
        changed = posterior.parameters.rates(refit.x)
        values = (
            posterior.quantities.values(changed) if refit.converged else np.full(len(base.quantities.names), np.nan)
        )
        means = {name: values[base.quantities.families == name].mean() for name in ("M_yearly", "q", "F_yearly")}
        moved = abs(changed.movement - rates.movement).max() if refit.converged else np.nan
        rows.append({"change": change, **means, "largest_move_change": moved})
    table = pd.DataFrame(rows)
    for name in ("M_yearly", "q", "F_yearly"):
        table.insert(table.columns.get_loc(name) + 1, f"{name[0]}_percent", 100 * (table[name] / table[name][0] - 1))
    return table.rename(columns={"q": "mean_q", "F_yearly": "mean_F_yearly"})


def _variants(base: Posterior, natural: float) -> Iterator[tuple[str, Posterior]]:
    """The changes of Liljestrand's table 1.4, as factors, and two to the efficiencies."""
    data, settings = base.data, base.settings.model_copy(update={"efficiency": None})

    def changed(**keys: object) -> Posterior:
        return Posterior(data, settings.model_copy(update=keys))

    factors = {
        "prior_weight": (0.5, 2),
        "catchability_sd": (0.5, 2),
        "dispersion": (0.4, 1.6) if base.dispersion else (),
    }
    for key in factors:
        for value in getattr(settings, key) * np.array(factors[key]):
            yield f"{key} = {value:.3g}", changed(**{key: value})
    if diffusion := settings.diffusion:
        for spread in diffusion.spread * np.array([5 / 6, 7 / 6]):
            yield f"spread = {spread:.3g}", changed(diffusion=diffusion.model_copy(update={"spread": spread}))
    yield f"M = {0.7 * natural:.3g}", changed(M=0.7 * natural)
    for factor in (0.8, 1.2):
        efficiency = np.minimum(data.efficiency * factor, 1)
        yield f"efficiency x {factor}", Posterior(replace(data, efficiency=efficiency), settings)
