from matplotlib.figure import Figure

import ibmtag

STUDY = {
    "time": {"start": "2008-01-15", "periods": 10, "step": "2 days"},
    "synthetic": {"resolution": 1.0},
    "particles": {"per_site": 3000, "unmarked": 30_000},
    "region": {"box": [140, 165, -15, 0]},
    "sites": [{"name": "Bismarck Sea", "lon": 148.5, "lat": -3.5}],
    "analysis": {"draws": 0},
}


def draw() -> Figure:
    results = ibmtag.run(ibmtag.load_study(STUDY), progress=False)
    return ibmtag.plots.plot_realised(results, "f", design="Bismarck Sea").figure
