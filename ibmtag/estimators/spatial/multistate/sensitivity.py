"""How the estimates change with each prior and constant that the model takes as known."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ibmtag.estimators.spatial.multistate.mode import Mode, optimise
from ibmtag.estimators.spatial.multistate.posterior import Posterior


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
