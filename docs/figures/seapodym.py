"""Habitat and velocity of a small and a large fish, from a synthetic ocean in SEAPODYM's formats."""

import runpy
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

import ibmtag
from ibmtag.report.drawing import style


def draw() -> Figure:
    write = runpy.run_path(str(Path(__file__).parents[2] / "examples/synthetic_seapodym.py"))["write"]
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    with tempfile.TemporaryDirectory() as folder:
        file = write(Path(folder))
        for panel, length in zip(panels, (40, 75), strict=True):
            fields = ibmtag.open_fields(
                file, species={"release_length_cm": length}, seapodym={"sigma_convention": "day"}
            )
            maps = fields.snapshot("2008-01-15")
            panel.set_facecolor(style.LAND)
            mesh = panel.pcolormesh(maps.lon, maps.lat, maps.habitat, cmap="Blues", vmin=0, vmax=1.4)
            some = maps.isel(lon=slice(1, None, 2))
            arrows = panel.quiver(
                some.lon, some.lat, some.u + some.taxis_u, some.v + some.taxis_v, scale=3, width=0.003
            )
            panel.set(aspect="equal", xlabel="Degrees east", title=f"A fish of {length} cm (synthetic ocean)")
    panels[0].set_ylabel("Degrees north")
    panels[1].quiverkey(arrows, 0.85, -0.17, 0.2, "0.2 m/s", labelpos="E")
    figure.colorbar(mesh, ax=panels, label="Feeding habitat", shrink=0.8).ax.set_ylim(0, 1)
    return figure
