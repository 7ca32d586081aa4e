import numpy as np
import pytest
import shapely
import xarray as xr

from ibmtag import load_study
from ibmtag.analysis.analyse import analyse
from ibmtag.analysis.maps import outlines
from ibmtag.analysis.valid_areas import holds_around
from ibmtag.common.grid import RegularGrid
from ibmtag.simulation.tallies import Tallies
from tests.analysis.toy import CELLS, GRID, patchy, pick, toy_study, toy_world, uniform
from tests.studies import simulate

pytestmark = pytest.mark.filterwarnings("ignore:Particle sampling error", "error::RuntimeWarning")

WHICH = {"design": "A", "model": "brownie1", "parameter": "f"}


@pytest.fixture(scope="module")
def case():
    study = toy_study(1, analysis={"draws": 0})
    tallies = toy_world(study, patchy()).tallies
    return study, tallies, analyse(study, tallies)


def test_the_area_taken_as_the_region_has_the_stated_error(case):
    study, tallies, findings = case
    row = pick(findings.tables["valid_areas"], **WHICH).iloc[0]
    assert 9 <= row.cells < CELLS
    inside = findings.maps.valid_area.sel(WHICH).values
    again = analyse(study, Tallies(tallies.data.assign(patch_in_region=("patch", inside)))).tables["summary"]
    error = pick(again, reference="region", **WHICH).median_absolute_error.item()
    assert error == pytest.approx(row.median_absolute_error)
    assert error <= 0.25


def test_the_area_is_the_largest_whose_surroundings_hold_beyond_sampling_error(case):
    row = pick(case[2].tables["valid_areas"], **WHICH).iloc[0]
    curve = pick(case[2].tables["area_errors"], **WHICH)
    assert curve.cells.max() == CELLS
    upper = curve.median_absolute_error + 2 * curve.sampling_error
    holding = [(upper[curve.area_km2.between(km2 / 1.5, km2 * 1.5)] <= 0.25).all() for km2 in curve.area_km2]
    assert curve.cells[holding].max() == row.cells < curve.cells[curve.median_absolute_error <= 0.25].max()


@pytest.mark.parametrize(
    ("km2", "within", "holding"),
    [
        ([1, 2, 4, 8, 16], [0, 0, 1, 0, 0], []),
        ([1, 2, 4, 8, 16], [0, 1, 1, 1, 1], [2, 3, 4]),
        ([10, 11, 12, 13, 14, 16, 19], [0, 1, 1, 1, 1, 1, 1], [5, 6]),
    ],
)
def test_a_narrow_dip_is_no_area(km2, within, holding):
    assert np.flatnonzero(holds_around(np.array(within, bool), np.array(km2, float))).tolist() == holding


def test_the_sampling_error_of_an_area_is_that_of_the_same_area_as_the_region(case):
    study, tallies, findings = case
    inside = findings.maps.valid_area.sel(WHICH).values
    again = analyse(study, Tallies(tallies.data.assign(patch_in_region=("patch", inside)))).tables["summary"]
    expected = pick(again, reference="region", **WHICH).median_sampling_error.item()
    assert pick(findings.tables["valid_areas"], **WHICH).sampling_error.item() == pytest.approx(expected)


def test_areas_count_sea_only():
    """A grid of half-degree cells whose western border and whose coast both cut the 1-degree cells."""
    lon, lat = np.arange(150.75, 154, 0.5), np.arange(-0.75, 1, 0.5)
    land = xr.DataArray(np.tile(lon > 152.5, (4, 1)).astype(int), {"lat": lat, "lon": lon}, ("lat", "lon"), "land")
    fields = {name: {"value": 0.1, "units": "1/month"} for name in ("fishing_mortality", "natural_mortality")}
    keys = {"time": {"start": "2008-01-15", "periods": 3}, "region": {"box": [150, 154, -1, 1]}}
    study = load_study({**keys, "fields": fields, "particles": {"unmarked": 400}}).with_fields(land.to_dataset())
    areas = pick(analyse(study, simulate(study)).tables["valid_areas"], design="ideal", parameter="all")
    assert areas.cells.item() == 6
    assert areas.area_km2.item() == pytest.approx(2 * 2 * 111.195**2, rel=1e-3)


def test_the_outline_is_the_raster(case):
    findings = case[2]
    (outline,) = (shape for shape, properties in findings.features if WHICH.items() <= properties.items())
    inside = findings.maps.valid_area.sel(WHICH).values
    np.testing.assert_array_equal(shapely.contains_xy(outline, *np.meshgrid(GRID.lon, GRID.lat)).ravel(), inside)
    assert outline.area == inside.sum()
    km2 = pick(findings.tables["valid_areas"], **WHICH).area_km2.item()
    assert km2 == pytest.approx(inside.sum() * 111.195**2, rel=2e-3)


def test_the_area_shrinks_with_the_tolerance_to_nothing(case):
    study, tallies, _ = case
    found = [analyse(study.changed(analysis={"tolerated_error": e}), tallies) for e in (0.6, 0.2, 1e-6)]
    wide, narrow, none = (pick(findings.tables["valid_areas"], **WHICH).iloc[0] for findings in found)
    assert wide.cells > narrow.cells > none.cells == 0
    assert not none.holds
    assert not found[2].features


def test_with_uniform_mortality_estimates_hold_everywhere():
    study = toy_study(1, analysis={"draws": 0, "tolerated_error": 1e-6})
    findings = analyse(study, toy_world(study, uniform()).tallies)
    assert findings.maps.valid_area.all()
    assert findings.features[0][0].equals(shapely.box(GRID.west, GRID.south, GRID.east, GRID.north))


def test_recapture_maps_add_up_and_rank_their_cells(case):
    findings = case[2]
    maps = findings.maps.sel(design="A", area_months=3)
    early = pick(findings.tables["recaptures"], design="A").query("period < cohort + 3").recaptures.sum()
    assert maps.expected_recaptures.sum() == pytest.approx(early, rel=1e-6)
    half = maps.expected_recaptures.values[maps.denser_percent.values < 50]
    assert half.sum() - half.min() < early / 2 <= half.sum()


@pytest.mark.parametrize("share", [0.2, 0.5, 0.8])
def test_outlines_with_holes_and_touching_corners_are_valid(share):
    lattice = RegularGrid(170.0, -10.0, 1.0, 1.0, 25, 20)
    cells = np.flatnonzero(np.random.default_rng(0).random(500) < share)
    lon, lat = (values.ravel()[cells] for values in np.meshgrid(lattice.lon, lattice.lat))
    (outline,) = outlines(lattice, [cells])
    assert outline.is_valid
    assert outline.equals(shapely.union_all(shapely.box(lon - 0.5, lat - 0.5, lon + 0.5, lat + 0.5)))
