"""Six made-up tags on a time line, beside the table that the reader makes of them."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import ibmtag
from ibmtag.report.drawing.style import BLUE, FAINT, GREY, ORANGE

RELEASED = ["2005-02-10", "2005-02-10", "2005-04-03", "2005-04-03", "2006-03-01", "2006-03-01"]
RECAPTURED = ["2005-09-01", "2007-05-20", "2006-08-11", None, "2006-10-02", None]


def draw() -> Figure:
    tags = pd.DataFrame({"release_date": pd.to_datetime(RELEASED), "recapture_date": pd.to_datetime(RECAPTURED)})
    start, end = (tags[column].dt.year + tags[column].dt.dayofyear / 365 for column in tags)
    figure, (lines, table) = plt.subplots(1, 2, figsize=(8, 2.7), width_ratios=(3, 2), layout="constrained")
    rows = np.arange(len(tags), 0, -1)
    lines.axvspan(2006, 2007, color=FAINT, linewidth=0)
    lines.hlines(rows, start, end.fillna(2008), color=GREY, linestyles=["-" if seen else ":" for seen in end.notna()])
    lines.plot(start, rows, "o", color=BLUE, label="released")
    lines.plot(end, rows, "X", color=ORANGE, markersize=8, label="recaptured")
    lines.set(xlim=(2005, 2008), ylim=(0.3, 6.7), yticks=[], title="Six made-up tags")
    lines.set_xticks([2005.5, 2006.5, 2007.5], ["2005", "2006", "2007"])
    lines.grid(False)
    lines.legend(loc="lower left", frameon=False)

    frame = ibmtag.read_recaptures(tags).to_frame().reset_index()
    cells = frame.map(lambda value: value if isinstance(value, str) else "" if np.isnan(value) else f"{value:.0f}")
    drawn = table.table(cells.to_numpy(), colLabels=list(frame), cellLoc="center", bbox=(0, 0.3, 1, 0.5))
    drawn.auto_set_font_size(False)
    drawn.set_fontsize(9)
    table.set_title("Their recaptures by year")
    table.axis("off")
    return figure
