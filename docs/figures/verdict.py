"""The picture that opens the report, for the study that `ibmtag init` writes with fewer particles."""

from matplotlib.figure import Figure

import ibmtag
from ibmtag.workflow.example import EXAMPLE


def draw() -> Figure:
    study = ibmtag.load_study(EXAMPLE).changed(particles={"per_site": 4000, "unmarked": 40_000})
    return ibmtag.plots.plot_verdict(ibmtag.run(study, progress=False)).figure
