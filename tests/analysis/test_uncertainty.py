import warnings

import numpy as np
import pytest
from scipy import stats

from ibmtag.analysis.analyse import analyse
from ibmtag.analysis.comparison import StudyTallies
from ibmtag.analysis.designs import study_designs
from ibmtag.analysis.populations import sampling_error
from ibmtag.common.errors import IbmtagWarning
from tests.analysis.toy import patchy, pick, toy_study, toy_world, uniform

NO_AREAS = {"percent": []}


def test_sampling_error_is_the_spread_between_simulations():
    study = toy_study(1, time={"periods": 4}, analysis={"recapture_areas": {"percent": [100], "months": [3]}})
    errors, claimed = [], []
    for seed in range(150):
        world = toy_world(study, patchy(4), per_site=160, unmarked=960, spread=0.5, seed=seed)
        experiment = StudyTallies(study, world.tallies)
        samples = [next(experiment.compare(d, experiment.areas(d))).errors for d in study_designs(study)]
        samples = np.stack(samples, axis=1)[..., :2, :3]
        errors.append(samples[0])
        claimed.append(sampling_error(samples))
    claimed, spread = np.sqrt(np.mean(np.square(claimed), axis=0)), np.std(errors, axis=0, ddof=1)
    # The SD of 150 simulations is itself uncertain by 6%. The marked fish's first f is exact, but for rounding.
    np.testing.assert_allclose(claimed, spread, rtol=0.24, atol=1e-12)
    assert claimed.sum() == pytest.approx(spread.sum(), rel=0.08)


def test_precision_agrees_with_large_sample_theory_when_the_model_is_true():
    study = toy_study([{"tags": 20_000}], analysis={"draws": 4000, "recapture_areas": NO_AREAS})
    tables = analyse(study, toy_world(study, uniform(), detail=False).tallies).tables
    bias, precision = (pick(tables[name], design="A", reference="region") for name in ("bias", "precision"))
    for column in ("sd", "mean_se", "rmse"):
        np.testing.assert_allclose(precision[column], bias.se, rtol=0.05)
    np.testing.assert_allclose(precision.coverage.dropna(), 0.95, atol=0.014)
    f1 = pick(bias, parameter="f", period=1).realised.item()
    assert pick(precision, parameter="f", period=1).sd.item() == pytest.approx(
        np.sqrt(f1 * (1 - f1) / 20_000), rel=0.05
    )


def test_bias_adds_to_rmse_and_spoils_coverage():
    study = toy_study([{"tags": 20_000}], analysis={"draws": 4000})
    tables = analyse(study, toy_world(study, uniform(), detail=False, shedding=0.03).tallies).tables
    bias, precision = (
        pick(tables[name], design="A", reference="region", parameter="S") for name in ("bias", "precision")
    )
    shift = (bias.estimate - bias.realised) / bias.se
    np.testing.assert_allclose(precision.rmse, bias.se * np.hypot(1, shift), rtol=0.05)
    np.testing.assert_allclose(precision.relative_rmse, precision.rmse / bias.realised)
    np.testing.assert_allclose(
        precision.coverage, stats.norm.cdf(1.96 - shift) - stats.norm.cdf(-1.96 - shift), atol=0.04
    )


def test_draws_of_few_tags_sometimes_give_no_estimate():
    study = toy_study([{"tags": 5}], analysis={"draws": 200})
    precision = analyse(study, toy_world(study, uniform(), detail=False).tallies).tables["precision"]
    assert 0.05 < pick(precision, design="A", reference="region", parameter="S", period=2).estimable.item() < 0.95


def test_twin_sites_cannot_be_ranked_on_few_particles():
    study = toy_study(analysis={"draws": 0})
    world = toy_world(study, patchy(), homes=[range(9), range(9)], per_site=32, spread=0.6, detail=False)
    with pytest.warns(IbmtagWarning, match="too large to rank designs.*particles.per_site"):
        assert analyse(study, world.tallies).tables["designs"].tied_with_best.any()


def test_enough_particles_rank_designs_without_a_warning():
    study = toy_study(analysis={"draws": 0})
    world = toy_world(study, patchy(), per_site=8000, unmarked=40_000, detail=False)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tables = analyse(study, world.tallies).tables
    designs = tables["designs"]
    assert list(designs.sort_values("rank").design) == ["B", "A + B", "A", "ideal"]
    assert not designs.tied_with_best.any()
    np.testing.assert_allclose(designs.rms_error, pick(tables["summary"], reference="region", parameter="f").rms_error)
