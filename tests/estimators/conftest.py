from pathlib import Path

import pytest

import ibmtag


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="session")
def trout(examples):
    return ibmtag.read_recaptures(examples / "lake_trout.csv")


@pytest.fixture(scope="session")
def halves(examples):
    return ibmtag.read_recaptures(examples / "lake_trout_half_years.csv")
