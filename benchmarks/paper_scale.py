"""Whole runs of `ibmtag run` at the source paper's size, on synthetic fields read from a file, against the kernel.

12 monthly cohorts of 3,000,000 unmarked and 5 x 100,000 marked particles, in the Pacific at 1/4 degree.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from kernel_workload import make_ocean, make_starts, median, time_track

import ibmtag
from ibmtag.common.parallel import usable_cores
from ibmtag.fields.synthetic.ocean import SyntheticSettings, synthetic_ocean
from ibmtag.simulation.simulate import Simulation
from ibmtag.workflow.example import EXAMPLE

FIFTH_SITE = {"name": "Manus", "lon": 147.5, "lat": -1.0}


def write_study(folder: Path, scale: float) -> Path:
    ocean = folder / "ocean.nc"
    if not ocean.exists():
        synthetic_ocean(SyntheticSettings(ocean="pacific")).sel(time=slice("2007-12", "2009-02")).to_netcdf(ocean)
    example = ibmtag.load_study(EXAMPLE)
    example.changed(
        synthetic=None,
        fields={"path": str(ocean)},
        sites=[*example.to_dict()["sites"], FIFTH_SITE],
        particles={"unmarked": round(3_000_000 * scale), "per_site": round(100_000 * scale)},
    ).save(folder / "study.toml")
    return folder / "study.toml"


def kernel_rate(threads: int) -> float:
    ocean = make_ocean("open")
    fields, starts = ibmtag.open_fields(ocean), make_starts(ocean)
    return median([time_track(fields, starts, threads) for _ in range(21)]).rate


def time_run(study: Path, flags: list[str]) -> tuple[float, float]:
    """Seconds, and the peak gigabytes of the largest process."""
    out = study.parent / "out"
    shutil.rmtree(out, ignore_errors=True)
    command = [sys.executable, "-m", "ibmtag", "run", str(study), "--out", str(out), "--quiet", *flags]
    began = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit("The run failed.")
    return time.perf_counter() - began, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def time_simulation(study: Path, threads: int) -> float:
    """Seconds for the part of a run that grows with the particles: reading frames, stepping, and the tallies."""
    simulation = Simulation(ibmtag.load_study(study))
    began = time.perf_counter()
    simulation.run(threads=threads)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, nargs="+", default=[1], help="particles, as multiples of the paper's")
    parser.add_argument("--threads", type=int, default=usable_cores())
    parser.add_argument("--workers", action="store_true", help="use as many worker processes in place of threads")
    parser.add_argument("--no-report", action="store_true", help="skip the figures and the page")
    options = parser.parse_args()
    flags = [
        "--workers" if options.workers else "--threads",
        str(options.threads),
        *["--no-report"] * options.no_report,
    ]
    print("scale  particle-steps  seconds  peak GB  million/s  kernel million/s  its share  simulation alone")
    with tempfile.TemporaryDirectory() as folder:
        for scale in options.scale:
            study = write_study(Path(folder), scale)
            steps = Simulation(ibmtag.load_study(study)).plan.particle_steps
            before = kernel_rate(options.threads)
            seconds, gigabytes = time_run(study, flags)
            with ProcessPoolExecutor(1, get_context("spawn")) as aside:  # or later runs would inherit its peak memory
                alone = aside.submit(time_simulation, study, options.threads).result()
            rate, kernel = steps / seconds / 1e6, (before + kernel_rate(options.threads)) / 2
            print(
                f"{scale:5g}{steps:16.3g}{seconds:9.1f}{gigabytes:9.2f}{rate:11.1f}{kernel:18.1f}{rate / kernel:10.0%}"
                f"{steps / alone / 1e6 / kernel:11.0%}"
            )


if __name__ == "__main__":
    main()
