"""The pieces of the fit against closed forms and finite differences."""

import numpy as np
import pytest
from scipy import optimize, stats

import ibmtag
from ibmtag.estimation.dispersion import fit_dispersion
from ibmtag.estimation.fitting import expect, tag_sample
from ibmtag.estimation.linearised import linearise
from ibmtag.estimation.observed import observe
from ibmtag.estimation.parameters import free_parameters, study_at
from ibmtag.estimation.region import realise, region_sample, study_density
from ibmtag.estimation.trials import Execution, TrialValues, open_trials
from ibmtag.simulation.planning.programme import place_programme
from tests.estimation.basin import MONTHS, write_basin

EVEN = {"fleets": None, "fields": {"fishing_mortality": {"value": 0.05, "units": "1/month"}}}


def prepare(folder, tags, /, **changes):
    study = ibmtag.load_study(write_basin(folder, *tags, **changes))
    fields = ibmtag.open_fields(study)
    observed = observe(place_programme(study, fields), study, fields)[0]
    return study, fields, observed, tag_sample(observed, study, fields)


def test_even_fishing_gives_baranovs_recaptures_and_rates(tags, tmp_path):
    losses = {"initial_loss": 0.1, "reporting": 0.8, "shedding_per_month": 0.03}
    study, _, observed, sample = prepare(tmp_path, tags, tags=losses, **EVEN)
    with open_trials(study, (), Execution(threads=1)) as trials:
        (sums,) = expect(trials, "", observed, [TrialValues()], sample)
        ocean = trials.ocean(TrialValues())
        unmarked = region_sample(ocean, observed.released, study_density(ocean, observed.released))
        (realised,) = realise(trials, "", [(TrialValues(), unmarked)])
    months = np.array((MONTHS - MONTHS[0]).days) / 30.4375
    row, period, _, _ = observed.cells.indices(sums.keys)
    at_liberty = np.maximum(months - 10 / 30.4375, 0)
    wanted = 6000 * 0.72 * 0.05 / 0.18 * -np.diff(np.exp(-0.18 * at_liberty))
    for half in 0, 1:
        assert np.bincount(period[row == 0], sums.values[row == 0, half, 0]) == pytest.approx(wanted, rel=1e-3)
    survival = np.exp(-0.15 * np.diff(months))
    rates = [survival, 0.72 * (1 - survival) / 3, 0.05 * np.diff(months), 0.1 * np.diff(months)]
    assert realised.rates == pytest.approx(np.array(rates), rel=1e-5)
    assert realised.variance.max() < 1e-9


def test_derivatives_without_new_paths_match_finite_differences(tags, tmp_path):
    free = {"free": ["catchability", "natural_mortality"]}
    study, fields, observed, sample = prepare(tmp_path, tags, estimate=free)
    parameters, centre = free_parameters(study, fields), TrialValues((0.0,) * 3, (0.0,) * 12)
    raised = centre._replace(effects=tuple(0.01 * (np.arange(12) == 2)))
    with open_trials(study, parameters, Execution(threads=1)) as trials:
        found = expect(trials, "", observed, [centre, *(centre.moved(n, 0.01) for n in range(3)), raised], sample)
    near = linearise(observed, parameters, found[0], [], by_period=True)
    slopes = (near.slopes[0] @ near.chain).toarray()
    arranged = observed.arrange(found[0].keys)
    for column, sums, tolerance in zip((0, 1, 2, 5), found[1:], (0.01, 0.01, 0.01, 0.1), strict=True):
        difference = arranged.expected(sums.values[:, 0, 0] - found[0].values[:, 0, 0]) / 0.01
        rows = observed.cells.indices(arranged.keys)[0]
        assert np.bincount(near.rows, slopes[:, column]) == pytest.approx(np.bincount(rows, difference), rel=tolerance)
        assert np.abs(slopes[:, column]).sum() == pytest.approx(np.abs(difference).sum(), rel=tolerance)


def test_the_scale_of_a_field_of_f_leaves_the_fleets_as_they_are(tags, tmp_path):
    study, fields, _, _ = prepare(tmp_path, tags, fields=EVEN["fields"])
    parameters = free_parameters(study, fields)
    assert parameters[2].name == "catchability[fishing mortality]"
    changed = ibmtag.open_fields(study_at(study, parameters, [np.log(3), 0, np.log(2), 0, 0]))

    def rate(hazard):
        keys, weights = hazard.blend(study.time.edges[:2], study.time.edges[0])
        return hazard.frame(keys[0][0]).max() * weights.sum()

    ratios = [rate(new) / rate(old) for new, old in zip(changed.hazards, fields.hazards, strict=True)]
    assert ratios == pytest.approx([3, 1, 2, 1])


def test_dispersion_reaches_scipys_maximum_of_the_weighted_likelihood():
    rng = np.random.default_rng(1)
    mean = rng.lognormal(0.5, 1.2, 100_000)  # the standard error of clumping is then 4%

    def counts(clumping, patchiness):
        excess = clumping + patchiness * mean
        return stats.nbinom(mean / excess, 1 / (1 + excess))

    drawn = counts(1.5, 0.4).rvs(random_state=rng)
    best = optimize.minimize(lambda x: -counts(*np.exp(x)).logpmf(drawn) @ mean, [0, 0], method="Nelder-Mead")
    assert fit_dispersion(drawn, mean) == pytest.approx(np.exp(best.x), rel=0.01)
    assert np.exp(best.x) == pytest.approx([1.5, 0.4], rel=0.15)
    assert max(fit_dispersion(rng.poisson(mean), mean)) < 0.08
