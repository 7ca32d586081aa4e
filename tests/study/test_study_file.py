import numpy as np
import pytest

import ibmtag
from ibmtag.common.dates import date_text
from ibmtag.simulation.simulate import Simulation
from ibmtag.workflow.example import EXAMPLE
from tests.studies import ON_FILE, write_study

SITE = {"name": "A", "lon": 150, "lat": -3}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"partcles": {}}, ["partcles", "Did you mean 'particles'"]),
        ({"time": {"priods": 3}}, ["time", "Did you mean 'periods'"]),
        ({"time": {"start": None}}, ["time.start", "missing"]),
        ({"time": {"start": 2008}}, ["time.start", "2008-01-15"]),
        ({"time": {"start": "2008"}}, ["time.start", "2008-01-15"]),
        ({"sites": [SITE | {"lat": True}]}, ["sites[1].lat", "a number, not true"]),
        ({"sites": [SITE | {"lat": "4.5E"}]}, ["sites[1].lat", "4 30 S"]),
        ({"sites": [SITE | {"name": " "}]}, ["sites[1].name", "blank"]),
        ({"analysis": {"models": "brownie1"}}, ["analysis.models", "square brackets"]),
        ({"particles": 500}, ["particles", "{ key = value }"]),
        ({"fields": {"path": "data\new.nc"}}, ["fields.path", "single quotes"]),
        ({"time": {"step": "1 furlong"}}, ["time.step", "length of time"]),
        ({"time": {"releases": 9}}, ["releases (9)", "periods (4)"]),
        ({"time": {"step": "1 second"}}, ["steps", "limit"]),
        ({"time": {"periods": 10**6}}, ["time.periods", "1200"]),
        ({"particles": {"unmarked": 10**12}}, ["particles.unmarked"]),
        ({"seed": -1}, ["seed"]),
        ({"sites": [SITE, SITE]}, ["2 are named 'A'"]),
        ({"sites": [SITE | {"name": "ideal"}]}, ["sites[1].name", "Rename"]),
        ({"sites": [SITE | {"name": "A + B"}]}, ["sites[1].name", "Rename"]),
        ({"sites": [SITE | {"lat": 150}]}, ["sites[1].lat", "90"]),
        ({"sites": [SITE | {"releases": [4]}]}, ["'A'", "from 1 to 3"]),
        ({"sites": [SITE | {"tags": [5, 5]}]}, ["'A'", "2 numbers for 3 releases"]),
        ({"sites": [SITE | {"tags": -5}]}, ["sites[1].tags: should be greater"]),
        ({"sites": [SITE | {"tags": 0}]}, ["'A'", "no tags"]),
        ({"tags": {"fouling": [[6, 1], [0, 0.5]]}}, ["tags.fouling", "rise"]),
        ({"scenarios": [{"name": "wet", "time": {"strat": 1}}]}, ["strat", "scenario 'wet'"]),
    ],
)
def test_bad_settings_name_the_file_the_key_and_the_remedy(tmp_path, changes, words):
    with pytest.raises(ibmtag.InputError) as refusal:
        ibmtag.load_study(write_study(tmp_path, **changes))
    assert [word for word in ["study.toml", *words] if word not in str(refusal.value)] == []


def test_a_line_that_is_not_toml_is_shown(tmp_path):
    (tmp_path / "study.toml").write_text("seed = 1\n[[sites]]\nlat = -4,5\n")
    with pytest.raises(ibmtag.InputError, match=r"line 3.*`lat = -4,5`.*decimal point"):
        ibmtag.load_study(tmp_path / "study.toml")


@pytest.mark.parametrize("start", ["20080301", "2008-03", "2008/3/1", "2008-03-01T10:00+10:00"])
def test_a_start_in_any_spelling_that_is_certain(tmp_path, start):
    assert date_text(ibmtag.load_study(write_study(tmp_path, time={"start": start})).time.edges[0]) == "2008-03-01"


def test_a_site_may_be_written_as_in_a_table(tmp_path):
    (site,) = ibmtag.load_study(write_study(tmp_path, sites=[{"name": "A ", "lon": "150 30 W", "lat": "4.5S"}])).sites
    assert (site.name, site.lon, site.lat) == ("A", -150.5, -4.5)


def test_a_lost_region_file_is_reported_with_its_key(tmp_path, cli):
    study = write_study(tmp_path, base=ON_FILE | {"region": {}}, region={"path": "zone.geojson"})
    result = cli("check", study)
    assert result.status == 2
    assert "study.toml: region: " in result.err


def test_monthly_periods_follow_the_calendar_and_parts_split_them(tmp_path):
    time = {"start": "2008-01-31", "periods": 2, "releases": 2, "parts": 2}
    edges = ibmtag.load_study(write_study(tmp_path, time=time)).time.edges
    expected = ["2008-01-31", "2008-02-14 12:00", "2008-02-29", "2008-03-15 12:00", "2008-03-31"]
    assert [date_text(edge) for edge in edges] == expected


def test_sites_have_their_own_tags_and_release_periods(tmp_path):
    sites = [SITE | {"tags": [10, 30], "releases": [3, 1]}, SITE | {"name": "B", "tags": 7}]
    releases = ibmtag.load_study(write_study(tmp_path, sites=sites)).releases
    np.testing.assert_array_equal(releases, [[30, 7], [0, 7], [10, 7]])


def test_a_mapping_serves_as_a_file_in_the_current_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert ibmtag.load_study(ON_FILE).to_dict() == ibmtag.load_study(write_study(tmp_path)).to_dict()


def test_sites_may_come_from_a_table(tmp_path):
    (tmp_path / "sites.csv").write_text("Name;Lon;Lat;Tags\nReef;150 30 E;4,5S;200\n")
    (site,) = ibmtag.load_study(write_study(tmp_path, sites="sites.csv")).sites
    assert (site.name, site.lon, site.lat, site.tags) == ("Reef", 150.5, -4.5, 200)


@pytest.mark.filterwarnings("ignore:.*is not UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_by_a_windows_editor_reads_the_same(tmp_path, encoding):
    path = write_study(tmp_path, name="Mer de Corail, été")
    clean = ibmtag.load_study(path)
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert ibmtag.load_study(path).to_dict() == clean.to_dict()


def test_a_scenario_changes_only_what_it_names(tmp_path):
    fleets = [{"name": name, "effort": {"path": "effort.csv"}, "catchability": 0.1} for name in ("seine", "pole")]
    scenario = {
        "name": "other",
        "time": {"start": "2009-01-15"},
        "fields": {"diffusivity": {"value": 100, "units": "m^2/s"}, "u": {"scale": 2}},
        "fleets": [{"name": "pole", "catchability": 0.5}],
    }
    fields = {"fishing_mortality": None}
    study = ibmtag.load_study(write_study(tmp_path, fields=fields, fleets=fleets, scenarios=[scenario]))
    other = study.under(study.scenarios[0]).to_dict()
    assert other["time"] == ON_FILE["time"] | {"start": "2009-01-15T00:00:00"}
    assert other["fields"]["diffusivity"] == {"value": 100, "units": "m^2/s"}
    assert other["fields"]["u"] == {"path": str(tmp_path / "ocean.nc"), "variable": "u", "scale": 2}
    assert [fleet["catchability"] for fleet in other["fleets"]] == [0.1, 0.5]


def test_a_saved_study_means_the_same_in_another_folder(tmp_path):
    scenario = {"name": "other", "fields": {"u": {"path": "later.nc"}}}
    study = ibmtag.load_study(write_study(tmp_path / "here", scenarios=[scenario]))
    study.save(tmp_path / "copy.toml")
    copy = ibmtag.load_study(tmp_path / "copy.toml")
    assert copy.changed(scenarios=None).to_dict() == study.changed(scenarios=None).to_dict()
    assert copy.under(copy.scenarios[0]).to_dict() == study.under(study.scenarios[0]).to_dict()


def test_init_writes_a_study_that_loads_and_never_replaces_another(tmp_path, cli):
    assert cli("init", tmp_path / "new").status == 0
    path = tmp_path / "new" / "study.toml"
    assert ibmtag.load_study(path).to_dict() == ibmtag.load_study(EXAMPLE).to_dict()
    path.write_text("name = 'mine'")
    assert cli("init", tmp_path / "new").status == 2
    assert path.read_text() == "name = 'mine'"


@pytest.mark.parametrize(
    ("key", "written", "message"),
    [
        ("per_site", "20.000", r"particles.per_site: 20.000 may mean 20 or 20000"),
        ("tags", "1.500", r"sites\[1\].tags: 1.500 may mean 1.5 or 1500"),
        ("tags", '"1.000"', r"sites\[1\].tags: 1.000 may mean 1 or 1000"),
        ("tags", "[500, 1.000, 500]", r"sites\[1\].tags.*1.000 may mean 1 or 1000"),
    ],
)
def test_a_dot_for_thousands_is_not_read_as_a_small_count(tmp_path, key, written, message):
    path = write_study(tmp_path, sites=[SITE | {"tags": 77}], particles={"per_site": 77})
    path.write_text(path.read_text().replace(f"{key} = 77", f"{key} = {written}"))
    with pytest.raises(ibmtag.InputError, match=message):
        ibmtag.load_study(path)


def test_three_decimals_are_decimals_where_nothing_is_counted(tmp_path):
    path = write_study(tmp_path, sites=[SITE | {"tags": 333.333}], scenarios=[{"name": "a", "tags": {"reporting": 1}}])
    path.write_text(path.read_text().replace("lon = 150", "lon = 150.500").replace("ing = 1", "ing = 1.000"))
    ibmtag.load_study(path).save(tmp_path / "again.toml")
    study = ibmtag.load_study(tmp_path / "again.toml")
    assert (study.sites[0].lon, study.sites[0].tags, study.under(study.scenarios[0]).tags.reporting) == (
        150.5,
        333.333,
        1,
    )


def test_a_region_too_small_for_a_particle_is_refused_before_the_simulation(tmp_path):
    study = ibmtag.load_study(write_study(tmp_path, region={"box": [148.1, 148.11, -3.2, -3.19]}))
    with pytest.raises(ibmtag.InputError, match=r"region: holds so few.*particles\.unmarked"):
        Simulation(study)
