from matplotlib.figure import Figure

import ibmtag
from ibmtag import plots
from ibmtag.report.drawing import style


def draw() -> Figure:
    truth = {"model": "brownie0", "released": [1000] * 4, "periods": 5, "S": 0.6, "f": 0.1}
    scenarios = [{"name": f"New tags: f = {own}", "f_star": own} for own in (0.1, 0.125, 0.15)]
    experiment = {"truth": truth, "scenarios": scenarios, "models": ["brownie1", "brownie0"], "replicates": 2000}
    results = ibmtag.power(experiment, progress=False)
    figure = Figure((8.5, 2.8), layout="constrained")
    axes = figure.subplots(1, 3, sharey=True)
    for measure, ax in zip(("relative_bias", "cv", "rmse"), axes, strict=True):
        plots.plot_power(results, "S2", measure, style.tidy(ax))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle("Survival in period 2, when old tags have f = 0.1 (simulated data)")
    return figure
