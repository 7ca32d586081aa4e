"""What moves a fish, and what becomes of it, in the synthetic ocean."""

import numpy as np
from matplotlib.figure import Figure

import ibmtag
from ibmtag.report.drawing import style

START = "2008-01-15"


def draw() -> Figure:
    study = ibmtag.load_study(
        {"synthetic": {}, "time": {"start": START, "periods": 12}, "region": {"box": [140, 165, -15, 0]}}
    )
    fields = ibmtag.open_fields(study)
    tracks = ibmtag.track(fields, np.full(2000, 156.0), np.full(2000, -3.0), START, "12 months")
    figure = Figure(figsize=(9, 3.3), layout="constrained")
    paths, fates = figure.subplots(1, 2, width_ratios=[3, 2])

    habitat = fields.snapshot(START).habitat.sel(lon=slice(115, 180), lat=slice(-20, 18))
    paths.set_facecolor(style.LAND)
    mesh = paths.pcolormesh(habitat.lon, habitat.lat, habitat, cmap="Blues", vmin=0, vmax=1.6)
    figure.colorbar(mesh, label="Habitat at release", shrink=0.8).ax.set_ylim(0, 1)
    for fish, colour in enumerate((style.VERMILION, style.BLACK, style.WINE)):
        paths.plot(tracks.lon[fish], tracks.lat[fish], color=colour, linewidth=0.7)
    paths.plot(156, -3, "o", color="white", markeredgecolor=style.BLACK)
    paths.set(aspect="equal", xlabel="Degrees east", ylabel="Degrees north", title="Three fish (synthetic ocean)")

    mean = tracks[["survival", "dead", "caught"]].mean("trajectory")
    months = np.linspace(0, 12, mean.sizes["obs"])
    colours, labels = (style.SKY, style.FAINT, style.ORANGE), ("Alive", "Died naturally", "Caught")
    fates.stackplot(months, mean.survival, mean.dead, mean.caught, colors=colours, labels=labels)
    fates.set(xlim=(0, 12), ylim=(0, 1), xlabel="Months at liberty", ylabel="Chance", title="Fates of 2,000 fish")
    fates.legend(loc="lower left", reverse=True)
    return figure
