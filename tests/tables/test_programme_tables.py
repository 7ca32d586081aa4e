"""The tables that a study's `[programme]` names."""

import numpy as np
import pytest

from ibmtag import IbmtagWarning, InputError
from ibmtag.study.programme import ProgrammeSettings

RELEASES = "release,date,lon,lat,released\nA,2008-02,150.5,-4.5,30\nB,2008-03-10,152,-3,10\n"
RECAPTURES = "release,date,lon,lat,fleet\nA,2008-02,151,-4,seine\nB,2008-05-02,,,Seine\nA,,155,-2,\n"
TAGS = """rel_date,rel_lon,rel_lat,length_mm,recovered,rec_date,rec_lon,rec_lat,rec_gear
2008-02,150.5,-4.5,400,1,2008-02,151,-4,seine
2008-03-10,152,-3,500,1,2008-05-02,,,Seine
2008-02,150.5,-4.5,440,1,,155,-2,
2008-02,150.5,-4.5,540,0,,,,
2008-03-10,152,-3,,0,,,,
"""


def read(**tables):
    return ProgrammeSettings(**tables).read()


def text(frame, *columns):
    return [[str(value).removesuffix(" 00:00:00") for value in row] for row in frame[list(columns)].to_numpy(object)]


@pytest.mark.parametrize("layout", ["two tables", "a row per tag", "recaptures alone"])
def test_every_layout_gives_the_same_events(file, layout):
    tables, released = {
        "two tables": ({"releases": file(RELEASES, "a.csv"), "recaptures": file(RECAPTURES, "b.csv")}, [30, 10]),
        "a row per tag": ({"releases": file(TAGS)}, [3, 2]),
        "recaptures alone": ({"recaptures": file(TAGS)}, [np.nan, np.nan]),
    }[layout]
    programme = read(**tables)
    np.testing.assert_array_equal(programme.releases["released"], released)
    assert text(programme.releases, "time", "lon") == [["2008-02-15 12:00:00", "150.5"], ["2008-03-10", "152.0"]]
    assert text(programme.recaptures, "release", "earliest", "latest", "lon", "fleet") == [
        ["0", "2008-02-01", "2008-02-29", "151.0", "seine"],
        ["1", "2008-05-02", "2008-05-02", "nan", "seine"],
        ["0", "NaT", "NaT", "155.0", ""],
    ]
    assert programme.left_out.empty and "1 without a date, 1 without a position" in programme.notes[0]


def test_lengths_are_averaged_or_put_in_classes(file):
    assert read(releases=file(TAGS)).releases["length_cm"].tolist() == [46, 50]
    classes = read(releases=file(TAGS), length_class_cm=10)
    assert text(classes.releases, "released", "length_cm")[:3] == [["2.0", "42.0"], ["1.0", "50.0"], ["1.0", "54.0"]]
    assert classes.recaptures["release"].tolist() == [0, 1, 0]
    releases = file("release,date,lon,lat,length,released\n1,2008-01,150,-4,40,10\n1,2008-01,150,-4,60,30\n", "a.csv")
    whole = read(releases=releases, recaptures=file("release,date\n1,2008-03\n"), length_class_cm=10)
    assert text(whole.releases, "released", "length_cm") == [["40.0", "55.0"]]


def test_what_cannot_be_used_is_counted_by_cause(file):
    releases = RELEASES + "C,,150,-4,5\nD,2008-01,,,7\nE,2008-01,150,-4,\nF,2008-01,150,-4,1\n"
    recaptures = RECAPTURES + "C,2008-05,,,\nZ,2008-05,,,\nB,2008-02,,,\nF,2008-05,,,\nF,2008-06,,,\n"
    with pytest.warns(IbmtagWarning, match=r"1 with an id that no release has \(first on line 6"):
        programme = read(releases=file(releases, "a.csv"), recaptures=file(recaptures, "b.csv"))
    assert programme.releases["release"].tolist() == ["A", "B"]
    assert {(row.table, row.cause): row.tags for row in programme.left_out.itertuples()} == {
        ("releases", "no readable date"): 5,
        ("releases", "no position or area"): 7,
        ("releases", "no number released"): 0,
        ("releases", "more recaptures than tags"): 1,
        ("recaptures", "an id that no release has"): 1,
        ("recaptures", "a recapture dated before the release"): 1,
        ("recaptures", "a release that has no readable date"): 1,
        ("recaptures", "a release that has more recaptures than tags"): 2,
    }


def test_columns_can_be_named_and_rows_chosen(file):
    path = file("When,x,y,fish,ship,zone\n2008-02-01,150,-4,9,Ika,\n2008-02-02,,,8,Ika,west\n2008-02-03,1,1,7,Aku,\n")
    columns = {"date": "When", "released": "fish", "group": "ship", "area": "zone"}
    programme = read(releases={"path": path, "columns": columns, "where": {"ship": "ika"}})
    assert text(programme.releases, "released", "group", "area") == [["9.0", "Ika", ""], ["8.0", "Ika", "west"]]
    assert programme.recaptures is None


@pytest.mark.parametrize(
    ("key", "table", "message"),
    [
        ("releases", "".join(TAGS.splitlines(keepends=True)[:4]), "every row has a recapture.*movement alone"),
        ("recaptures", RECAPTURES, "does not say when and where each fish was released"),
        ("releases", "date,lon,lat,released,size\n2008-01,150,-4,9,45\n", "size of the fish"),
        ("releases", "date,lon,lat,released,length\n2008-01,150,-4,9,650\n", "length_mm"),
        ("releases", "date,lon,released\n2008-01,150,9\n", "no column 'release_lat'"),
        ("releases", "date,released\n2008-01,9\n", "no release that can be used: no position or area"),
        ("releases", "date,lon,lat,released\n", "no release that can be used"),
    ],
)
def test_a_wrong_table_is_refused(file, key, table, message):
    with pytest.raises(InputError, match=message):
        read(**{key: file(table)})


def test_the_skipjack_survey(reference_data):
    programme = read(releases=reference_data / "ssap/releases.csv", recaptures=reference_data / "ssap/recaptures.csv")
    incomplete = programme.recaptures[["earliest", "lon"]].isna().any(axis=1)
    assert (len(programme.releases), len(programme.recaptures), incomplete.sum()) == (247, 6_691, 740)


def test_the_indian_ocean_skipjack(reference_data):
    table = {"path": reference_data / "tags/indian_ocean_tuna.csv.gz", "where": {"rel_species": "SKJ"}}
    with pytest.warns(IbmtagWarning, match="dated before the release"):
        assert (read(releases=table).releases["time"] >= "2005").sum() == 1_851
