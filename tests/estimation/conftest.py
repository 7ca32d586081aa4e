import warnings

import pytest

import ibmtag
from tests.estimation.basin import swim, write_basin


@pytest.fixture(scope="session")
def tags():
    return swim(seed=1)


@pytest.fixture
def fit(tmp_path):
    """Fit these tables; the warnings are in the results."""

    def call(releases, recaptures, out=None, **changes):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ibmtag.IbmtagWarning)
            study = write_basin(tmp_path, releases, recaptures, **changes)
            return ibmtag.estimate(study, out, threads=1, report=False, progress=False)

    return call
