from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import ibmtag
from ibmtag.estimators.spatial.multistate import nuts
from ibmtag.estimators.spatial.multistate.data import MultistateRecaptures
from ibmtag.estimators.spatial.multistate.truth import simulate_multistate


@pytest.mark.filterwarnings("ignore:NUTS, 2 chains")
def test_a_short_chain_agrees_with_laplace_and_with_a_known_posterior():
    pytest.importorskip("numpyro", reason="needs the bayes extra")
    # No fish is tagged in, or can reach, the third region, so the moves out of it keep their Dirichlet prior exactly.
    design = MultistateRecaptures(np.tile([5000, 5000, 0], (4, 1)), effort=[1, 1, 0])
    prior = [[0.8, 0.2, 0], [0.2, 0.8, 0], [0.01, 0.29, 0.7]]
    data = replace(simulate_multistate(design, 0.2, 0.2, prior, seed=1), movement_prior=prior)
    options = {"model": "multistate", "movement": "constant", "catchability": "constant", "counts": "poisson"}
    laplace = ibmtag.fit(data, **options, starts=1)
    fit = ibmtag.fit(data, **options, starts=1, method="nuts", chains=2, warmup=150, draws=600)

    for name in ("M", "q[1]", "move[1>2]"):
        assert fit[name].estimate == pytest.approx(laplace[name].estimate, abs=0.2 * laplace[name].se)
        assert fit[name].se == pytest.approx(laplace[name].se, rel=0.15)
        assert fit.diagnostics.loc[name, "r_hat"] < 1.03
        assert fit.diagnostics.loc[name, "ess_bulk"] > 300
    rare = fit.posterior.posterior["move"].sel(origin="3", destination="1").values
    assert rare.shape == (2, 600, 1)
    assert stats.kstest(rare.ravel(), stats.beta(0.1, 9.9).cdf).statistic < 0.08
    assert np.isnan(fit["move[3>1]"].estimate)
    assert fit.to_dict()["nuts"]["divergences"] == 0
    assert "R-hat" in str(fit)


def test_without_the_extra_the_message_says_what_to_install(design, monkeypatch):
    monkeypatch.setattr(nuts, "find_spec", lambda name: None)
    with pytest.raises(ibmtag.InputError, match=r"ibmtag\[bayes\]"):
        ibmtag.fit(design, model="multistate", method="nuts")
