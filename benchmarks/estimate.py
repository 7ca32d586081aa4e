"""The time and memory of `ibmtag estimate`, against `ibmtag run` on the same study. It needs POSIX.

    python benchmarks/estimate.py skipjack-2008.toml

The tags are synthetic, from the study's sites and a truth with other rates and movement. They are fitted as released,
and then with ten times the releases and tags, spread over the days of each period. Both commands draw their reports.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import ibmtag
from ibmtag.common.dates import to_datetime64
from ibmtag.estimation.parameters import free_parameters, study_at
from ibmtag.estimation.synthetic import site_releases, true_tags
from ibmtag.estimation.trials import Execution

TRUE_SCALES = (1.6, 1.4, 0.5, 0.6)  # of catchability, M, diffusivity and currents


def write_programme(study: ibmtag.Study, times: int, folder: Path) -> Path:
    fields, rng = ibmtag.open_fields(study), np.random.default_rng(1)
    releases = pd.concat(
        site_releases(study, fields).pipe(lambda rows, n=n: rows.assign(time=rows["time"] + 3 * n * 86400))
        for n in range(times)
    ).reset_index(drop=True)
    truth = study_at(study, free_parameters(study, fields), np.log(TRUE_SCALES))
    observed = true_tags(truth, releases, study, fields, Execution()).draw(rng)
    found, zones, edges = observed.recaptures, observed.cells.zones, study.time.edges
    row, column = np.divmod(found["zone"].to_numpy(), zones.nx)
    # The fit pools a period's releases, so it matters not which of them a recapture is booked to.
    first = releases.sort_values("time").groupby("cohort").head(4)
    recaptures = {
        "release": [rng.choice(first.index[first["cohort"] == cohort]) for cohort in found["row"]],
        "date": to_datetime64(edges[found["period"] + 1] - 86400),
        "lon": zones.lon[column],
        "lat": zones.lat[row],
        "count": found["count"].astype(int),
    }
    table = releases[["lon", "lat", "size"]].assign(
        date=to_datetime64(releases["time"]), released=releases["tags"].astype(int)
    )
    folder.mkdir()
    table.to_csv(folder / "releases.csv", index_label="release")
    pd.DataFrame(recaptures).to_csv(folder / "recaptures.csv", index=False)
    programme = {name: str(folder / f"{name}.csv") for name in ("releases", "recaptures")}
    study.changed(sites=None, programme=programme).save(folder / "study.toml")
    return folder / "study.toml"


def measure(command: str, study: Path, out: Path) -> tuple[float, float]:
    """Seconds, and the peak memory of the main process in GB."""
    start = time.perf_counter()
    arguments = [sys.executable, "-W", "ignore", "-m", "ibmtag", command, study, "--out", out, "--quiet"]
    _, status, usage = os.wait4(subprocess.Popen(arguments, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"ibmtag {command} failed")
    return time.perf_counter() - start, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        path, folder = Path(sys.argv[1]), Path(scratch)
        few, many = (write_programme(ibmtag.load_study(path), times, folder / str(times)) for times in (1, 10))
        cases = {"run": ("run", path), "estimate": ("estimate", few), "ten times the releases": ("estimate", many)}
        found = {name: measure(*case, folder / name) for name, case in cases.items()}
        for name, (seconds, memory) in found.items():
            print(f"{name}: {seconds:.1f} s, {memory:.2f} GB")
        print(f"estimate / run: {found['estimate'][0] / found['run'][0]:.2f}")
        print(f"ten times the releases / estimate: {found['ten times the releases'][0] / found['estimate'][0]:.2f}")
