"""The release groups that a small run on the synthetic ocean gives to an assessment."""

import tempfile

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

import ibmtag
from ibmtag.analysis.simulated_tags import simulated_tags
from ibmtag.report.drawing.style import BLUE, ORANGE

STUDY = {
    "time": {"start": "2008-01-01", "periods": 12, "releases": 6, "step": "5 days"},
    "synthetic": {"resolution": 2.0},
    "particles": {"per_site": 500, "unmarked": 2000},
    "region": {"box": [140, 165, -15, 0]},
    "regions": [{"name": "west", "box": [120, 153, -20, 10]}],
    "sites": [{"name": "A", "lon": 148.5, "lat": -1.5}, {"name": "B", "lon": 160.5, "lat": -2.5}],
}


def draw() -> Figure:
    with tempfile.TemporaryDirectory() as folder:
        tags = simulated_tags(ibmtag.run(STUDY, folder, report=False, progress=False, threads=1), season="3 months")
    figure, panels = plt.subplots(1, len(tags.releases), figsize=(8, 2.7), sharey=True, layout="constrained")
    for panel, group in zip(panels, tags.releases.itertuples(), strict=True):
        for fleet, colour in ((1, BLUE), (2, ORANGE)):
            rows = tags.recaptures[(tags.recaptures["release"] == group.release) & (tags.recaptures["fleet"] == fleet)]
            panel.bar(rows["season"] + 0.4 * fleet - 0.6, rows["count"], 0.4, color=colour, label=f"fishery {fleet}")
        panel.set_title(f"{group.released:,.0f} tags in region {group.region}\nin quarter {group.season}", fontsize=9)
        panel.set(xlim=(0.4, 4.6), xticks=[1, 2, 3, 4], xlabel="quarter")
    panels[0].set_ylabel("recaptures")
    panels[0].legend(frameon=False)
    figure.suptitle("Four release groups, simulated on the synthetic ocean")
    return figure
