"""The API page lists exactly the public names, with their arguments, and each explains itself."""

import inspect
import re
from pathlib import Path

import pytest

import ibmtag
from ibmtag.workflow.example import EXAMPLE

NAMES, FIGURES = (Path(__file__).parents[2] / "docs" / "python-api.md").read_text("utf-8").split("## Figures")
ROWS = {
    name: (arguments, cell) for name, arguments, cell in re.findall(r"^\| `(\w+)(\(.*?\))?` \|([^|]*)", NAMES, re.M)
}


def test_the_page_lists_every_public_name_and_no_other():
    assert {*ROWS, "plots"} == set(ibmtag.__all__)
    assert set(re.findall(r"`((?:plot|animate)_\w+)`", FIGURES)) == set(ibmtag.plots.__all__)


@pytest.mark.parametrize("name", ROWS)
def test_arguments_and_attributes_are_as_listed(name):
    public, (arguments, cell) = getattr(ibmtag, name), ROWS[name]
    if inspect.isfunction(public):
        found = inspect.signature(public).parameters.values()
        assert str(inspect.Signature([inspect.Parameter(each.name, each.kind) for each in found])) == arguments
    elif not issubclass(public, Exception):
        listed = set(re.findall(r"`(\w+)`", cell))
        assert listed and listed <= {*dir(public), *inspect.signature(public).parameters}


def test_every_public_name_has_a_docstring_of_its_own():
    public = {name: getattr(module, name) for module in (ibmtag, ibmtag.plots) for name in module.__all__}
    # A dataclass without one is given its signature.
    assert [name for name, each in public.items() if not each.__doc__ or each.__doc__.startswith(f"{name}(")] == []


def test_a_study_and_its_results_print_briefly_and_names_stay_text():
    study = ibmtag.load_study(EXAMPLE).changed(
        name="<b>Mine</b>",
        synthetic={"resolution": 2},
        time={"periods": 2, "releases": 2},
        particles={"per_site": 200, "unmarked": 4000},
        analysis={"models": ["brownie1"], "draws": 0, "recapture_areas": {"percent": []}},
    )
    assert "2 of 1 month from 2008-01-15" in str(study) and "8,000 tags" in repr(study) and len(repr(study)) < 400
    results = ibmtag.run(study, progress=False)
    best = results.tables["designs"].query("rank == 1").iloc[0]
    lines = repr(results).splitlines()
    assert "synthetic" in lines[0] and len(lines) < 20
    assert lines[5].startswith(best.design) and lines[5].endswith(f"{best.rms_error:.1%}")
    assert "&lt;b&gt;Mine" in results._repr_html_()
