"""Does `design` beat the four historical skipjack sites, and does its choice carry over to another year?

The study is studies/skipjack-2008.toml beside the folder that IBMTAG_REFERENCE_DATA names. Every figure is the RMS
over periods of the relative error of f against the region, with random numbers no search has seen.
The exit status is 1 if a claim fails.
"""

import argparse
import os
import sys
from pathlib import Path

import numpy as np

import ibmtag

YEARS = ("2008", "2009")


def error_of_f(study: ibmtag.Study, year: str, out: Path) -> float:
    """Of all the study's sites together."""
    quick = {"models": ["brownie1"], "designs": [], "draws": 0, "recapture_areas": {"percent": []}}
    study = study.changed(time={"start": f"{year}-01-15"}, scenarios=None, analysis=quick)
    bias = ibmtag.run(study, out / year).bias
    together = " + ".join(site.name for site in study.sites)
    errors = bias[(bias.design == together) & (bias.reference == "region") & (bias.parameter == "f")].relative_error
    return float(np.sqrt(np.mean(errors.to_numpy() ** 2)))


def validate(path: Path, out: Path) -> bool:
    study = ibmtag.load_study(path)
    ibmtag.design(study, out / "2008", sites=4)
    best = ibmtag.load_study(out / "2008" / "best-study.toml")
    historical = error_of_f(study, "2008", out / "run-historical")
    one_year = [error_of_f(best, year, out / "run-best") for year in YEARS]
    print(f"Historical sites: {historical:.1%} in 2008")
    print(f"Chosen on 2008: {one_year[0]:.1%} in 2008, {one_year[1]:.1%} in 2009", flush=True)

    scenarios = [{"name": year, "time": {"start": f"{year}-01-15"}} for year in YEARS]
    rows = ibmtag.design(study.changed(scenarios=scenarios), out / "both", sites=4).tables["scenario_errors"]
    both = rows[rows.parameter == "f"].pivot(index="design", columns="scenario", values="rms_error")
    print("With both years as scenarios:", both.to_string(float_format="{:.1%}".format), sep="\n")
    claims = {
        "chosen on 2008, the error in 2008 is at most half the historical": one_year[0] <= historical / 2,
        "that design's error at least doubles in 2009": one_year[1] >= 2 * one_year[0],
        "chosen on both, it is at most half the historical in each": all(
            both.loc["recommended"] <= both.loc["own"] / 2
        ),
        "a year that is left out has at least twice that error": all(
            both.loc["held out"] >= 2 * both.loc["recommended"]
        ),
    }
    for claim, holds in claims.items():
        print(f"{'holds' if holds else 'FAILS'}: {claim}")
    return all(claims.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="folder for the results; the same command resumes from it")
    out = parser.parse_args().out
    if not (data := os.environ.get("IBMTAG_REFERENCE_DATA")):
        parser.error("set IBMTAG_REFERENCE_DATA to the folder of reference data")
    sys.exit(not validate(Path(data).parent / "studies" / "skipjack-2008.toml", out))
