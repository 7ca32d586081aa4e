"""Run both Waterhouse (2010) experiments, and list each published figure that is not reproduced.

    python experiments/waterhouse.py [REPLICATES]

waterhouse-published.csv holds the figures of her tables. One is reproduced when ours is within three Monte Carlo
standard errors of the difference, plus half a unit of its last printed digit.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import ibmtag

HERE = Path(__file__).parent
KEYS = ["scenario", "model", "parameter"]
CHOSEN = {"table 3: F* = F": 0.1066, "table 4: F* = 0.75 F": 0.931, "table 5: F* = 1.1 F": 0.2721}
DELAYED = "rates,mixing=0.5,reporting=1"


def compared(experiment: str, replicates: int | None = None) -> pd.DataFrame:
    """Her figures and ours, with the difference that chance and rounding allow."""
    results = ibmtag.power(HERE / f"waterhouse-{experiment}.toml", replicates=replicates, progress=False)
    ours, count = results.summary.set_index(KEYS), results.experiment.settings.replicates
    published = pd.read_csv(HERE / "waterhouse-published.csv").query("experiment == @experiment")
    rows = []
    for row in published.to_dict("records"):
        key = tuple(row[name] for name in KEYS)
        hers = 2000 if key[0].startswith(("table 1", "table 2")) else 10_000
        draws, own = results.estimates[key[:2]][key[2]].dropna(), ours.loc[key]
        per_draw = {
            "mean": own.sd,
            "mean_se": own.mean_se * own.cv,  # a standard error varies about as much, relatively, as its estimate
            "sd": ((draws - own["mean"]) ** 2).std() / (2 * own.sd),
            "rmse": ((draws - own.true) ** 2).std() / (2 * own.rmse),
        }
        unit = 0.5 if key[2].endswith("*") else 1  # her F* is for half a year
        for figure, spread in per_draw.items():
            if not np.isnan(row[figure]):
                allowed = 3 * unit * spread * np.sqrt(1 / count + 1 / hers) + 0.0005
                rows.append((*key, figure, row[figure], unit * own[figure], allowed))
    for scenario, model, chosen in results.selection[["scenario", "model", "chosen"]].to_numpy():
        if model == DELAYED and scenario in CHOSEN:
            allowed = 3 * np.sqrt(chosen * (1 - chosen) * (1 / count + 1 / 10_000)) + 0.0005
            rows.append((scenario, model, "", "chosen", CHOSEN[scenario], chosen, allowed))
    table = pd.DataFrame(rows, columns=[*KEYS, "figure", "published", "ours", "allowed"])
    return table.assign(reproduced=(table.ours - table.published).abs() <= table.allowed)


if __name__ == "__main__":
    for name in ("fouling", "mixing"):
        figures = compared(name, int(sys.argv[1]) if sys.argv[1:] else None)
        print(figures.groupby("scenario").reproduced.agg(reproduced="sum", of="size").to_string(), end="\n\n")
        listed = figures[~figures.reproduced | (figures.figure == "chosen")]
        print(listed.to_string(index=False, float_format="{:.4f}".format), end="\n\n")
