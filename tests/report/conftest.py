from dataclasses import replace
from types import SimpleNamespace

import pytest

from ibmtag.report.drawing import style
from ibmtag.report.pages import page
from tests.report.made_up import HOSTILE, made_up_results


@pytest.fixture(scope="session")
def results():
    """15 designs and the ideal, with two models and the usual references."""
    return made_up_results(("North", "South", "East", "West"), models=["brownie1", "brownie0"])


@pytest.fixture(scope="session")
def report(tmp_path_factory):
    """A whole report of 15 designs with hostile names, and the figures that it saved."""
    results = made_up_results(HOSTILE, title="</title><b>Tuna</b> $5", models=["brownie1", "brownie0"])
    results = replace(results, warnings=("Too few <i>particles</i>.",))
    folder, figures, save = tmp_path_factory.mktemp("report"), {}, style.save_figure

    def keep(figure, folder, name):
        figures[name] = figure
        return save(figure, folder, name)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(style, "save_figure", keep)
        page.write_page(results, folder, animate=True, cores=1)
    return SimpleNamespace(results=results, folder=folder, figures=figures)
