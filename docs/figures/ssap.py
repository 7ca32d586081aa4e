import warnings
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

import ibmtag


def draw() -> Figure:
    with warnings.catch_warnings(action="ignore", category=ibmtag.IbmtagWarning):
        results = ibmtag.estimate(Path(__file__).parents[2] / "examples" / "ssap" / "study.toml", progress=False)
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.9), layout="constrained")
    ibmtag.plots.plot_region_rates(results, "f", ax=left)
    ibmtag.plots.plot_expected_recaptures(results, "time at liberty", ax=right)
    for ax in left, right:
        ax.spines[["top", "right"]].set_visible(False)
    figure.suptitle("Real tags: skipjack of the western Pacific, 1977-81", x=0.01, ha="left", fontsize=11)
    return figure
