from pathlib import Path

from matplotlib.figure import Figure

import ibmtag
from ibmtag import plots

EXAMPLES = Path(__file__).parents[2] / "examples"


def draw() -> Figure:
    figure = plots.plot_movement(ibmtag.fit(EXAMPLES / "multistate", "multistate", starts=2))[0].figure
    figure.suptitle("Synthetic tags: movement as the multistate model estimates it")
    return figure
