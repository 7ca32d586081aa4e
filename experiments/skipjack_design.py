"""Do sites chosen on eight years of purse-seine effort beat the four historical skipjack sites in an unseen year?

Each year is left out of the search in turn, and the design is tested in it. The study is studies/skipjack-2008.toml
beside the folder that IBMTAG_REFERENCE_DATA names, with the WCPFC's whole record of effort and steps of 3 days.
Every figure is an RMS over periods of the relative error of f, with random numbers that no search has seen.
The exit status is 1 if a claim fails.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd

import ibmtag

CASES = {
    "two-years": ["--years", "2008-2009"],
    "eight-years": ["--years", "2006-2013"],
    "seasons": ["--years", "2006-2013", "--seasons", "4"],
    "six-months": ["--years", "2006-2013", "--months", "6"],
}


def write_study(data: Path, out: Path) -> Path:
    effort = {"path": str(data / "effort" / "WCPFC_S_PUBLIC_BY_1x1_MM_3.zip")}
    study = ibmtag.load_study(data.parent / "studies" / "skipjack-2008.toml").changed(
        fleets=[{"name": "purse seine", "effort": effort}], time={"step": "3 days"}, design={"particles_per_cell": 250}
    )
    out.mkdir(parents=True, exist_ok=True)
    study.save(out / "study.toml")
    return out / "study.toml"


def errors_of(case: str, study: Path, out: Path, seed: int) -> pd.DataFrame:
    """Bias and total error by design, as means over the years, from one command."""
    folder, options = out / f"{case}-{seed}", [*CASES[case], "--seed", str(seed), "--no-report"]
    subprocess.run([sys.executable, "-m", "ibmtag", "design", study, "--out", folder, *options], check=True)
    errors = pd.read_csv(folder / "overall_errors.csv").query("parameter == 'f'").set_index("design")
    errors = errors[["rms_error", "rmse"]].set_axis(["bias", "total error"], axis=1)
    print(f"{case}, seed {seed}", errors.to_string(float_format="{:.1%}".format), sep="\n", flush=True)
    return errors


def validate(errors: pd.DataFrame) -> bool:
    bias = errors["bias"]
    claims = {
        "the bias in an unseen year is at most 20%": bias["held out"] <= 0.2,
        "the historical sites have at least half as much again": bias["own"] >= 1.5 * bias["held out"],
    }
    for claim, holds in claims.items():
        print(f"{'holds' if holds else 'FAILS'}: {claim}")
    return all(claims.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="folder for the results; the same command resumes from it")
    parser.add_argument("--cases", nargs="+", choices=list(CASES), default=["eight-years"])
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if not (data := os.environ.get("IBMTAG_REFERENCE_DATA")):
        parser.error("set IBMTAG_REFERENCE_DATA to the folder of reference data")
    study = write_study(Path(data).absolute(), arguments.out)
    found = {case: errors_of(case, study, arguments.out, arguments.seed) for case in arguments.cases}
    sys.exit("eight-years" in found and not validate(found["eight-years"]))
