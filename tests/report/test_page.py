import base64
import re
from collections import defaultdict
from dataclasses import replace
from itertools import combinations

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Annotation, Text
from PIL import Image

from ibmtag.common.errors import InputError
from ibmtag.report.drawing import style
from ibmtag.report.figures.maps import draw_overview
from ibmtag.report.pages import page, run_page
from tests.report.made_up import made_up_results


def drawn_texts(figure, monkeypatch):
    """The box of each text that is really drawn, at the layout that was saved."""
    boxes, draw = [], Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            extent = Text.get_window_extent(text, renderer) if isinstance(text, Annotation) else None
            boxes.append((text.get_text(), extent or text.get_window_extent(renderer)))

    figure.set_layout_engine(None)
    figure.set_dpi(style.DPI)
    with monkeypatch.context() as patch, style.lettering(figure):
        patch.setattr(Text, "draw", record)
        figure.draw_without_rendering()
    return boxes


def test_every_figure_is_a_png_and_a_pdf_and_is_in_the_page(report):
    html, folder = (report.folder / "report.html").read_text("utf-8"), report.folder / "figures"
    expected = {f"{name}.{kind}" for name in report.figures for kind in ("png", "pdf")} | {"spread.gif"}
    assert {file.name for file in folder.iterdir()} == expected
    assert {"one_fish", "realised_best", "recapture_areas", "valid_area", "mixing"} < set(report.figures)
    embedded = {base64.b64decode(data) for data in re.findall(r'src="data:image/\w+;base64,([^"]+)"', html)}
    assert embedded == {(folder / name).read_bytes() for name in expected if not name.endswith("pdf")}
    assert all((folder / f"{name}.pdf").read_bytes().startswith(b"%PDF") for name in report.figures)


def test_with_15_designs_no_label_overlaps_another_or_is_cut_off(report, monkeypatch):
    faults = []
    for name, figure in report.figures.items():
        texts = drawn_texts(figure, monkeypatch)
        assert any("Synthetic ocean" in text for text, _ in texts), name
        page_box = figure.bbox.padded(1)
        faults += [(name, text) for text, box in texts if page_box.count_contains(box.corners()) < 4]
        faults += [(name, a, b) for (a, one), (b, other) in combinations(texts, 2) if one.padded(-1).overlaps(other)]
    assert faults == []
    labels = [label.get_text() for label in report.figures["boxes_by_design_recapture"].axes[0].get_yticklabels()]
    assert len(set(labels)) == 16


def page_without_saving(results):
    """Builds every figure, but leaves out the slow drawing."""
    sections = page.sections_of(results)
    pictures = [run_page.main_picture(results), *(picture for section in sections for picture in section.pictures)]
    axes = {picture.name: picture.draw() for picture in pictures}
    return page.render_page(results, sections, defaultdict(lambda: page.Embedded("", 1, 1))), axes


def test_a_study_with_no_sites_one_period_and_no_areas():
    html, axes = page_without_saving(made_up_results((), 1, synthetic=False, recapture_areas={"percent": []}, draws=0))
    assert "The study has no sites" in html
    assert "Survival cannot be estimated" in html
    assert "say nothing of a real fishery" not in html
    assert "mixing" not in axes
    assert "boxes_by_design_survival" not in axes


def test_a_study_of_40_sites_in_which_nothing_is_estimable():
    results = made_up_results([f"Site {n}" for n in range(40)], 3, fishing=0, draws=0, detail=False)
    html, axes = page_without_saving(results)
    assert "No design gives a brownie1 estimate" in html
    assert "the first 24 of 42 designs" in html
    assert "can estimate nothing" in html
    assert not re.search(r"\bnan\b", html.split("<script>")[0], re.IGNORECASE)
    assert [text.get_text() for text in axes["boxes_by_design_recapture"].texts] == ["Not estimable"]
    assert "all 40 sites" in axes["realised_best"][0].get_title("left")


def test_one_site_and_rows_of_a_model_that_the_report_does_not_know():
    results = made_up_results(("Only",), 3, detail=False)
    labels = {"model": "spatial", "reference": "regions", "parameter": "move west to east", "design": "Only"}
    extra = {"bias": {"period": 1, "estimate": 0.3}, "summary": {"rms_error": 0.321, "stratum": "west"}}
    tables = {name: pd.concat([results.tables[name], pd.DataFrame([labels | row])]) for name, row in extra.items()}
    html, _ = page_without_saving(replace(results, tables={**results.tables, **tables}))
    assert re.search(r'class="verdict">&#34;Only&#34; will', html)
    assert re.search("<td>spatial</td><td>regions</td><td>move west to east</td><td>west</td>.*>32%<", html)


def test_the_overview_has_a_clear_margin(results, tmp_path):
    draw_overview(results.study, results.maps, True, tmp_path / "check.png")
    with Image.open(tmp_path / "check.png") as image:
        assert np.asarray(image.convert("L"))[:, [0, -1]].min() == 255


def test_the_overview_ignores_a_users_matplotlib_settings(results, tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "savefig.facecolor": "black"}):
        draw_overview(results.study, results.maps, True, tmp_path / "check.PNG")
        assert matplotlib.rcParams["text.usetex"]
    with Image.open(tmp_path / "check.PNG") as image:
        assert image.convert("RGB").getpixel((0, 0)) == (255, 255, 255)


@pytest.mark.parametrize("name", ["check.docx", "check"])
def test_the_overview_refuses_a_type_that_it_cannot_write(results, tmp_path, name):
    with pytest.raises(InputError, match=r"\.png"):
        draw_overview(results.study, results.maps, True, tmp_path / name)
    assert not list(tmp_path.iterdir())
