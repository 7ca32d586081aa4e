from pathlib import Path

from matplotlib.figure import Figure

import ibmtag

SSAP = Path(__file__).parents[2] / "examples" / "ssap" / "study.toml"


def draw() -> Figure:
    study = ibmtag.load_study(SSAP).changed(
        time={"step": "5 days"},
        fields={"diffusivity": {"value": 13_500}, "natural_mortality": {"value": 0.17}},
        particles={"per_site": 100, "unmarked": 3000},
        analysis={"draws": 0},
    )
    return ibmtag.plots.plot_mixing_map(ibmtag.run(study, progress=False)).figure
