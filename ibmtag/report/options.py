"""The best design of a run and what could be done instead, as the verdict's sentences and its picture share them."""

import math
from typing import NamedTuple

import pandas as pd

from ibmtag.analysis.analyse import RANKED_BY
from ibmtag.analysis.comparison import REGION
from ibmtag.analysis.remedies import MIXING
from ibmtag.analysis.results import Results
from ibmtag.common import scores
from ibmtag.report.selection import leading_design, leading_model, ranked_designs, where
from ibmtag.study.sites import IDEAL

SIMULATOR = "simulator"  # how the labels of the fitted simulator begin


class Outcome(NamedTuple):
    """The errors of one design and model against the region's fish. `total` is NaN if no data sets were drawn."""

    design: str
    model: str
    bias: float
    total: float
    median: float
    coverage: float
    periods: int

    @property
    def judged(self) -> float:
        """What is set against the tolerated error."""
        return self.total if math.isfinite(self.total) else self.bias


def outcomes(results: Results, parameter: str = RANKED_BY, **labels: str | list[str]) -> list[Outcome]:
    """Those that have an estimate."""
    rows = where(results.tables["summary"], reference=REGION, parameter=parameter, **labels).dropna(subset="rms_error")
    columns = ["design", "model", "rms_error", "rms_relative_rmse", "median_error", "coverage", "periods"]
    return [Outcome(*row) for row in rows.reindex(columns=columns).itertuples(index=False)]


def outcome(results: Results, design: str, parameter: str = RANKED_BY) -> Outcome | None:
    """Under the model that ranks the designs."""
    return next(iter(outcomes(results, parameter, design=design, model=leading_model(results))), None)


def least_total(results: Results) -> Outcome | None:
    """Designs are ranked by bias, so another with more tags may do better in practice, if it has as many periods."""
    best = outcome(results, leading_design(results))
    if best is None:
        return None
    rivals = outcomes(results, model=best.model)
    rivals = [one for one in rivals if one.design != IDEAL and one.periods >= best.periods and one.total < best.total]
    return min(rivals, key=lambda one: one.total, default=best)


def all_sites(results: Results) -> str:
    designs = ranked_designs(results)
    return str(designs.design.iloc[designs.sites.argmax()])


def remedies(results: Results, remedy: str) -> pd.DataFrame:
    """The least bias first. Results that were stored before these were measured have none."""
    rows = results.tables.get("remedies")
    return pd.DataFrame() if rows is None else where(rows, remedy=remedy).sort_values("rms_error", kind="stable")


def best_mixing(results: Results) -> pd.Series | None:
    return next((row for _, row in remedies(results, MIXING).iterrows()), None)


def simulator_fits(results: Results) -> list[Outcome]:
    """To the tags of one design: all sites together if they were fitted, and else the best that was."""
    fits = [one for one in outcomes(results) if one.model.startswith(SIMULATOR)]
    fitted = {one.design for one in fits}
    design = next((name for name in (all_sites(results), *ranked_designs(results).design) if name in fitted), None)
    return [one for one in fits if one.design == design]


def worst_scenario(results: Results) -> tuple[str, float, float] | None:
    """Where the simulator does worst on tags that it did not make: the scenario, its bias, and the usual model's."""
    if "simulator_trials" not in results.tables or not (fits := simulator_fits(results)):
        return None
    rows = where(results.tables["simulator_trials"], design=fits[0].design, parameter=RANKED_BY)
    errors = rows[~rows.own_parameters].groupby(["scenario", "model"]).relative_error
    bias = errors.agg(lambda error: scores.rms(error.to_numpy())).astype(float).unstack()
    if fits[0].model not in bias or bias[fits[0].model].isna().all():
        return None
    scenario = bias[fits[0].model].idxmax()
    return str(scenario), bias.loc[scenario, fits[0].model], bias.loc[scenario].get(leading_model(results), math.nan)
