import runpy
import shutil
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

import ibmtag


def draw() -> Figure:
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(Path(__file__).parents[2] / "examples/cod", Path(scratch) / "cod")
        runpy.run_path(str(folder / "make_inputs.py"), run_name="__main__")
        results = ibmtag.run(folder / "study.toml", progress=False)
    return ibmtag.plots.plot_realised(results, "f", design="Viking Bank + Dogger Bank").figure
