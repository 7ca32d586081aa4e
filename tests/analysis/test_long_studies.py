import numpy as np
import pytest

from ibmtag.analysis.fits import Estimator, PeriodEstimates, plausible_recaptures
from ibmtag.estimators.in_study import DesignData
from tests.analysis.toy import toy_study


@pytest.mark.parametrize(
    ("model", "parts"),
    [("brownie1", 1), ("brownie0", 1), ("brownie0p", 3), ({"model": "brownie1", "mixing": 2.5}, 2)],
)
def test_adding_up_the_periods_after_the_last_release_changes_no_estimate(model, parts):
    study = toy_study(time={"periods": 14, "releases": 4, "parts": parts}, analysis={"models": [model]})
    time, (model,), tags = study.time, study.analysis.models, np.array([200.0, 0, 60, 100])
    counts = np.random.default_rng(1).poisson(plausible_recaptures(time, tags), (50, 4, time.columns)).astype(float)
    assert model.periods_needed(time) < 10
    whole = PeriodEstimates.of(model.estimate(DesignData(time, tags, counts, 1)), (50, 14))
    assert np.isfinite(whole.estimate).any()
    for found, expected in zip(Estimator(model, time, 1).fit(tags, counts), whole, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-9)
