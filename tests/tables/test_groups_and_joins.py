"""Two tables, capture histories in columns, groups, fish released alive and covariates."""

import numpy as np
import pandas as pd
import pytest

from ibmtag import read_recaptures, write_inp
from ibmtag.common.errors import IbmtagWarning, InputError

MATRIX = "age,year,released,2005,2006\nadult,2005,10,2,1\nyoung,2005,20,3,0\nadult,2006,8,,4\n"
ADULT, YOUNG = ([10, 8], [[2, 1], [0, 4]]), ([20], [[3, 0]])
RELEASES = "release,date,released,age\n007,2005-02-01,10,adult\n8,2005-03-01,20,young\nB9,2006-02-01,8,Adult\n"
RECAPTURES = "release,date,count,gear\n7,2005-05,2,net\n7.0,2006-05,1,rod\n8,2005-06,3,net\nb9,2006-07,4,net\n"


def contents(data):
    return data.released.tolist(), data.counts.tolist()


@pytest.mark.parametrize(
    "text",
    [
        MATRIX,
        "age,cohort,released,period,recaptures\nadult,1,10,1,2\nadult,1,10,2,1\nyoung,1,20,1,3\nadult,2,8,2,4\n",
        "ch,freq,age\n1100,2,adult\n1001,1,adult\n1000,7,adult\n0011,4,adult\n0010,4,adult\n1100,3,young\n1000,17,young",
        "age,rel_year,rec_year,n\nadult,2005,2005,2\nadult,2005,2006,1\nadult,2005,,7\nadult,2006,2006,4\n"
        "adult,2006,,4\nyoung,2005,2005,3\nyoung,2005,,17\n",
        "age,X2005,X2006,recovery_date,n\nadult,1,0,2005-09-01,2\nadult,1,1,2006-09-01,1\nadult,1,0,,7\n"
        "adult,0,1,2006-03-01,4\nadult,0,1,,4\nyoung,1,0,2005-10-01,3\nyoung,1,0,,17\n",
        "age,t1,t2,recovery_period,n\nadult,1,0,1,2\nadult,1,0,2,1\nadult,1,0,0,7\nadult,0,1,2,4\nadult,0,1,,4\n"
        "young,1,0,1,3\nyoung,1,0,NA,17\n",
    ],
)
def test_groups_in_every_layout(file, text):
    data = read_recaptures(file(text), young="Young")
    assert (data.by, data.names, data.first_age) == (("age",), ("adult", "young"), (1, 0))
    assert (contents(data["adult"]), contents(data["young"])) == (ADULT, YOUNG)
    assert contents(read_recaptures(file(text), where={"age": "adult"})) == ADULT


def test_groups_survive_a_mark_file(file, tmp_path):
    write_inp(read_recaptures(file(MATRIX), by="age"), tmp_path / "two.inp")
    data = read_recaptures(tmp_path / "two.inp", young=2)
    assert (contents(data["1"]), contents(data["2"]), data.first_age) == (ADULT, YOUNG, (1, 0))
    histories = read_recaptures(file("1100 2 3;\n1000 8 17;\n", "a.inp"), by="group")
    assert [table.tags for table in histories.tables] == [10, 20]


def test_groups_by_two_columns_with_a_value_missing(file):
    data = read_recaptures(file("sex,reward,released,1\nF,10,50,5\nF,2,40,1\n,2,30,2\n"), by=["sex", "reward"])
    assert data.keys == (("F", "2"), ("F", "10"), ("unknown", "2"))


def test_two_tables_are_joined_by_their_id(file):
    releases, recaptures = file(RELEASES, "a.csv"), file(RECAPTURES, "b.csv")
    data = read_recaptures(releases, recaptures=recaptures, by="age")
    assert (contents(data["adult"]), contents(data["young"])) == (ADULT, YOUNG)
    netted = read_recaptures(releases, recaptures=recaptures, where={"age": "adult", "gear": "net"})
    assert contents(netted) == ([10, 8], [[2, 0], [0, 4]])


def test_two_tables_of_single_tags_under_names_of_their_own(file):
    releases = file("Floy,Date\nA1,2005-01-01\nA2,2005-01-01\nA3,2006-01-01\n", "a.csv")
    recaptures = file("Seen,Date\nA1,2006-05-01\nA1,2005-05-01\nZ9,2006-01-01\n", "b.csv")
    with pytest.raises(InputError, match="no id joins them"):
        read_recaptures(releases, recaptures=recaptures)
    options = {"recaptures": recaptures, "columns": {"tag": ["Floy", "Seen"]}}
    with pytest.raises(InputError, match=r"1 with an id that no release has \(first on line 4.*second recapture"):
        read_recaptures(releases, **options)
    with pytest.warns(IbmtagWarning, match="impossible"):
        assert contents(read_recaptures(releases, drop_impossible=True, **options)) == ([2, 1], [[1, 0], [0, 0]])


def test_a_filter_cannot_divide_a_release_whose_recaptures_do_not_say_which_part(file):
    releases = file("release,date,length,released\n1,2005-01,40,10\n1,2005-01,50,30\n", "a.csv")
    with_length = file("release,date,rel_length\n1,2005-03,40\n1,2005-03,50\n1,2005-04,50\n", "b.csv")
    assert contents(read_recaptures(releases, recaptures=with_length, where={"length": "45.."})) == ([30], [[2]])
    without = file("release,date\n1,2005-03\n", "c.csv")
    assert contents(read_recaptures(releases, recaptures=without)) == ([40], [[1]])
    with pytest.raises(InputError, match="rows that `where` keeps and rows that it drops"):
        read_recaptures(releases, recaptures=without, where={"length": 50})
    with pytest.raises(InputError, match="an id that different releases share"):
        read_recaptures(releases, recaptures=without, by="length")


def test_live_sightings_in_capture_histories_are_pointed_out(file):
    path = file("2005,2006,2007,recovery_date\n1,1,0,2008-03-01\n0,1,0,\n")
    with pytest.warns(IbmtagWarning, match="1 fish were seen alive again"):
        assert contents(read_recaptures(path)) == ([1, 1], [[0, 0, 0, 1], [0, 0, 0, 0]])
        assert read_recaptures(path, start="2005-07").counts[0].tolist() == [0, 0, 1]
    with pytest.raises(InputError, match="does not say which fish were recovered dead"):
        read_recaptures(file("2005,2006\n1,1\n0,1\n"))
    with pytest.raises(InputError, match="line 8, column '2005': '2' is neither 0 nor 1"):
        read_recaptures(file("2005,2006,recovery_date\n" + "1,0,\n" * 6 + "2,1,\n"))
    assert read_recaptures(file("t1,t2,age3,recovery_period\n1,0,1,2\n0,1,0,\n")).labels == ("1", "2")
    with pytest.raises(InputError, match="line 3: has no 1"):
        read_recaptures(file("2005,2006,recovery_date\n1,0,\n0,0,\n"))


def test_fish_released_alive(file):
    kept, alive = file(MATRIX, "kept.csv"), MATRIX.replace("2,1\n", "0,5\n")
    data = read_recaptures(kept, by="age", released_alive=file(alive))
    assert (contents(data["adult"]), data["adult"].released_alive.tolist()) == (ADULT, [[0, 5], [0, 4]])
    with pytest.raises(InputError, match="numbers released are not those of"):
        read_recaptures(kept, by="age", released_alive=file(alive.replace(",20,", ",21,")))
    later = file("release,date\n8,2007-01-01\n", "alive.csv")
    data = read_recaptures(file(RELEASES, "a.csv"), recaptures=file(RECAPTURES, "b.csv"), released_alive=later)
    assert (data.counts[0].tolist(), data.released_alive[0].tolist()) == ([5, 1, 0], [0, 0, 1])


def test_covariates_of_periods_and_of_groups(file):
    by_period = pd.DataFrame({"year": [2004, 2006], "effort (days)": [1.5, 2.5]})
    data = read_recaptures(file(MATRIX), by="age", covariates=by_period)
    np.testing.assert_array_equal(data["young"].covariates["effort_days"], [np.nan, 2.5])
    by_group = pd.DataFrame({"age": ["Young", "Adult"], "weight": [1, 3]})
    data = read_recaptures(file(MATRIX), by="age", covariates=by_group)
    assert [np.unique(table.covariates["weight"]).tolist() for table in data.tables] == [[3], [1]]
    for wrong, message in ((by_group[:1], "no row for the group 'adult'"), (by_period.assign(year=[1, 2]), "alike")):
        with pytest.raises(InputError, match=message):
            read_recaptures(file(MATRIX), by="age", covariates=wrong)
