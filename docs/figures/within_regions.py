from matplotlib.figure import Figure

import ibmtag
from ibmtag.report.drawing import charts, style

STUDY = {
    "time": {"start": "2008-01-15", "periods": 6, "step": "2 days"},
    "synthetic": {"resolution": 1.0},
    "particles": {"per_site": 3000, "unmarked": 30_000},
    "region": {"box": [140, 165, -15, 0]},
    "regions": [{"name": "west", "box": [120, 153, -20, 10]}],
    "sites": [{"name": "Bismarck Sea", "lon": 148.5, "lat": -3.5}],
    "analysis": {"draws": 0, "models": ["brownie1", "two-region"]},
}
FISH = {"marked": "Tagged fish", "population": "All fish"}


def draw() -> Figure:
    results = ibmtag.run(ibmtag.load_study(STUDY), progress=False)
    rows, ax = results.bias.query("design == 'Bismarck Sea' and parameter == 'F[west]'"), charts.chart(None)
    for index, (reference, label) in enumerate(FISH.items()):
        own = rows[rows.reference == reference]
        ax.plot(own.period, own.realised, label=label, **style.series_style(index))
    charts.period_axis(ax, results)
    ax.set_ylim(bottom=0)
    ax.set_ylabel("Fishing mortality (per month)", fontsize=9)
    charts.heading(ax, "Inside the western region", synthetic=True)
    charts.legend_below(ax)
    return ax.figure
