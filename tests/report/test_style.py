import subprocess
import sys

import numpy as np
import pytest

from ibmtag.report.drawing import style


def test_sixteen_series_differ_without_their_markers():
    assert len({(look["color"], look["linestyle"]) for look in map(style.series_style, range(16))}) == 16


@pytest.mark.parametrize(("values", "reach"), [([-1, 4, np.nan, np.inf], 4), ([0, 0], 1), ([np.nan], 1), ([], 1)])
def test_the_diverging_scale_is_centred_on_zero(values, reach):
    assert style.centred_norm(values)([-reach, 0, reach]).tolist() == [0, 0.5, 1]


@pytest.mark.filterwarnings("error")
def test_awkward_names_stay_text(tmp_path):
    names = ["_north", "$x^$ or $", r"$\frac$", "日本海", "Море", "tab\there"]
    ax = style.new_axes()
    for name in names:
        ax.plot([0, 1], label=style.plain(name))
    assert len(ax.legend().get_texts()) == len(names)
    assert style.save_figure(ax.figure, tmp_path / "new", "v1.2").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "new" / "v1.2.pdf").read_bytes().startswith(b"%PDF")


def test_a_failed_figure_leaves_the_earlier_files(tmp_path):
    ax = style.new_axes()
    style.save_figure(ax.figure, tmp_path, "figure")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    ax.set_title(r"$\frac$")
    with pytest.raises(ValueError, match="frac"):
        style.save_figure(ax.figure, tmp_path, "figure")
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_drawing_leaves_matplotlib_as_it_was(tmp_path):
    script = """
import sys, pathlib, matplotlib
before = dict(dict.items(matplotlib.rcParams))
from ibmtag.report.drawing import basemap
from ibmtag.report.drawing import style
style.save_figure(basemap.draw_map((0, 9, 0, 9)).figure, pathlib.Path(sys.argv[1]), "map")
assert dict(dict.items(matplotlib.rcParams)) == before and "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
