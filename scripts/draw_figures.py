"""Draw the manual's figures: docs/figures/NAME.py makes docs/images/NAME.png. With no names, draw them all."""

import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt

from ibmtag.report.drawing import style

DOCS = Path(__file__).parents[1] / "docs"

if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(script.stem for script in (DOCS / "figures").glob("*.py")):
        with style.own_settings():
            figure = runpy.run_path(str(DOCS / "figures" / f"{name}.py"))["draw"]()
            figure.savefig(DOCS / "images" / f"{name}.png", dpi=110, metadata={"Software": None})
        plt.close(figure)
        print(f"docs/images/{name}.png")
