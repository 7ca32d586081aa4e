"""Run both Waterhouse (2010) experiments, and list each published figure that is not reproduced.

    python experiments/waterhouse.py THESIS [REPLICATES]

THESIS is the thesis as text, with its tables in Markdown; it is not redistributed. A figure is reproduced when ours
is within three Monte Carlo standard errors of the difference, plus half a unit of its last printed digit.
"""

import re
import sys
import tomllib
import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd

import ibmtag

HERE = Path(__file__).parent
KEYS = ["scenario", "model", "parameter"]
CHOSEN = {"table 3: F* = F": 0.1066, "table 4: F* = 0.75 F": 0.931, "table 5: F* = 1.1 F": 0.2721}
DELAYED = "rates,mixing=0.5,reporting=1"
MODELS = {
    "0'": "brownie0p",
    "1": "brownie1",
    "0": "brownie0",
    "Delayed pyt": DELAYED,
    "Hoenig et al.": f"{DELAYED},pool_parts=true",
    "Fully mixed pyt": "rates,reporting=1",
    "AIC-selected": "AIC-selected",
}
EXPERIMENTS = {name: HERE / f"waterhouse-{name}.toml" for name in ("fouling", "mixing")}


def read_published(thesis: Path) -> pd.DataFrame:
    """Her simulation tables. They come in the order of our scenarios, and each starts with S1 or F1 of one model."""
    scenarios = (
        {"experiment": name, "scenario": scenario["name"]}
        for name, file in EXPERIMENTS.items()
        for scenario in tomllib.loads(file.read_text("utf-8"))["scenarios"]
    )
    rows, simulated = [], False
    for line in thesis.read_text("utf-8").splitlines():
        simulated = "Simulation results" in line if line.startswith("Table ") else simulated
        model, *cells = (cell.strip() for cell in line.strip("| ").split("|"))
        if not simulated or model not in MODELS or len(cells) < 6:
            continue
        symbol = re.search(r"([SfF])\W*_?\W*(\d)", unicodedata.normalize("NFKC", cells[0]))
        parameter = symbol[1] + symbol[2] + "*" * ("*" in cells[0]) if symbol else "M"
        if (model, parameter) in (("0'", "S1"), ("Delayed pyt", "F1")):
            scenario = next(scenarios)
        figures = {"mean": cells[2], "mean_se": cells[-3] if len(cells) > 6 else "", "sd": cells[-2], "rmse": cells[-1]}
        numbers = {name: float(text or "nan") for name, text in figures.items()}
        rows.append({**scenario, "model": MODELS[model], "parameter": parameter, **numbers})
    return pd.DataFrame(rows)


def compared(thesis: Path, experiment: str, replicates: int | None = None) -> pd.DataFrame:
    """Her figures and ours, with the difference that chance and rounding allow."""
    results = ibmtag.power(EXPERIMENTS[experiment], replicates=replicates, progress=False)
    ours, count = results.summary.set_index(KEYS), results.experiment.settings.replicates
    published = read_published(thesis).query("experiment == @experiment")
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
    if not sys.argv[1:]:
        sys.exit(__doc__)
    for name in EXPERIMENTS:
        figures = compared(Path(sys.argv[1]), name, int(sys.argv[2]) if sys.argv[2:] else None)
        print(figures.groupby("scenario").reproduced.agg(reproduced="sum", of="size").to_string(), end="\n\n")
        listed = figures[~figures.reproduced | (figures.figure == "chosen")]
        print(listed.to_string(index=False, float_format="{:.4f}".format), end="\n\n")
