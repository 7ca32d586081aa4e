"""A model that is defined outside the package joins a study as the built-in ones do."""

import numpy as np
import pandas as pd
import pytest

import ibmtag
from ibmtag.estimators.registry import REGISTRY
from tests.studies import write_study


class FirstReturns(ibmtag.Model):
    """f as the share of each cohort that comes back in its first period."""

    factor: float = 1.0

    def require_suits(self, time, regions):
        if time.parts > 1:
            raise ibmtag.InputError("first-returns needs whole periods.")

    def estimate(self, data):
        assert data.simulated.tallies.data.sizes["cohort"] == len(data.released)
        f = np.full(data.time.periods, np.nan)
        f[: len(data.released)] = self.factor * np.diagonal(data.counts) / data.released
        return {"f": ibmtag.RateEstimate(f, se=f / 10)}


@pytest.fixture(autouse=True)
def registered():
    ibmtag.register_model("first-returns", FirstReturns)
    yield
    del REGISTRY["first-returns"]


def test_its_rows_are_in_the_bias_table_and_the_report(tmp_path):
    study = write_study(tmp_path, analysis={"models": ["first-returns,factor=2", "brownie1"]})
    results = ibmtag.run(study, tmp_path / "out", progress=False)
    bias = pd.read_csv(tmp_path / "out" / "bias.csv").query("model == 'first-returns,factor=2' and design != 'ideal'")
    first = results.recaptures.query("design == 'West + East' and cohort == period")
    assert set(bias.parameter) == {"f"}
    np.testing.assert_allclose(bias.estimate[:3], 2 * first.recaptures / first.released)
    np.testing.assert_allclose(bias.relative_error, bias.estimate / bias.realised - 1)
    assert "<td>first-returns,factor=2</td>" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_it_can_refuse_a_study(tmp_path):
    with pytest.raises(ibmtag.InputError, match=r"analysis\.models: first-returns needs whole periods"):
        ibmtag.load_study(write_study(tmp_path, time={"parts": 2}, analysis={"models": ["brownie1", "first-returns"]}))


@pytest.mark.parametrize(("name", "kind"), [("brownie1", FirstReturns), ("a,b", FirstReturns), ("mine", dict)])
def test_bad_registrations_are_refused(name, kind):
    with pytest.raises(ibmtag.InputError, match="register_model"):
        ibmtag.register_model(name, kind)
