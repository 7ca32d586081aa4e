import os
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of test names: a packed file holds the time, and parallel workers must agree on the names."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real files that may not be redistributed."""
    folder = os.environ.get("IBMTAG_REFERENCE_DATA")
    if not folder:
        pytest.skip("IBMTAG_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command line in this process; returns its status, stdout and stderr."""

    def call(*arguments):
        from ibmtag.cli import main

        monkeypatch.setattr(sys, "argv", ["ibmtag", *map(str, arguments)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code or 0, out=printed.out, err=printed.err)

    return call
