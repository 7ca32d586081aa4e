import runpy
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

import ibmtag
from ibmtag.common.dates import YEAR
from ibmtag.report.drawing import style

INPUTS = runpy.run_path(str(Path(__file__).parents[2] / "examples/cod/make_inputs.py"))
CATCHABILITY = 0.00015


def draw() -> Figure:
    with tempfile.TemporaryDirectory() as folder:
        INPUTS["effort"]().to_csv(path := Path(folder) / "effort.csv", index=False)
        fleet = {"name": "trawl", "effort": {"path": path}, "catchability": CATCHABILITY}
        now = ibmtag.open_fields(INPUTS["ocean"](), fleets=[fleet]).snapshot("2015-06-15")
    figure = Figure((5.6, 4), layout="constrained")
    ax = figure.subplots()
    cells = ax.pcolormesh(now.lon, now.lat, now.fishing_mortality * YEAR, cmap=style.FISHING)
    ax.set(title="Synthetic trawling by ICES rectangle", aspect=1.8, facecolor=style.LAND)
    ax.set(xlabel="Longitude", ylabel="Latitude")
    bar = figure.colorbar(cells, label="Fishing mortality per year", pad=0.22)
    hours = bar.ax.secondary_yaxis("left", functions=(lambda F: F / CATCHABILITY, lambda E: E * CATCHABILITY))
    hours.set_ylabel("Hours per year in a rectangle")
    return figure
