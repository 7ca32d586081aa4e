"""Fit half of the SSAP's releases, and predict the other half's recaptures in each month.

    python experiments/ssap_prediction.py

Releases are dealt to the halves in turn, in order of date, and each half predicts the other. The simulator has the
defaults of `ibmtag estimate`. Beside it stands `rates`, with well-mixed tags and an F for each month.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import kl_div

import ibmtag
from ibmtag.estimation.fitting import expect, fit_simulator, tag_sample
from ibmtag.estimation.goodness import in_time, misplaced
from ibmtag.estimation.observed import Observed, observe
from ibmtag.estimation.parameters import free_parameters
from ibmtag.estimation.tables import parameter_table, pooled_rates
from ibmtag.estimation.trials import Execution, open_trials
from ibmtag.estimators.registry import parse_model
from ibmtag.simulation.planning.programme import place_programme

STUDY = Path(__file__).parents[1] / "examples" / "ssap" / "study.toml"


def well_mixed(seen: Observed, unseen: Observed, study: ibmtag.Study) -> np.ndarray:
    """Before its own first release the model has no rates, and predicts nothing."""
    rates = pooled_rates(parse_model("rates", reporting=1), seen, study.time)
    fishing = np.nan_to_num(rates["F"].estimate)
    total, alive, recaptures = fishing + np.nanmean(rates["M"].estimate), 0.0, []
    for released, own, both in zip(unseen.released, fishing, total, strict=True):
        recaptures.append((alive + released) * own / both * -np.expm1(-both))
        alive = (alive + released) * np.exp(-both)
    return np.array(recaptures)


def scores(observed: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    return {
        "observed": observed.sum(),
        "predicted": predicted.sum(),
        "RMS error by month": np.sqrt(np.mean((observed - predicted) ** 2)),
        "share in the wrong month": misplaced(pd.DataFrame({"observed": observed, "expected": predicted}))[0],
        # Half a tag keeps a month that is predicted to be empty from deciding the score.
        "Poisson deviance": 2 * kl_div(observed, np.maximum(predicted, 0.5)).sum(),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", ibmtag.IbmtagWarning)
    study = ibmtag.load_study(STUDY)
    fields = ibmtag.open_fields(study)
    programme, parameters = place_programme(study, fields), free_parameters(study, fields)
    turn = programme.releases["time"].rank(method="first") % 2
    halves = [observe(programme.with_releases(turn == half), study, fields)[0] for half in (1, 0)]
    rows = {}
    with open_trials(study, parameters, Execution()) as trials:
        for number, (seen, unseen) in enumerate((halves, halves[::-1]), 1):
            fit = fit_simulator(trials, seen, tag_sample(seen, study, fields))
            print(f"Half {number}:\n{parameter_table(parameters, fit).iloc[:, :5].to_string(index=False)}\n")
            (sums,) = expect(trials, "", unseen, [fit.trial], tag_sample(unseen, study, fields))
            months = in_time(unseen, sums, study.time.edges)["recaptures_by_period"]
            for model, predicted in ("simulator", months["expected"]), ("rates", well_mixed(seen, unseen, study)):
                rows[f"half {number}", model] = scores(months["observed"].to_numpy(), np.asarray(predicted))
    print(pd.DataFrame(rows).T.rename_axis(["fitted to", "model"]).to_string(float_format="{:.2f}".format))
