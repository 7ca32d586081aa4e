"""How the time and memory of `ibmtag run` grow with the periods, beside what `ibmtag check` foresees. It needs POSIX.

The example's four sites release in each of the first periods, of five days, on the synthetic ocean. There are few
particles, so that the analysis and the report are not hidden by the simulation.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

from paper_scale import time_run

import ibmtag
from ibmtag.simulation.simulate import Simulation
from ibmtag.workflow.cost import estimate_cost
from ibmtag.workflow.example import EXAMPLE


def study_of(releases: int, periods: int) -> ibmtag.Study:
    return ibmtag.load_study(EXAMPLE).changed(
        time={"period": "5 days", "step": "5 days", "periods": periods, "releases": releases},
        synthetic={"resolution": 2.0},
        particles={"unmarked": 2000, "per_site": 100},
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--periods", type=int, nargs="+", default=[67, 200, 600, 1200])
    parser.add_argument("--releases", type=int, default=12)
    options = parser.parse_args()
    warnings.simplefilter("ignore", ibmtag.IbmtagWarning)
    with tempfile.TemporaryDirectory() as folder:
        path, measured = Path(folder) / "study.toml", {}
        for periods in options.periods:  # all runs first, or they would inherit this process's peak memory
            study_of(options.releases, periods).save(path)
            measured[periods] = time_run(path, [])
    print("periods  seconds  foreseen  peak GB  foreseen")
    for periods, (seconds, gigabytes) in measured.items():
        cost = estimate_cost(Simulation(study_of(options.releases, periods)))
        foreseen = cost.simulation + cost.analysis + cost.output
        print(f"{periods:7}{seconds:9.1f}{foreseen:10.1f}{gigabytes:9.2f}{cost.memory / 1e9:10.2f}")
