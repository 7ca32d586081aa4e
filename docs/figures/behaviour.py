"""Tracks with and without a behaviour of single fish, in still water."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import ibmtag
from ibmtag.report.drawing import style


def draw() -> Figure:
    place = xr.DataArray(np.zeros((61, 81)), {"lat": np.arange(-30.0, 31), "lon": np.arange(130.0, 211)})
    ocean = xr.Dataset({"diffusivity": (place + 1500).assign_attrs(units="m2/s")})
    cases = {"Diffusion alone": {}, "With resident_or_travelling": ibmtag.behaviours.resident_or_travelling}
    figure = Figure(figsize=(8, 3.9), layout="constrained")
    for ax, (title, behaviour) in zip(figure.subplots(1, 2, sharex=True, sharey=True), cases.items(), strict=True):
        fields = ibmtag.open_fields(ocean, behaviour=behaviour)
        tracks = ibmtag.track(fields, np.full(8, 170.0), 0, "2008-01-15", "6 months")
        for fish in range(8):
            ax.plot(tracks.lon[fish], tracks.lat[fish], color=style.series_style(fish)["color"], linewidth=0.8)
        ax.set(aspect="equal", xlim=(143, 197), ylim=(-25, 20), xlabel="Degrees east", title=title)
    figure.axes[0].set_ylabel("Degrees north")
    figure.suptitle("Eight synthetic fish over six months")
    return figure
