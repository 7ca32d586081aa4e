from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

from ibmtag.analysis.analyse import analyse
from ibmtag.analysis.results import Results, open_results
from ibmtag.common.errors import IbmtagWarning, InputError
from tests.analysis.toy import CELLS, IN_REGION, M, patchy, pick, toy_study, toy_world, uniform

pytestmark = pytest.mark.filterwarnings("ignore:Particle sampling error", "error::RuntimeWarning")

BOTH = ["brownie1", "brownie0"]


def bias_of(study, fishing, **world):
    return analyse(study, toy_world(study, fishing, **world).tallies).tables["bias"]


@pytest.fixture(scope="module")
def case():
    sites = [{"tags": [100, 200, 300, 400, 500, 600]}, {"tags": 900, "releases": [1, 2, 5]}]
    study = toy_study(sites, analysis={"models": BOTH, "draws": 20})
    world = toy_world(study, patchy(), spread=0.3, leaving=0.05, reporting=0.8, shedding=0.02)
    return study, world, analyse(study, world.tallies)


def pooled(groups, period):
    """Realised S and f, particle by particle. A group is (fish, cohort, which particles, tags)."""
    start = survived = reported = 0
    for fish, cohort, chosen, tags in groups:
        if cohort <= period:
            mean = {name: values[cohort, chosen].mean(axis=0) for name, values in fish.fates.items()}
            start += tags * (mean["alive"][period - 1] if cohort < period else 1)
            survived += tags * (mean["alive"][period] + mean["left"][period])
            reported += tags * mean["reported"][period]
    return survived / start, reported / start


def assert_realised(findings, reference, groups):
    rows = pick(findings.tables["bias"], design="A + B", model="brownie1", reference=reference)
    np.testing.assert_allclose(rows.realised, np.transpose([pooled(groups, j) for j in range(6)]).ravel(), rtol=1e-10)


def test_the_table_has_every_design_model_and_reference(case):
    bias = case[2].tables["bias"]
    labels = ["design", "model", "reference", "parameter", "period"]
    assert list(bias) == [*labels, "estimate", "se", "realised", "relative_error", "sampling_error"]
    assert list(bias.design.unique()) == ["ideal", "A", "B", "A + B"]
    assert len(bias.drop_duplicates(labels)) == len(bias) == 4 * 2 * 17 * 2 * 6
    assert {"marked", "region", "area 50% at 3"} < set(bias.reference)
    np.testing.assert_allclose(bias.relative_error, bias.estimate / bias.realised - 1)


def test_what_cannot_be_estimated_is_empty(case):
    rows = pick(case[2].tables["bias"], design="A", reference="region")
    blank = rows[rows.estimate.isna()]
    assert set(zip(blank.model, blank.parameter, blank.period, strict=True)) == {
        ("brownie1", "S", 6),
        ("brownie0", "S", 5),
        ("brownie0", "S", 6),
        ("brownie0", "f", 1),
        ("brownie0", "f", 6),
    }
    assert blank[["se", "relative_error", "sampling_error"]].isna().all(axis=None)


def test_marked_fish_are_pooled_by_their_tags(case):
    study, world, findings = case
    groups = [(fish, c, slice(None), study.releases[c, k]) for k, fish in enumerate(world.sites) for c in range(6)]
    assert_realised(findings, "marked", groups)


def test_unmarked_cohorts_are_scaled_to_each_release(case):
    study, world, findings = case
    wild = world.unmarked
    assert_realised(findings, "region", [(wild, c, IN_REGION[wild.cell[c]], study.releases[c].sum()) for c in range(6)])


@pytest.mark.parametrize(("percent", "months"), [(5, 1), (50, 3), (95, 6)])
def test_an_area_is_the_fewest_cells_that_hold_a_cohorts_recaptures(case, percent, months):
    study, world, findings = case
    groups, sizes = [], []
    for c in range(6):
        returns = sum(
            tags * np.bincount(fish.cell[c], fish.fates["recaptured"][c, :, c : c + months].sum(axis=1), CELLS)
            for fish, tags in zip(world.sites, study.releases[c], strict=True)
        )
        cells = []
        while returns[cells].sum() < percent / 100 * returns.sum():
            cells.append(max(set(range(CELLS)) - set(cells), key=returns.__getitem__))
        groups.append((world.unmarked, c, np.isin(world.unmarked.cell[c], cells), study.releases[c].sum()))
        sizes.append(len(cells))
    name = f"area {percent}% at {months}"
    assert_realised(findings, name, groups)
    assert list(pick(findings.tables["recapture_areas"], design="A + B", reference=name).cells) == sizes


def test_the_ideal_design_tags_the_regions_fish(case):
    study, _, findings = case
    ideal = pick(findings.tables["bias"], design="ideal")
    np.testing.assert_allclose(pick(ideal, reference="marked").realised, pick(ideal, reference="region").realised)
    released = pick(findings.tables["recaptures"], design="ideal", period=6).released
    assert list(released) == list(study.releases.sum(axis=1))


def test_recaptures_are_tags_times_the_mean_chance_of_return(case):
    _, world, findings = case
    table = findings.tables["recaptures"]
    assert list(table) == ["design", "cohort", "released", "period", "part", "recaptures"]
    chances = [fish.fates["recaptured"][1].mean(axis=0)[1:] for fish in world.sites]
    np.testing.assert_allclose(pick(table, design="A + B", cohort=2).recaptures, 200 * chances[0] + 900 * chances[1])


def test_the_summary_condenses_the_bias_table(case):
    tables = case[2].tables
    keys = ["design", "model", "reference", "parameter"]
    errors = tables["bias"].groupby(keys, sort=False).relative_error
    summary = tables["summary"]
    np.testing.assert_allclose(summary.median_error, errors.median())
    np.testing.assert_allclose(summary.median_absolute_error, errors.agg(lambda e: e.abs().median()))
    np.testing.assert_allclose(summary.rms_error, errors.agg(lambda e: (e**2).mean() ** 0.5))
    np.testing.assert_allclose(summary.mean_rmse, tables["precision"].groupby(keys, sort=False).rmse.mean())
    relative = tables["precision"].groupby(keys, sort=False).relative_rmse
    np.testing.assert_allclose(summary.rms_relative_rmse, relative.agg(lambda e: (e**2).mean() ** 0.5))


def test_findings_survive_the_results_file(case, tmp_path):
    study, world, findings = case
    Results(study, world.tallies, findings.tables, findings.maps).save(tmp_path / "results.nc")
    again = open_results(tmp_path)
    for name, table in findings.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table)
    assert again.maps.valid_area.equals(findings.maps.valid_area)
    assert all({"units", "long_name"} <= variable.attrs.keys() for variable in findings.maps.variables.values())


def test_results_depend_on_the_seed_and_not_on_threads(case):
    study, world, findings = case
    with threadpool_limits(3):
        again = analyse(study, world.tallies).tables
    for name, table in findings.tables.items():
        pd.testing.assert_frame_equal(again[name], table, check_exact=True)
    assert not analyse(study.changed(seed=2), world.tallies).tables["precision"].equals(again["precision"])


@pytest.mark.parametrize("parts", [1, 2])
def test_no_bias_when_mortality_is_uniform_in_space(parts):
    models = [*BOTH, {"model": "rates", "reporting": 0.8}, {"model": "brownie1", "mixing": 2}]
    if parts > 1:
        models += ["brownie0p", {"model": "rates", "reporting": 0.8, "mixing": 0.5}]
    study = toy_study(1, time={"parts": parts, "releases": 5}, analysis={"models": models, "draws": 0})
    bias = bias_of(study, uniform(), reporting=0.8)
    assert (bias.groupby(["design", "model", "reference", "parameter"]).relative_error.count() >= 1).all()
    assert bias.relative_error.abs().max() < 1e-5
    assert bias.sampling_error.max() < 1e-5
    rates = pick(bias, design="A", reference="region", model=study.analysis.models[2].label)
    np.testing.assert_allclose(pick(rates, parameter="F").realised, uniform()[0])
    np.testing.assert_allclose(pick(rates, parameter="M").realised, M)


def test_rates_is_given_the_true_reporting_unless_told_otherwise():
    models = ["rates", {"model": "rates", "reporting": "estimated"}, {"model": "rates", "reporting": 1}]
    study = toy_study(1, analysis={"models": models, "draws": 0}).changed(seed=2)
    bias = pick(bias_of(study, uniform(), reporting=0.5), design="A", reference="region", parameter="F", period=2)
    given, estimated, wrong = (
        pick(bias, model=f"rates{key}").iloc[0] for key in ("", ",reporting=estimated", ",reporting=1")
    )
    assert abs(given.relative_error) < 1e-5
    assert estimated.se > 2 * given.se
    assert wrong.relative_error == pytest.approx(-0.5, abs=0.03)


def test_constant_parameters_are_compared_in_every_period():
    study = toy_study(1, analysis={"models": ["brownie3"], "draws": 0})
    bias = bias_of(study, np.full((CELLS, 6), 0.1))
    np.testing.assert_allclose(pick(bias, parameter="S").estimate, np.exp(-0.1 - M), rtol=1e-6)


def test_shed_tags_look_like_deaths():
    bias = bias_of(toy_study(1, analysis={"draws": 0}), uniform(), shedding=0.1)
    np.testing.assert_allclose(pick(bias, parameter="S").relative_error.dropna(), -0.1)


def test_a_study_without_sites_has_the_ideal_design_alone():
    study = toy_study(0, analysis={"draws": 5})
    tables = analyse(study, toy_world(study, patchy()).tallies).tables
    assert list(tables["designs"].design) == ["ideal"]
    assert tables["designs"].tags.item() == 6000


def test_tallies_without_maps_give_two_references():
    assert set(bias_of(toy_study(), patchy(), detail=False).reference) == {"marked", "region"}


def test_no_fishing_gives_a_warning_and_no_errors():
    with pytest.warns(IbmtagWarning, match="fishing"):
        bias = bias_of(toy_study(1, analysis={"draws": 5}), 0 * uniform())
    assert bias.relative_error.isna().all()
    np.testing.assert_allclose(pick(bias, reference="region", parameter="S").realised, np.exp(-M))


def test_areas_without_unmarked_particles_are_reported():
    with pytest.warns(IbmtagWarning, match="No unmarked particle starts in"):
        bias = bias_of(toy_study(1, analysis={"draws": 0}), uniform(), unmarked=40)
    assert bias.relative_error.abs().max() < 1e-9


def test_a_region_without_fish_is_refused():
    study = toy_study(1)
    tallies = toy_world(study, patchy()).tallies
    tallies.data["patch_in_region"][:] = 0
    with pytest.raises(InputError, match="region: no unmarked particle"):
        analyse(study, tallies)


def test_the_manual_names_every_table_column_and_map(case):
    findings = case[2]
    manual = (Path(__file__).parents[2] / "docs" / "design-studies.md").read_text("utf-8")
    for name, table in findings.tables.items():
        section = manual.split(f"### `{name}`\n")[1].split("\n#")[0]
        assert [column for column in table if f"`{column}`" not in section] == []
    assert [name for name in findings.maps if f"| `{name}" not in manual] == []
