"""How the time to fit `continuous` grows with conventional tags: python benchmarks/continuous.py

Synthetic tags go out on 300 days in two regions and are followed for five years. F differs by region and year.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import ibmtag
from ibmtag.estimators.spatial.continuous.truth import ContinuousTruth

REGIONS = np.array(["west", "east"])
RELEASE_DAYS = np.linspace(0, 1000, 300).round()


def write_tags(path: Path, per_release: int, unseen_weight: int) -> int:
    """One row to a tag. A weight multiplies the tags never seen, as a lower reporting rate would."""
    truth = ContinuousTruth(
        regions=REGIONS.tolist(),
        migration=[[0, 0.073], [0.066, 0]],
        fishing_mortality=[0.18, 0.35],
        natural_mortality=0.15,
        years=5,
        release_times=(RELEASE_DAYS / 365.25).tolist(),
        conventional=per_release,
    )
    tags, first = truth.simulate(1), np.datetime64("2010-01-01")
    seen = tags.fate == "recaptured"
    table = {
        "release_date": first + (tags.release_time * 365.25).round().astype(int),
        "release_region": REGIONS[tags.release_region],
        "recapture_date": np.where(
            seen, first + (tags.fate_time * 365.25).round().clip(max=1825).astype(int), np.datetime64("NaT")
        ),
        "recapture_region": np.where(seen, REGIONS[tags.fate_region], ""),
        "count": np.where(seen, 1, unseen_weight),
    }
    pd.DataFrame(table).to_csv(path, index=False)
    return int(seen.sum())


def main() -> None:
    print(f"{'tags':>10} {'recaptures':>10} {'read, s':>8} {'fit, s':>7}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tags.csv"
        write_tags(path, 2, 1)
        ibmtag.fit(path, model="continuous")  # compiles
        for per_release, unseen_weight in [(34, 1), (334, 1), (334, 20)]:
            recaptures = write_tags(path, per_release, unseen_weight)
            start = time.perf_counter()
            tags = ibmtag.read_tag_histories(path)
            read = time.perf_counter()
            fit = ibmtag.fit(tags, model="continuous", fishing_mortality="region and period")
            if not fit.converged:
                raise SystemExit("The fit did not converge.")
            print(f"{fit.sample_size:10,.0f} {recaptures:10,} {read - start:8.1f} {time.perf_counter() - read:7.1f}")


if __name__ == "__main__":
    main()
