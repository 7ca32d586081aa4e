import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import norm

from ibmtag import load_study
from ibmtag.analysis.analyse import analyse
from ibmtag.common.errors import InputError
from ibmtag.common.grid import EARTH_RADIUS
from ibmtag.simulation.simulate import Simulation
from ibmtag.simulation.tracking.tag_records import sample_records
from tests.analysis.toy import pick
from tests.studies import SYNTHETIC, simulate, write_ocean, write_programme, write_study

pytestmark = pytest.mark.filterwarnings("ignore::ibmtag.common.errors.IbmtagWarning", "error::RuntimeWarning")

PARTICLES = {"per_release": 400}
RELEASE = {"date": "2008-01-15", "lon": 148.5, "lat": -3.5, "released": 1000}
CRUISE = [
    {"date": f"2008-{month:02}-{day}", "lon": 146 + day / 4, "lat": -2.0 - month, "released": 40 * day, "group": group}
    for month, group in [(1, "First"), (2, "First"), (2, "Second"), (3, "Second")]
    for day in (15, 19, 26)
]


def tables_of(path):
    study = load_study(path)
    return analyse(study, simulate(study)).tables


def test_a_table_of_releases_gives_what_the_same_releases_as_sites_give(tmp_path):
    rows = [
        {"date": date, "lon": site["lon"], "lat": site["lat"], "released": 1000, "size": 1, "group": site["name"]}
        for date in ("2008-01-15", "2008-02-15", "2008-03-15")
        for site in SYNTHETIC["sites"]
    ]
    regions = [{"name": "West half", "box": [130, 152, -20, 10]}]
    sites = tables_of(write_study(tmp_path, regions=regions))
    whole = tables_of(write_programme(tmp_path, rows, regions=regions, particles=PARTICLES))
    beside = tables_of(
        write_programme(tmp_path, rows[1::2], sites=SYNTHETIC["sites"][:1], regions=regions, particles=PARTICLES)
    )
    for name, table in sites.items():
        pd.testing.assert_frame_equal(whole[name], table, check_exact=True)
        pd.testing.assert_frame_equal(beside[name], table, check_exact=True)


def test_neither_chunks_nor_the_order_of_rows_change_a_result(tmp_path):
    def tallies(rows, **particles):
        data = simulate(load_study(write_programme(tmp_path, rows, particles=PARTICLES | particles))).data
        return data.sortby(["event_time", "event_group"]).drop_vars("event_name")

    xr.testing.assert_identical(tallies(CRUISE), tallies([*CRUISE[5::-1], *CRUISE[6:]], chunk=170))


def test_a_group_is_the_sum_of_its_releases(tmp_path):
    write_ocean(tmp_path / "ocean.nc", diffusivity=0.0)  # so that one release's particles are all alike
    rows = [RELEASE | {"released": 300}, RELEASE | {"date": "2008-02-01", "lon": 156.5, "released": 100}]
    apart = tables_of(write_programme(tmp_path, [row | {"group": g} for row, g in zip(rows, "AB", strict=True)]))
    together = tables_of(write_programme(tmp_path, rows))
    for name, column in ("recaptures", "recaptures"), ("bias", "realised"):
        expected = pick(apart[name], design="A + B")[column]
        found = pick(together[name], design="programme")[column]
        np.testing.assert_allclose(found.iloc[:8], expected.iloc[:8], rtol=1e-6)


@pytest.mark.parametrize("parts", [1, 3])
def test_late_releases_keep_the_realised_rates_and_bias_brownie(tmp_path, parts):
    write_ocean(tmp_path / "ocean.nc", fishing_mortality=0.1, natural_mortality=0.2)
    time = {"period": "30 days", "parts": parts}
    dates = pd.Timestamp("2008-01-15") + pd.to_timedelta([6, 21, 36, 51, 66, 81], "D")
    tables = tables_of(write_programme(tmp_path, [RELEASE | {"date": date} for date in dates], time=time))
    fishing, total = np.array([0.1, 0.3]) * 30 / 30.4375
    survival, left = np.exp(-total), np.exp(-total * np.array([0.8, 0.3])).mean()
    recovery = fishing / total * (1 - survival)
    for reference in "marked", "region":
        rows = pick(tables["bias"], design="programme", reference=reference)
        np.testing.assert_allclose(pick(rows, parameter="S").realised, survival, rtol=1e-5)
        np.testing.assert_allclose(pick(rows, parameter="f").realised, recovery, rtol=1e-5)
    assert pick(rows, parameter="f", period=1).estimate.item() == pytest.approx(fishing / total * (1 - left), rel=1e-5)
    assert pick(tables["mixing_periods"], design="programme").periods.item() == 0
    assert (tables["mixing_by_release"].periods == 0).all()


def stripe_tables(folder, per_release=2000, **release_mixing):
    """No currents, and fishing only west of 150E."""
    west = np.arange(130.5, 180) < 150
    write_ocean(folder / "ocean.nc", u=0.0, v=0.0, diffusivity=0.0, density=1.0, fishing_mortality=1e-3 * west)
    rows = [RELEASE | {"lon": 147, "lat": 0, "released": 300}, RELEASE | {"lon": 165, "lat": 0, "released": 100}]
    regions = [{"name": "West", "box": [130, 150, -5, 5]}, {"name": "East", "box": [150, 180, -5, 5]}]
    keys = {"region": {"box": [135, 155, -5, 5]}, "regions": regions, "analysis": {"release_mixing": release_mixing}}
    return tables_of(write_programme(folder, rows, particles={"per_release": per_release}, **keys))


def test_fish_that_stay_put_are_as_far_from_their_reference_as_its_unlike_share(tmp_path):
    table = stripe_tables(tmp_path, per_release=20_000)["mixing_by_release"]
    assert list(table.columns[:3]) == ["release", "threshold", "periods"]
    np.testing.assert_allclose(table.last_distance, [0.25] * 3 + [0.75] * 3, atol=0.002)
    np.testing.assert_equal(table.periods.to_numpy(float, na_value=np.nan), [np.nan, np.nan, 0, *[np.nan] * 3])


def test_a_release_may_be_compared_with_its_own_region(tmp_path):
    table = stripe_tables(tmp_path, reference="release region")["mixing_by_release"]
    assert list(table.reference) == ["West"] * 3 + ["East"] * 3
    assert list(pick(table, release="R1").periods) == [0, 0, 0]
    unfished = pick(table, release="R2")
    assert unfished.periods.isna().all() and (unfished.periods_followed == 0).all()


def test_releases_that_are_each_unmixed_may_be_mixed_as_a_group(tmp_path):
    table = stripe_tables(tmp_path, by="group")["mixing_by_release"]
    assert table[["release", "periods", "tags"]].to_numpy().tolist() == [["programme", 0, 400]] * 3


def test_the_distance_of_diffusing_fish_is_their_chance_of_having_crossed_into_the_fishing(tmp_path):
    """The reference is too far east to meet any fishing, so the distance is the share that met some in the period."""
    west, diffusivity = np.arange(130.5, 180) < 150, 5000.0
    write_ocean(tmp_path / "ocean.nc", u=0.0, v=0.0, diffusivity=diffusivity, fishing_mortality=1e-2 * west)
    time = {"period": "30 days", "periods": 1, "releases": 1, "step": "1 hour"}
    row = RELEASE | {"date": "2008-01-25", "lon": 151, "lat": 0}
    path = write_programme(
        tmp_path, [row], time=time, region={"box": [170, 178, -5, 5]}, particles={"per_release": 8000}
    )
    distance = simulate(load_study(path)).data["event_distance"].item()
    gap = np.radians(1) * EARTH_RADIUS + 0.5826 * np.sqrt(2 * diffusivity * 3600)  # a border looked at every step
    assert distance == pytest.approx(2 * norm.sf(gap / np.sqrt(2 * diffusivity * 20 * 86400)), abs=0.02)


def test_a_release_is_followed_while_one_fish_in_a_hundred_lives(tmp_path):
    write_ocean(tmp_path / "ocean.nc", fishing_mortality=0.1, natural_mortality=1.9)  # 1.8% after two months
    table = tables_of(write_programme(tmp_path, [RELEASE], time={"periods": 5}, particles=PARTICLES))
    assert list(table["distances_by_release"].periods_at_liberty) == [0, 1, 2]


def test_tag_records_come_from_each_release_on_its_own_date(tmp_path):
    write_ocean(tmp_path / "ocean.nc", fishing_mortality=0.3)
    keys = {"regions": [{"name": "West", "box": [130, 152, -20, 10]}], "analysis": {"spatial": {"records": True}}}
    study = load_study(write_programme(tmp_path, CRUISE, particles=PARTICLES, **keys))
    simulation = Simulation(study)
    records = sample_records(simulation.runner)
    released = records.groupby(["site", "release_date"])["count"].sum()
    assert released.to_dict() == {(row["group"], row["date"]): row["released"] for row in CRUISE}
    seen = records[records.tag != ""]
    assert seen.tag.is_unique and (seen.event_date >= seen.release_date).all()
    expected = pick(analyse(study, simulation.run()).tables["designs"], design="First + Second").recaptures.item()
    assert len(seen) == pytest.approx(expected, abs=3 * np.sqrt(expected / 2))


def test_designs_may_name_groups(tmp_path):
    analysis = {"designs": [{"name": "Both", "sites": ["West", "Second"]}]}
    tables = tables_of(write_programme(tmp_path, CRUISE, sites=SYNTHETIC["sites"][:1], analysis=analysis))
    tags = dict(zip(tables["designs"].design, tables["designs"].tags, strict=True))
    everything = {"ideal": 12600, "West + First + Second": 12600}
    assert tags == {"West": 3000, "First": 4800, "Second": 4800, "Both": 7800, **everything}
    with pytest.raises(InputError, match="Did you mean 'First'"):
        tables_of(write_programme(tmp_path, CRUISE, analysis={"designs": ["Frist + Second"]}))
    with pytest.raises(InputError, match="the group 'ideal' would be mistaken"):
        tables_of(write_programme(tmp_path, [RELEASE | {"group": "ideal"}]))
