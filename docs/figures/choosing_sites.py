"""The bias atlas of a small study on the synthetic ocean, with the sites that the search chooses."""

from matplotlib.figure import Figure

import ibmtag
from ibmtag import plots

STUDY = {
    "time": {"start": "2008-01-15", "periods": 6, "step": "3 days"},
    "synthetic": {"resolution": 1},
    "region": {"polygon": [[140, 0], [155, 0], [155, -5], [160, -5], [160, -20], [140, -20]]},
    "particles": {"per_site": 2000, "unmarked": 30_000},
    "sites": [{"name": "Bismarck Sea", "lon": 150.5, "lat": -4.5}, {"name": "The Slot", "lon": 158.5, "lat": -8.5}],
    "design": {"sites": 3, "cell_size": 2, "particles_per_cell": 300},
}


def draw() -> Figure:
    return plots.plot_atlas(ibmtag.design(ibmtag.load_study(STUDY), progress=False)).figure
