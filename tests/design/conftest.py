from functools import partial
from types import SimpleNamespace
from unittest import mock

import pytest

import ibmtag
from ibmtag.analysis.search.atlas import Atlas
from ibmtag.analysis.search.responses import sampled_responses
from ibmtag.analysis.search.scenarios import OpenScenarios
from tests.studies import write_study

SMALL = {
    "design": {"cell_size": 5, "particles_per_cell": 400},
    "scenarios": [{"name": "reversed", "fields": {"u": {"scale": -3}, "v": {"scale": -3}}}],
}


@pytest.fixture(scope="session")
def short_curve():
    """A context in which error against sites stops early: each point of it is a search."""
    return partial(mock.patch, "ibmtag.analysis.search.options.ALWAYS_SHOWN", 2)


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """Two scenarios and fifteen cells."""
    return ibmtag.load_study(write_study(tmp_path_factory.mktemp("study"), **SMALL))


@pytest.fixture(scope="session")
def mapped(study, short_curve):
    with short_curve():
        atlas = Atlas(OpenScenarios(study))
    tallies = [simulation.run() for simulation in atlas.simulations]
    responses = [
        next(sampled_responses(each.plan.study, own)) for each, own in zip(atlas.simulations, tallies, strict=True)
    ]
    return SimpleNamespace(atlas=atlas, tallies=tallies, responses=responses)
