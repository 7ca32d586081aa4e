import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import ibmtag
from ibmtag.report.drawing import style


def model() -> xr.Dataset:
    """A grid that bends around a coast, with a current that follows it and an island."""
    angle, radius = np.meshgrid(np.radians(np.linspace(150, 70, 22)), np.linspace(2, 4, 11))
    dims, speed = ("y", "x"), 0.5 * np.exp(-((radius - 2.8) ** 2))
    speed[6:9, 9:12] = np.nan
    labels = {"units": "m/s", "standard_name": "sea_water_x_velocity"}
    positions = {"lon": (dims, 5 + radius * np.cos(angle)), "lat": (dims, radius * np.sin(angle))}
    return xr.Dataset({"u": (dims, speed, labels), "v": (dims, 0 * speed, labels)}, positions)


def draw() -> Figure:
    own = model()
    fields = ibmtag.open_fields(own)
    figure = Figure((9, 3.6), layout="constrained")
    before, after = figure.subplots(1, 2, sharex=True, sharey=True)
    look = {"cmap": "Blues", "vmin": 0, "vmax": 0.7, "edgecolor": "white", "linewidth": 0.3}
    before.pcolormesh(own.lon, own.lat, own.u, **look)
    cells = after.pcolormesh(fields.grid.lon, fields.grid.lat, np.hypot(fields.u, fields.v), **look)
    arrows = {"scale": 11, "width": 0.003, "pivot": "middle"}
    before.quiver(own.lon, own.lat, own.u, own.v, **arrows)
    after.quiver(fields.grid.lon, fields.grid.lat, fields.u, fields.v, **arrows)
    for ax, title in (before, "As stored: u follows the grid"), (after, "As used: east and north, on a regular grid"):
        ax.set(title=title, aspect=1, facecolor=style.LAND, xlabel="Longitude")
    before.set_ylabel("Latitude")
    figure.colorbar(cells, label="Synthetic current (m/s)", shrink=0.7)
    return figure
