"""The time of `ibmtag design` for eight scenarios that differ only in fishing, against one.

    python benchmarks/scenarios.py study.toml --years 2010-2017

The study's effort must cover those years and its ocean must not, so that all of them share one set of paths.
"""

import argparse
import time
import warnings

import ibmtag
from ibmtag.analysis.search.atlas import Atlas
from ibmtag.analysis.search.scenarios import OpenScenarios


def atlas_seconds(study: ibmtag.Study) -> float:
    simulations = Atlas(OpenScenarios(study)).simulations
    began = time.perf_counter()
    for simulation in simulations:
        simulation.run_each()
    return time.perf_counter() - began


def design_seconds(study: ibmtag.Study) -> float:
    began = time.perf_counter()
    ibmtag.design(study, progress=False)
    return time.perf_counter() - began


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study")
    parser.add_argument("--years", required=True)
    options = parser.parse_args()
    warnings.simplefilter("ignore", ibmtag.IbmtagWarning)
    one = ibmtag.load_study(options.study)
    many = one.changed(design={"years": options.years})
    for study in one, many:  # to compile
        atlas_seconds(study.changed(design={"cell_size": 4}))
    for name, seconds in ("the atlas", atlas_seconds), ("with the searches and tests", design_seconds):
        first, second = seconds(one), seconds(many)
        print(f"{name}: {first:.1f} s for one, {second:.1f} s for all, ratio {second / first:.2f}", flush=True)
