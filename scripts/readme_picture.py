"""Draw the README's picture from the demo's results: readme_picture.py FOLDER PNG."""

import sys

import matplotlib.pyplot as plt

import ibmtag

folder, path = sys.argv[1:]
results = ibmtag.open_results(folder)
designs = results.tables["designs"].sort_values("rank", na_position="first")
shown = designs[(designs["rank"] == 1) | designs.sites.isin([0, 1, designs.sites.max()])]

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained", width_ratios=(1.25, 1))
ibmtag.plots.plot_field(results, "fishing", ax=left)
ibmtag.plots.plot_error_boxes(results, "f", design=list(shown.design), ax=right)
right.spines[["top", "right"]].set_visible(False)
figure.savefig(path, dpi=110, bbox_inches="tight")
