"""The API reference is generated from docstrings, so each public name must explain itself."""

import inspect
import re

import pytest

import ibmtag
from ibmtag.workflow.example import EXAMPLE

PUBLIC = {name: getattr(module, name) for module in (ibmtag, ibmtag.plots) for name in module.__all__}


def test_every_public_name_has_a_docstring_of_its_own():
    # A dataclass without one is given its signature.
    assert [name for name, each in PUBLIC.items() if not each.__doc__ or each.__doc__.startswith(f"{name}(")] == []


@pytest.mark.parametrize("name", [name for name, each in PUBLIC.items() if inspect.isfunction(each)])
def test_a_function_explains_each_parameter(name):
    listed = re.search(r"^Parameters\n-+\n(.*?)(?:\n\n\w+\n-+\n|\Z)", inspect.getdoc(PUBLIC[name]), re.M | re.S)
    heads = re.findall(r"^(\S[^:\n]*).*\n    \S", listed[1] if listed else "", re.M)
    assert set(re.findall(r"\w+", " ".join(heads))) == set(inspect.signature(PUBLIC[name]).parameters)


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
