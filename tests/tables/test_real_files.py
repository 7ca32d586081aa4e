"""Files written by other people."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ibmtag import read_recaptures, write_inp
from ibmtag.common.errors import IbmtagWarning, InputError
from ibmtag.fields.effort import EffortSettings, read_effort
from ibmtag.regions import Region
from ibmtag.tables import read_table


def test_wcpfc_effort_as_downloaded(reference_data):
    folder = reference_data / "effort"
    whole = read_effort(EffortSettings(path=folder / "WCPFC_S_PUBLIC_BY_1x1_MM_3.zip"))
    subset = read_effort(EffortSettings(path=folder / "purse_seine_2008-2010.csv", column="days"))
    assert (str(whole.months[0]), str(whole.months[-1]), len(subset.months)) == ("1967-12", "2022-12", 36)
    assert (subset.lattice.west, subset.lattice.east, subset.lattice.south, subset.lattice.north) == (130, 180, -15, 15)

    rows = pd.read_csv(folder / "purse_seine_2008-2010.csv")
    lon = rows.lon_short.str[:-1].astype(int) + 0.5
    lat = rows.lat_short.str[:-1].astype(int) * np.where(rows.lat_short.str[-1] == "S", -1, 1) + 0.5
    for (year, month), group in rows.groupby(["yy", "mm"]):
        for effort in (whole, subset):
            found = effort.lattice.sample(effort.frame(f"{year}-{month:02}"), lon[group.index], lat[group.index], -1)
            np.testing.assert_allclose(found, group.days, rtol=1e-6)
    assert subset.values.sum() == pytest.approx(rows.days.sum())


def test_the_skipjack_regions_tile_the_assessment_area(reference_data):
    path = reference_data / "effort" / "skj_8_regions.geojson"
    regions = [Region(path=path, feature=number) for number in range(1, 9)]
    assert [bool(region.contains(150.5, -4.5)) for region in regions] == [number == 6 for number in range(1, 9)]
    assert regions[7].contains(-160, 0)
    lon, lat = np.meshgrid(np.arange(130, 210), np.arange(-20, 50))
    assert (sum(region.contains(lon, lat) for region in regions) == 1).all()
    with pytest.raises(InputError, match=r"8 features.*'1', '2'"):
        Region(path=path).contains(0, 0)


@pytest.mark.parametrize("name", ["lake_trout.csv", "lake_trout_half_years.csv", "lake_trout_visible_tags.csv"])
def test_the_examples_are_the_published_tables(reference_data, name):
    published = pd.read_csv(reference_data / "recaptures" / name).fillna(0).to_numpy()
    data = read_recaptures(Path(__file__).parents[2] / "examples" / name)
    np.testing.assert_array_equal(np.column_stack([data.released, data.counts]), published[:, 1:])


def test_the_mallards_in_both_forms(reference_data, tmp_path):
    folder = reference_data / "recaptures"
    matrix = read_recaptures(folder / "brownadt.inp")
    assert matrix.released.tolist() == [231, 649, 885, 550, 943, 1077, 1250, 938, 312]
    assert np.diag(matrix.counts).tolist() == [10, 58, 54, 44, 55, 66, 101, 97, 21]
    assert read_recaptures(folder / "brownie.inp", where={"ReleaseAge": "Adult"}).fingerprint == matrix.fingerprint
    assert read_recaptures(folder / "brownie.inp", where={"ReleaseAge": "Young"}).released[-1] == 315 + 38
    with pytest.raises(InputError, match="'ReleaseAge' has 'Adult', 'Young'"):
        read_recaptures(folder / "brownie.inp")
    write_inp(matrix, tmp_path / "again.inp")
    assert read_recaptures(tmp_path / "again.inp").fingerprint == matrix.fingerprint


def test_live_recaptures_are_refused(reference_data):
    with pytest.raises(InputError, match=r"live recaptures.*Dead-recovery models cannot use them"):
        read_recaptures(reference_data / "recaptures" / "ld1.inp")


def test_indian_ocean_tuna(reference_data):
    path = reference_data / "tags" / "indian_ocean_tuna.csv.gz"
    with pytest.warns(
        IbmtagWarning, match="283 of 219,120 rows.*131 with a recapture dated before.*152 with a recapture but no date"
    ):
        everything = read_recaptures(path, period="quarter", drop_impossible=True)
    assert (everything.released.sum(), everything.counts.sum()) == (219_120, 34_348 - 131 - 152)
    with pytest.warns(IbmtagWarning, match="impossible"):
        skipjack = read_recaptures(path, where={"rel_species": "SKJ"}, start=2005, drop_impossible=True)
    assert skipjack.labels[:3] == ("2005", "2006", "2007")
    assert skipjack.released[:3].tolist() == [17_067, 44_540, 22_580]
    assert np.diag(skipjack.counts)[:3].tolist() == [213, 2_990, 1_949]


def test_the_menhaden_tables(reference_data):
    folder = reference_data / "menhaden"
    assert read_table(folder / "releases_effort.csv").counts("releases").sum() == 1_066_357
    assert read_table(folder / "recaptures.csv").counts("recaptures").sum() == 102_992
    for path in folder.glob("*.csv"):
        pd.testing.assert_frame_equal(read_table(path).to_frame(), pd.read_csv(path))
    with pytest.raises(InputError, match="numbers released are unknown"), pytest.warns(IbmtagWarning, match="one fish"):
        read_recaptures(folder / "recaptures.csv")
