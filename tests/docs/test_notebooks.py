"""The notebooks run, and read well without running."""

import json
import re
import shutil
from pathlib import Path

import nbclient
import nbformat
import pytest

import ibmtag

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def cells(notebook, kind):
    return [cell for cell in notebook.cells if cell.cell_type == kind]


def read(path):
    return nbformat.read(path, as_version=4)


def figures(notebook):
    return [sum("image/png" in output.get("data", {}) for output in cell.outputs) for cell in cells(notebook, "code")]


def test_there_are_six():
    assert len(NOTEBOOKS) == 6


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, id=path.stem, marks=pytest.mark.long if "real-tags" in path.stem else ())
        for path in NOTEBOOKS
    ],
)
def test_it_runs_draws_the_stored_figures_and_leaves_no_files(path, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "notebooks").mkdir()
    before = set(tmp_path.rglob("*"))
    fresh = nbclient.execute(read(path), cwd=str(tmp_path / "notebooks"), startup_timeout=300)
    assert figures(fresh) == figures(read(path))
    assert "IbmtagWarning" not in json.dumps([cell.outputs for cell in cells(fresh, "code")])
    assert set(tmp_path.rglob("*")) == before


@each_notebook
def test_stored_outputs_are_from_one_clean_run(path):
    code = cells(read(path), "code")
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert all(cell.outputs for cell in code[1:])  # the first may only set things up
    for output in (output for cell in code for output in cell.outputs):
        assert output.output_type != "error" and output.get("name") != "stderr"
        text = output.get("text") or output.data["text/plain"]
        assert not re.search(r"(?<![\w.])/\w+/|[A-Z]:\\", text), "a path of the machine that ran it"
    assert path.stat().st_size < 400_000


@each_notebook
def test_it_uses_only_public_names_and_its_links_lead_somewhere(path):
    code, prose = ("\n".join(cell.source for cell in cells(read(path), kind)) for kind in ("code", "markdown"))
    assert set(re.findall(r"(?:\bibmtag\.|from ibmtag import )(\w+)", code)) <= set(ibmtag.__all__)
    assert set(re.findall(r"\bplots\.(\w+)", code)) <= set(ibmtag.plots.__all__)
    assert [link for link in re.findall(r"\]\((?!https?:)([^)#]+)", prose) if not (path.parent / link).exists()] == []
