import numpy as np
import pytest

import ibmtag
from ibmtag.analysis.analyse import analyse
from ibmtag.analysis.populations import region_fates
from ibmtag.analysis.ranking import HOPELESS
from ibmtag.analysis.search.atlas import Atlas
from ibmtag.analysis.search.responses import Errors, sampled_responses
from ibmtag.analysis.search.scenarios import OpenScenarios
from ibmtag.analysis.search.tables import atlas_table
from ibmtag.simulation.simulate import Screening
from tests.studies import simulate

pytestmark = pytest.mark.filterwarnings("ignore::ibmtag.IbmtagWarning")


def atlas_of(study, **changes):
    return Atlas(OpenScenarios(study.changed(**{"scenarios": None, **changes})))


@pytest.mark.parametrize("scenario", [0, 1])
def test_the_atlas_agrees_with_direct_simulation_of_single_cells(study, mapped, scenario):
    cells = atlas_table(mapped.atlas, scenario, mapped.tallies[scenario], 2000).set_index(["lon", "lat"])
    world = mapped.atlas.worlds[scenario].study
    spread = []
    for lon, lat in (147.5, -2.5), (157.5, -7.5), (162.5, -12.5):
        site = {"name": "one", "lon": lon, "lat": lat, "size": 5, "tags": 2000}
        alone = world.changed(sites=[site], particles={"per_site": 4000}, analysis={"draws": 0})
        summary = analyse(alone, simulate(alone, detail=False)).tables["summary"]
        direct = summary.query("design == 'one' and reference == 'region'").set_index("parameter")
        for row in cells.sort_index().loc[(lon, lat)].itertuples():
            expected = direct.loc[row.parameter]
            assert row.periods == expected.periods
            assert abs(row.rms_error - expected.rms_error) < 4 * np.hypot(
                row.sampling_error, expected.rms_sampling_error
            )
            assert row.sampling_error < 0.06 * (1 + row.rms_error)
        spread.append(direct.rms_error["f"])
    assert np.ptp(spread) > 0.4  # so that cells taken for each other would be noticed


def test_every_cell_has_equal_particles(mapped):
    assert (mapped.tallies[0].marked.particles.sum(axis=-1) == 400).all()


@pytest.mark.parametrize("model", ["brownie1", "brownie0", "rates"])
def test_a_mix_has_the_bias_and_standard_error_that_a_run_gives_it(study, model):
    sites = [site.model_dump(exclude_none=True) for site in study.sites]
    sites[0] |= {"tags": 300, "releases": [1, 3]}
    uneven = study.changed(sites=sites, analysis={"models": [model], "draws": 0}, tags={"reporting": 0.6})
    tallies = simulate(uneven, detail=False)
    bias = analyse(uneven, tallies).tables["bias"].query("design == 'West + East' and reference == 'region'")
    errors = next(sampled_responses(uneven, tallies)).errors([0, 1], 1)
    for row, parameter in enumerate("Sf"):
        expected = bias[bias.parameter == parameter]
        assert expected.relative_error.notna().any()
        np.testing.assert_allclose(errors.bias[0, row], expected.relative_error, atol=1e-6)
        np.testing.assert_allclose(errors.sd[0, row], expected.se / expected.realised, atol=1e-6)


def test_rmse_agrees_with_multinomial_draws(study):
    drawn = study.changed(analysis={"draws": 4000, "ideal_tags": 5000})
    tallies = simulate(drawn, detail=False)
    rows = analyse(drawn, tallies).tables["precision"].query("design == 'ideal' and reference == 'region'")
    responses = next(sampled_responses(drawn, tallies))
    rmse = np.hypot(*responses.errors([responses.ideal], 5000))[0]
    np.testing.assert_allclose(rmse[1], rows[rows.parameter == "f"].relative_rmse, rtol=0.05)


def test_losing_a_period_never_pays(mapped):
    responses = mapped.responses[0]
    whole = Errors(np.full((1, 2, 4), 3.0), np.zeros((1, 2, 4)))
    assert np.linalg.norm(responses.residuals(whole, {"f": 1})) == pytest.approx(3)
    whole.bias[0, 1, 0] = np.nan
    assert np.linalg.norm(responses.residuals(whole, {"f": 1})) > HOPELESS / 2


def test_screening_leaves_the_sites_and_the_region_as_they_were(study):
    chunked = study.changed(particles={"chunk": 700})
    screening = Screening(chunked)
    cheap, full = screening.run(), simulate(chunked)
    for ours, theirs in zip((*cheap.marked, *region_fates(cheap)), (*full.marked, *region_fates(full)), strict=True):
        np.testing.assert_array_equal(ours.sum(axis=2), theirs.sum(axis=2))
    assert cheap.unmarked.particles.sum() < full.unmarked.particles.sum() / 3


def test_cells_are_at_sea_and_in_the_allowed_area(study):
    cells = atlas_of(study, design={"cell_size": 2, "area": {"box": [148, 156, -12, -8]}}).cells
    assert set(zip(cells.lon, cells.lat, strict=True)) == {(lon, lat) for lon in (149, 155) for lat in (-11, -9)}


def test_the_default_cells_suit_the_area(study):
    sizes = {}
    for name, box in {"wide": [130, 180, -20, 10], "usual": [140, 165, -15, 0], "tiny": [140, 141, -1, 0]}.items():
        cells = atlas_of(study, design={"cell_size": None, "area": {"box": box}}).cells
        sizes[name] = cells.size, cells.lon.size
    assert sizes == {"wide": (2, 375 - 4), "usual": (1, 375 - 16), "tiny": (0.1, 100)}


def test_an_area_may_cross_the_date_line(tmp_path):
    from tests.studies import SYNTHETIC, write_study

    design = {"cell_size": 2, "area": {"box": [178, -178, -4, -2]}, "sites": 1}
    atlas = atlas_of(ibmtag.load_study(write_study(tmp_path, SYNTHETIC, design=design)))
    assert [site.name for site in atlas.sites[:-2]] == ["179E 3S", "179W 3S"]


def test_cells_with_too_few_fish_are_mapped_but_not_chosen(study):
    atlas = atlas_of(study, design={"min_density": 1, "sites": 2})  # fish are twice as dense east of 160E
    assert set(atlas.cells.lon[atlas.free]) == {162.5}
    assert atlas.cells.lon.min() == 142.5
    assert atlas.density.max() / atlas.density.min() == pytest.approx(2)


def test_new_sites_release_only_when_the_study_does(study):
    sites = [{"name": "A", "lon": 148.5, "lat": -3.5, "tags": [500, 0, 700]}]
    atlas = atlas_of(study, sites=sites)
    assert {site.releases for site in atlas.sites} == {(1, 3)}
    assert atlas.options.tags[1] == 600


def test_the_study_is_a_scenario_unless_one_repeats_it(study):
    assert [world.name for world in OpenScenarios(study).worlds] == ["base", "reversed"]
    years = [{"name": "base", "time": {"start": "2008-02-15"}}, {"name": "2008", "time": {"start": "2008-01-15"}}]
    assert [world.name for world in OpenScenarios(study.changed(scenarios=years)).worlds] == ["2008", "base"]
    assert [world.name for world in OpenScenarios(study.changed(scenarios=years[:1])).worlds] == ["base study", "base"]
