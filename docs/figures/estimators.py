from pathlib import Path

from matplotlib.figure import Figure

import ibmtag
from ibmtag import plots
from ibmtag.report.drawing import style

EXAMPLES = Path(__file__).parents[2] / "examples"


def draw() -> Figure:
    fit = ibmtag.fit(EXAMPLES / "lake_trout.csv", "rates", reporting=0.18)
    figure = Figure((9.5, 3.4), layout="constrained")
    survival, fishing, residuals = map(style.tidy, figure.subplots(1, 3, width_ratios=[1, 1, 1.3]))
    plots.plot_estimates(fit, "S", survival)
    plots.plot_estimates(fit, "F", fishing)
    plots.plot_residuals(fit, residuals).set_title("")
    figure.axes[-1].set_ylabel("Pearson residual")
    figure.suptitle("Lake trout (Youngs and Robson 1975): the model rates, with 95% intervals")
    return figure
