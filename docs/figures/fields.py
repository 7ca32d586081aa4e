import numpy as np
from matplotlib.figure import Figure

import ibmtag
from ibmtag.common.dates import MONTH
from ibmtag.report.drawing import style


def draw() -> Figure:
    study = {"time": {"start": "2008-01-15", "periods": 1}, "region": {"box": [140, 160, -10, 0]}}
    fields = ibmtag.open_fields(ibmtag.load_study(study | {"synthetic": {"resolution": 0.5}}))
    now = fields.snapshot("2008-06-15").sel(lon=slice(120, 190), lat=slice(-25, 20))
    maps = {
        "Current (m/s)": (np.hypot(now.u, now.v), style.SEQUENTIAL),
        "Habitat": (now.habitat, style.SEQUENTIAL),
        "Fishing mortality per month": (now.fishing_mortality * MONTH, style.FISHING),
    }
    figure = Figure((9, 2.9), layout="constrained")
    for ax, (title, (values, colours)) in zip(figure.subplots(1, 3, sharey=True), maps.items(), strict=True):
        figure.colorbar(ax.pcolormesh(now.lon, now.lat, values, cmap=colours), location="bottom", aspect=30)
        ax.set(title=title, aspect=1, facecolor=style.LAND)
        ax.xaxis.set_major_formatter("{x:g}°E")
        ax.yaxis.set_major_formatter("{x:g}°")
    figure.suptitle("Three fields of the synthetic ocean, on 15 June 2008")
    return figure
