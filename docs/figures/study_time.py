import numpy as np
from matplotlib.figure import Figure

from ibmtag.report.drawing import style

PERIODS, COHORTS = 5, 3


def draw() -> Figure:
    ax = style.new_axes(size=(6.5, 2.1))
    for cohort in range(COHORTS):
        ax.plot([cohort, PERIODS], [cohort] * 2, color=style.BLUE, marker="o", markevery=[0], clip_on=False)
    ax.vlines(np.arange(PERIODS + 1), -0.5, COHORTS - 0.5, color=style.GREY, linewidth=0.8, zorder=1)
    ax.vlines(np.arange(PERIODS) + 0.5, -0.5, COHORTS - 0.5, color=style.GREY, linewidth=0.6, linestyle=":", zorder=1)
    ax.set_xticks(np.arange(PERIODS) + 0.5, [f"Period {n + 1}" for n in range(PERIODS)])
    ax.set_yticks(range(COHORTS), [f"Cohort {n + 1}" for n in range(COHORTS)])
    ax.set(xlim=(-0.1, PERIODS + 0.1), ylim=(COHORTS - 0.5, -0.5))
    ax.set_title("Dots are releases, and dotted lines split each period into two parts", loc="left", fontsize=9)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    ax.grid(False)
    return ax.figure
