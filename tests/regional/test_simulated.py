"""Spatial models on particles, where the answer is known."""

import numpy as np
import pytest

from ibmtag.analysis.analyse import analyse
from ibmtag.common.errors import IbmtagWarning
from tests.analysis.toy import pick
from tests.regional.rooms import FEW, FISHING, NATURAL, REGIONS, rooms
from tests.studies import simulate

CONTINUOUS = "continuous,natural_mortality=shared"
MULTISTATE = "multistate,counts=poisson,catchability=constant,movement=constant"
SPATIAL = [CONTINUOUS, MULTISTATE, "two-region"]
TOGETHER = "West + East"
MONTHS = np.array([31, 29, 31, 30, 31, 30]) / 30.4375


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    tags = {"reporting": 0.8, "initial_loss": 0.1}
    study = rooms(tmp_path_factory.mktemp("rooms"), tags=tags, analysis={"models": ["brownie1", *SPATIAL]})
    return study, simulate(study)


@pytest.fixture(scope="module")
def tables(simulated):
    return analyse(*simulated).tables


def test_realised_rates_are_those_of_the_fields(tables):
    assert set(tables["regional_rates"].region) == set(FISHING)
    for region, fishing in FISHING.items():
        rows = pick(tables["regional_rates"], reference="population", region=region)
        np.testing.assert_allclose(rows.F, fishing * MONTHS, rtol=1e-5)
        np.testing.assert_allclose(rows.M, NATURAL * MONTHS, rtol=1e-5)


def test_realised_movement_is_the_flow_through_the_strait(tables):
    """Diffusivity times the strait's width, over its length with both mouths (about 8 cells) and half the sea."""
    cell = 55_600
    rate = 25_000 / 8 / (52 * cell**2) * 30.4375 * 86_400
    moves = pick(tables["regional_movement"], reference="population")
    np.testing.assert_allclose(moves.groupby(["period", "from_region"]).share.sum(), 1)
    assert moves[moves.from_region != moves.to_region].share.mean() == pytest.approx(rate, rel=0.3)


def test_recaptures_by_region_add_up_to_the_recaptures(tables):
    for design in "ideal", TOGETHER:
        by_region = pick(tables["regional_recaptures"], design=design)
        whole = pick(tables["recaptures"], design=design)
        np.testing.assert_allclose(by_region.groupby(["cohort", "period"]).recaptures.sum(), whole.recaptures, 1e-5)
    assert by_region.groupby("release_region").released.first().to_dict() == {"west": 4000, "east": 1000}


@pytest.mark.parametrize("model", SPATIAL)
def test_spatial_models_remove_the_bias_that_brownie_has(tables, model):
    """Four tags in five go to the heavily fished basin, which holds half the fish."""
    summary = pick(tables["summary"], design=TOGETHER).set_index(["model", "reference", "parameter"]).rms_error
    assert summary["brownie1", "region", "f"] > 0.3
    assert summary["brownie1", "region", "S"] > 0.05
    assert summary[model, "region", "f"] < 0.04
    assert summary[model, "region", "S"] < 0.015
    for region in FISHING:
        assert summary[model, "population", f"F[{region}]"] < 0.04
        assert summary[model, "population", f"M[{region}]"] < 0.1
    for move in "move[west>east]", "move[east>west]":
        rows = pick(tables["bias"], design=TOGETHER, model=model, reference="population", parameter=move)
        np.testing.assert_allclose(rows.estimate, rows.realised, atol=0.03)


def test_all_models_meet_the_same_realised_values_of_the_region(tables):
    rows = pick(tables["bias"], design=TOGETHER, reference="region", parameter="f")
    realised = rows.pivot(index="period", columns="model", values="realised")
    for model in SPATIAL:
        np.testing.assert_allclose(realised[model], realised.brownie1, rtol=1e-12)


def test_only_two_designs_get_the_costly_fits_unless_all_are_asked_for(simulated, tables):
    assert set(pick(tables["bias"], model="two-region").design) == {"ideal", TOGETHER}
    study, tallies = simulated
    every = study.changed(analysis={"models": ["brownie1", "two-region"], "spatial": {"designs": "all"}})
    bias = analyse(every, tallies).tables["bias"]
    assert set(pick(bias, model="two-region").design) == {"ideal", "West", "East", TOGETHER}


def test_fish_outside_the_regions_are_elsewhere(tmp_path):
    def estimates(regions):
        study = rooms(tmp_path, regions=regions, particles=FEW, analysis={"models": ["brownie1", "two-region"]})
        return pick(analyse(study, simulate(study)).tables["bias"], model="two-region")

    both, one = estimates(REGIONS), estimates(REGIONS[:1])
    assert list(one.parameter) == [name.replace("east", "elsewhere") for name in both.parameter]
    np.testing.assert_array_equal(one.estimate, both.estimate)


def test_parts_of_periods_leave_the_units_alone(tmp_path):
    study = rooms(tmp_path, time={"parts": 2}, particles=FEW, analysis={"models": ["brownie1", *SPATIAL]})
    rows = pick(analyse(study, simulate(study)).tables["bias"], reference="population", parameter="F[west]")
    np.testing.assert_allclose(rows.realised, np.tile(FISHING["west"] * MONTHS, 6), rtol=1e-5)
    np.testing.assert_allclose(rows.estimate, rows.realised, rtol=0.1)


def test_a_fit_that_is_impossible_costs_no_other_result(simulated):
    study, tallies = simulated
    closed = study.changed(analysis={"models": ["brownie1", "continuous,migration=0"]})
    with pytest.warns(IbmtagWarning) as warnings:
        bias = analyse(closed, tallies).tables["bias"]
    assert "continuous,migration=0 cannot be fitted to design 'ideal'" in str(warnings[0].message)
    assert pick(bias, model="continuous,migration=0").estimate.isna().all()
    assert pick(bias, model="brownie1").estimate.notna().any()
