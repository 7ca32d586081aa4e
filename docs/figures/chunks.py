"""How the study that `ibmtag init` writes is cut into chunks."""

from matplotlib.figure import Figure

import ibmtag
from ibmtag.report.drawing import style
from ibmtag.simulation.simulate import Simulation
from ibmtag.workflow.example import EXAMPLE


def draw() -> Figure:
    plan = Simulation(ibmtag.load_study(EXAMPLE).changed(particles={"chunk": 50_000})).plan
    ax, done = style.new_axes(size=(6.5, 3)), {}
    kinds = {"site": ("Tagged fish", style.ORANGE), "patch": ("Unmarked fish", style.BLUE)}
    bars = {}
    for chunk in plan.chunks():
        (label, colour), below, work = kinds[chunk.origin], done.get(chunk.cohort, 0), plan.work(chunk) / 1e6
        bars[label] = ax.bar(chunk.cohort + 1, work, bottom=below, color=colour, edgecolor="white")
        done[chunk.cohort] = below + work
    ax.set(xlabel="Cohort", ylabel="Millions of particle-steps", xticks=[cohort + 1 for cohort in done])
    ax.set_title("Each block is a chunk that any core can take (synthetic study)", loc="left", fontsize=10)
    ax.legend(bars.values(), bars, frameon=False)
    return ax.figure
