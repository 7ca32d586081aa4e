"""Memory of `ibmtag run` on years of daily synthetic currents over the Pacific at 1/4 degree, one file a month."""

import argparse
import tempfile
from pathlib import Path

import pandas as pd
from paper_scale import time_run

import ibmtag
from ibmtag.fields.synthetic.ocean import SyntheticSettings, synthetic_ocean
from ibmtag.workflow.example import EXAMPLE


def write_currents(folder: Path, months: int) -> None:
    monthly = synthetic_ocean(SyntheticSettings(ocean="pacific"))[["u", "v"]]
    for first in pd.date_range("2008-01-01", periods=months, freq="MS"):
        around = monthly.sel(time=slice(first - pd.Timedelta(days=20), first + pd.Timedelta(days=50))).load()
        daily = around.interp(time=pd.date_range(first, periods=first.days_in_month)).astype("float32")
        daily.to_netcdf(folder / f"currents-{first:%Y-%m}.nc")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=4)
    months = 12 * parser.parse_args().years
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_currents(folder, months + 1)
        ibmtag.load_study(EXAMPLE).changed(
            synthetic={"ocean": "pacific"},
            fields={component: {"path": str(folder / "currents-*.nc")} for component in "uv"},
            time={"periods": months, "releases": 2},
            particles={"per_site": 5000, "unmarked": 100_000},
        ).save(folder / "study.toml")
        size = sum(file.stat().st_size for file in folder.glob("*.nc")) / 1e9
        seconds, peak = time_run(folder / "study.toml", [])
    print(f"{size:.1f} GB of currents: {seconds:.0f} s, peak memory {peak:.2f} GB")


if __name__ == "__main__":
    main()
