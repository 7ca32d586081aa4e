from pathlib import Path

from matplotlib.figure import Figure

import ibmtag
from ibmtag import plots
from ibmtag.report.drawing import style

EXAMPLES = Path(__file__).parents[2] / "examples"


def draw() -> Figure:
    tags = ibmtag.read_tag_histories(EXAMPLES / "synthetic_tag_histories.csv", end="2013-12-31")
    figure = Figure((9.5, 2.2), layout="constrained")
    plots.plot_regional_rates(ibmtag.fit(tags, "continuous"), list(map(style.tidy, figure.subplots(1, 3))))
    figure.suptitle("Synthetic tags: the model continuous, with 95% intervals")
    return figure
