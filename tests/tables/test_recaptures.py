"""Matrices, long tables and one row per tag."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ibmtag import read_recaptures
from ibmtag.common.errors import IbmtagWarning, InputError
from ibmtag.tables import write_csv

EXAMPLES = Path(__file__).parents[2] / "examples"
RELEASED, COUNTS = [1048, 844], [[72, 44, 8], [0, 74, 30]]
MATRIX = "year,released,1,2,3\n1,1048,72,44,8\n2,844,,74,30\n"


def contents(data):
    return data.released.tolist(), data.counts.tolist()


@pytest.mark.parametrize(
    "text",
    [
        *(MATRIX.replace(",,", f",{empty},") for empty in ("", "-", "NA", "0", "–")),
        "Year;No. tagged;1960;1961;1962\n1960;1.048;72;44;8\n1961;844;;74;30",
        'Lake trout\n,,Recaptured in year,,\nYEAR,Released,Y1,Y2,Y3\n1960,"1,048",72,44,8\n\n1961,844,,74,30',
        "year,released,1,2,3,Total,Never recovered\n1,1048,72,44,8,124,924\n2,844,,74,30,104,740\n"
        "Total,1892,72,118,38,228,1664",
        MATRIX + ",1892,72,118,38",
        "released,1,2,3,notes\n1048,72,44,8,cold\n844,,74,30,",
        "year,3,2,1,N\n2,30,74,,844\n1,8,44,72,1048",
        '"","released","X1","X2","X3"\n"1",1048,72,44,8\n"2",844,NA,74,30',
        "cohort,released,2005 Q4,2006 Q1,2006 Q2\n2005 Q4,1048,72,44,8\n2006 Q1,844,,74,30",
        "cohort,released,2005-07,2005-10,2006-01\n2005-07,1048,72,44,8\n2005-10,844,,74,30",
        "season,released,2005-06,2006-07,2007-08\n2005-06,1048,72,44,8\n2006-07,844,,74,30",
        "month,released,Nov,Dec,Jan\nNov,1048,72,44,8\nDec,844,,74,30",
        "year released 1 2 3\n1 1048 72 44 8\n2  844  -  74 30",
        "cohort,released,period,recaptures\n1,1048,1,72\n1,1048,2,44\n1,1048,3,8\n2,844,3,30\n2,844,2,74",
        "release year,tagged,recapture year,recoveries\n1960,1048,1960,72\n1960,,1961,44\n1960,,1962,8\n"
        "1961,844,1961,74\n1961,,1962,30",
    ],
)
def test_layouts_of_one_table(file, text):
    assert contents(read_recaptures(file(text))) == (RELEASED, COUNTS)


def test_a_workbook_whose_periods_are_numbers(workbook):
    rows = [["Trout"], ["year", "released", 1960, 1961, 1962], [1960, 1048, 72, 44, 8], [1961, 844, None, 74, 30]]
    data = read_recaptures(workbook(Data=rows))
    assert (*contents(data), data.labels) == (RELEASED, COUNTS, ("1960", "1961", "1962"))


def test_a_period_without_a_release(file):
    data = read_recaptures(file("year,released,1,2,3\n1960,100,7,4,1\n1962,80,,,3"))
    assert contents(data) == ([100, 0, 80], [[7, 4, 1], [0, 0, 0], [0, 0, 3]])


@pytest.mark.parametrize("header", ["1a,1b,2a,2b", "1,1,2,2", "1.1,1.2,2.1,2.2", "2005 H1,2005 H2,2006 H1,2006 H2"])
def test_parts_of_periods(file, header):
    data = read_recaptures(file(f"year,released,{header}\n1,100,4,3,2,1\n2,90,,,6,5"))
    assert (data.parts, data.counts.tolist()) == (2, [[4, 3, 2, 1], [0, 0, 6, 5]])


def test_the_lake_trout_examples():
    years, halves, visible = (
        read_recaptures(EXAMPLES / f"lake_trout{end}.csv") for end in ("", "_half_years", "_visible_tags")
    )
    assert years.released.tolist() == [1048, 844, 989, 971, 863]
    assert years.counts[0].tolist() == [72, 44, 8, 9, 4]
    assert contents(halves.pooled()) == contents(years)
    assert (visible.counts - halves.counts).sum(axis=1).tolist() == [63, 66, 47, 66, 41]
    assert contents(read_recaptures(halves.to_frame())) == contents(halves)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MATRIX.replace(",,74,30", ",74,30,"), "line 3, column '1': '74'.*not time at liberty"),
        (MATRIX.replace(",44", ",-44"), "line 2, column '2': '-44' is below 0"),
        (MATRIX.replace("844", "84"), "more recaptures"),
        (MATRIX.replace("1,2,3", "1,2,4"), "not consecutive"),
        (MATRIX + "2,5,,1,1", "line 4.*repeats line 3"),
        (MATRIX + "Total,1900,73,120,40", "line 4.*totals.*adds up"),
        (MATRIX + "4,5,,,", "after the last period"),
        ("year,released,1,2,total\n1,100,5,4,19", "'19' is not the sum.*which is 9"),
        ("year,released,1,2,not seen\n1,100,5,4,90", "'90' is not the number released less"),
        ("sex,year,released,1\nF,1,100,5\nM,1,90,4", "column 'sex' has 'F', 'M'.*--where"),
        ("1,1048,72,44\n2,844,,74", "not those of recapture data"),
        ("cohort,released,period,recaptures\n1,10,1,1\n1,11,2,1", "line 3.*differs"),
        ("cohort,released,period,recaptures\n1,10,1,1\n2,10,1,1", "line 3.*before the cohort's release"),
        ("cohort,released,period,recaptures\n1,10,999999,1", "periods: 999,999 is over the limit"),
        ("cohort,released,period,part,recaptures\n1,10,1,99999999999,1", "over the limit"),
    ],
)
def test_a_wrong_table_is_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_recaptures(file(text))


def test_a_gap_after_release_is_pointed_out(file):
    with pytest.warns(IbmtagWarning, match="line 2 in column '3'"):
        assert read_recaptures(file(MATRIX.replace("44,8", "44,"))).counts[0, 2] == 0


def test_the_recaptures_of_a_run(tmp_path):
    designs = ["ideal", "Ideal", "=A + B"]
    counts = np.random.default_rng(1).uniform(1, 9, (3, 2, 3, 2)) * (
        np.arange(3)[:, None] >= np.arange(2)[:, None, None]
    )
    rows = [(designs[d], c + 1, 500.0, p + 1, h + 1, value) for (d, c, p, h), value in np.ndenumerate(counts) if p >= c]
    path = tmp_path / "recaptures.csv"
    write_csv(pd.DataFrame(rows, columns=["design", "cohort", "released", "period", "part", "recaptures"]), path)
    for design, expected in zip(designs, counts, strict=True):
        data = read_recaptures(path, where={"design": design})
        assert (*contents(data), data.parts) == ([500, 500], expected.reshape(2, 6).tolist(), 2)
    with pytest.raises(InputError, match=r"several.*'ideal', 'Ideal', '=A \+ B'.*--where \"design=ideal\""):
        read_recaptures(path)


TAGS = """Tag ID,Species,Date released,Recovered,Recapture date
1,SKJ,2005-02-10,yes,2005-03-31
2,SKJ,2005-03-31,no,
3,SKJ,2005-06-30,yes,2005-07-01
4,YFT,2005-06-30,yes,2007-07-01
5,SKJ,2005-12-31,yes,2006-01-01
"""


def nonzero(data):
    return {(data.labels[i], data.columns[j]): data.counts[i, j] for i, j in np.argwhere(data.counts)}


@pytest.mark.parametrize(
    ("options", "released", "cells"),
    [
        ({}, [4], {("2005", "2005"): 2, ("2005", "2006"): 1}),
        ({"parts": 2}, [4], {("2005", "2005a"): 1, ("2005", "2005b"): 1, ("2005", "2006a"): 1}),
        ({"period": "quarter", "end": "2005-09"}, [2, 1], {("2005 Q1", "2005 Q1"): 1, ("2005 Q2", "2005 Q3"): 1}),
        ({"period": "month", "end": "2005-03"}, [1, 1], {("2005-02", "2005-03"): 1}),
        ({"period": "month", "end": "2005-03", "parts": 2}, [1, 1], {("2005-02", "2005-03b"): 1}),
        ({"start": "2005-06"}, [2], {("2005-06", "2005-06"): 2}),
        ({"period": "month", "start": "2005-06-15", "end": "2005-07-14"}, [1], {("2005-06-15", "2005-06-15"): 1}),
    ],
)
def test_tags_are_tabulated_by_the_calendar(file, options, released, cells):
    data = read_recaptures(file(TAGS), where={"species": "skj"}, **options)
    assert (data.released.tolist(), nonzero(data)) == (released, cells)


def test_impossible_rows_are_counted_and_can_be_dropped(file):
    bad = ["2005-05-05,1,2005-05-04", "2005-05-05,1,", "2005-05-05,1,2005-02-30", "2005-05-05,0,2005-06-01", ",0,"]
    path = file(TAGS + "".join(f"{i},SKJ,{row}\n" for i, row in enumerate(bad, 6)))
    with pytest.raises(
        InputError, match=r"5 of 10 rows.*1 with a recapture dated before the release \(first on line 7"
    ):
        read_recaptures(path)
    with pytest.warns(IbmtagWarning, match="5 of 10 rows are impossible"):
        assert contents(read_recaptures(path, drop_impossible=True)) == ([9], [[2, 1, 1]])


def test_dates_need_only_be_as_fine_as_the_periods(file):
    path = file("release_year,recapture_year,count\n2005,2005,3\n2005,,40\n2006,2007,2\n2006,,10\n")
    assert contents(read_recaptures(path)) == ([43, 12], [[3, 0, 0], [0, 0, 2]])
    with pytest.raises(InputError, match="does not give the month"):
        read_recaptures(path, period="quarter")
    path = file("release_date,recapture_date\n2005-03-20,2005-03\n2005-03-20,\n")
    assert contents(read_recaptures(path, period="month")) == ([2], [[1]])


def test_columns_can_be_named(file):
    path = file("Out,Back\n2005-01-01,2006-01-01\n2005-01-01,\n")
    assert contents(read_recaptures(path, columns={"release_date": "out", "recapture_date": "back"})) == ([2], [[0, 1]])
    with pytest.raises(InputError, match="Did you mean 'release_date'"):
        read_recaptures(path, columns={"release_day": "out"})


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TAGS, {"where": {"recovered": "yes"}}, "every row has a recapture"),
        (TAGS, {"start": 2010}, "no release with a date in range"),
        (TAGS, {"period": "week"}, "cannot be 'week'"),
        (TAGS, {"parts": 0}, "cannot be 0"),
        (TAGS, {"period": "month", "end": 2207}, "over the limit.*set `start` or `end`"),
        ("release_date,recapture_date\n01/02/2005,\n", {"drop_impossible": True}, "ambiguous"),
        (MATRIX, {"period": "month"}, "already tabulated"),
    ],
)
def test_wrong_options(file, text, options, message):
    with pytest.raises(InputError, match=message):
        read_recaptures(file(text), **options)


def test_a_repeated_tag_is_pointed_out(file):
    with pytest.warns(IbmtagWarning, match="'2' on line 7"):
        read_recaptures(file(TAGS + "2,SKJ,2005-03-31,no,\n"))


def test_year_month_and_day_in_columns_of_their_own(file):
    path = file("rel_year,rel_month,rel_day,rec_year,rec_month\n2005,3,9,2005,May\n2005,3,9,,\n2005,4,1,NA,NA\n")
    assert contents(read_recaptures(path, period="quarter")) == ([2, 1], [[0, 1], [0, 0]])


def test_cohorts_are_placed_among_yearly_columns(file):
    data = read_recaptures(file("Release date,Tagged,2005,2006,2007\n2005-12-01,100,5,4,1\n2007-12-01,90,,,6"))
    assert data.released.tolist() == [100, 0, 90]
    with pytest.warns(IbmtagWarning, match="cohort of 1960 was taken as released at the start of 1961"):
        read_recaptures(file("year,released,1961,1962\n1960,100,5,4\n1961,100,,6"))


def test_a_numbered_column_that_is_no_period(file):
    with pytest.warns(IbmtagWarning, match="'age 3' are not read"):
        assert read_recaptures(file("year,released,1,2,age 3\n1,100,5,4,7")).periods == 2


@pytest.mark.parametrize(("name", "length"), [("year", "1 year"), ("quarter", "3 months"), ("month", "1 month")])
def test_a_period_may_be_written_as_in_a_study_file(name, length):
    tags = pd.DataFrame({"release_date": ["2005-02-10", "2005-05-03"], "recapture_date": ["2006-08-01", ""]})
    by_name, by_length = (read_recaptures(tags, period=period).to_frame() for period in (name, length))
    pd.testing.assert_frame_equal(by_length, by_name)
    with pytest.raises(InputError, match="cannot be '2 months'"):
        read_recaptures(tags, period="2 months")


@pytest.mark.parametrize(
    "text",
    [
        "cohort,released,period,recaptures\n2005-01-03,100,2005-02-07,4\n2005-01-17,100,2005-03-07,3\n",
        "cohort,released,period,recaptures\n2004-12-06,100,2005-01-03,4\n2005-01-03,100,2005-01-17,3\n",
        "cohort,released,2005-01-03,2005-01-17,2005-02-01,2005-02-15\n2005-01-17,100,0,4,3,2\n",
        "cohort,released,2005-01,2005-02\n2005-01-03,100,4,3\n2005-01-17,100,2,1\n",
    ],
)
def test_two_dates_of_one_month_are_never_merged(file, text):
    with pytest.raises(InputError, match="'2005-01-03' and '2005-01-17' are in one month"):
        read_recaptures(file(text))


def test_cohorts_and_periods_may_be_dated_on_different_days_of_their_months(file):
    text = "cohort,released,period,recaptures\n2005-01-15,100,2005-01-31,4\n2005-02-15,90,2005-02-28,3\n"
    assert read_recaptures(file(text)).counts.tolist() == [[4, 0], [0, 3]]


@pytest.mark.parametrize(("first", "second"), [("38336", "38367"), ("200412", "200501"), ("20041215", "20050115")])
def test_dates_written_as_digits_alone_are_consecutive_months(file, first, second):
    long = f"cohort,released,period,recaptures\n{first},100,{first},4\n{first},100,{second},2\n{second},90,{second},3\n"
    matrix = f"cohort,released,{first},{second}\n{first},100,4,2\n{second},90,,3\n"
    for text in long, matrix:
        assert read_recaptures(file(text)).counts.tolist() == [[4, 2], [0, 3]]
