"""A reader of tags says what it took, and asks when it cannot tell."""

import pandas as pd
import pytest

from ibmtag import read_recaptures
from ibmtag.common.errors import IbmtagWarning, InputError

BATCHES = (
    "2005-01-10,2005-08-01,70\n2005-01-10,2006-08-01,40\n2005-01-10,,890\n2006-01-10,2006-05-01,66\n2006-01-10,,834\n"
)
EXPECTED = [1000, 900], [[70, 40], [0, 66]]
PARTS = "rel_year,rel_month,rel_day,rec_year,rec_month,rec_day\n"


def contents(data):
    return data.released.tolist(), data.counts.tolist()


@pytest.mark.parametrize(
    "text",
    [
        *(f"release_date,recapture_date,{name}\n{BATCHES}" for name in ("n", "number", "Number tagged", "released")),
        "ch,n\n1100,70\n1001,40\n1000,890\n0011,66\n0010,834\n",
        "release_year,released,recapture_year,n\n2005,1000,2005,70\n2005,1000,2006,40\n2006,900,2006,66\n",
        "release_date,released,recapture_date,recaptured\n2005-01-10,1000,2005-08-01,70\n"
        "2005-01-10,1000,2006-08-01,40\n2006-01-10,900,2006-05-01,66\n",
        "year,released,2005,2006\n2005,1000,70,40\n2006,900,-1,66\n",
        '"N" "2005" "2006"\n"2005" 1000 70 40\n"2006" 900 NA 66\n',
        '"ch" "freq"\n"1" "1100" 70\n"2" "1001" 40\n"3" "1000" 890\n"4" "0011" 66\n"5" "0010" 834\n',
        "year\treleased\t1\t2\n1\t2005\t1e+03\t70\t40\n2\t2006\t900\tNA\t66\n",
        '"","month","released","X2005.12","X2006.01"\n"1","2005-12",1000,70,40\n"2","2006-01",900,NA,66\n',
        ",year,released,2005.0,2006.0\n0,2005.0,1000.0,70.0,40.0\n1,2006.0,900.0,,66.0\n",
        "year,released,99,00\n99,1000,70,40\n00,900,,66\n",
    ],
)
def test_counts_are_found_however_they_are_written(file, text):
    assert contents(read_recaptures(file(text))) == EXPECTED


def test_a_cohort_without_recaptures_in_a_joined_table(file):
    text = "release_year,released,recapture_year,n\n2005,1000,2005,70\n2006,50,NA,NA\n"
    assert contents(read_recaptures(file(text))) == ([1000, 50], [[70, 0], [0, 0]])


@pytest.mark.parametrize("name", ["nb_poissons", "Total", "fishCount", "relesed"])
def test_a_column_that_may_count_fish_is_pointed_out(file, name):
    path = file(f"release_date,recapture_date,{name}\n{BATCHES}")
    with pytest.warns(IbmtagWarning, match=f"taken as one fish.*count={name}"):
        assert read_recaptures(path).tags == 5
    assert contents(read_recaptures(path, columns={"count": name})) == EXPECTED


@pytest.mark.parametrize(
    ("text", "question"),
    [
        (
            "rel_date,tag_date,rec_date\n2005-01-01,2006-01-01,\n",
            "'rel_date', 'tag_date' could each be the release date",
        ),
        ("release_date,recapture_date,n,freq\n2005-01-01,,3,4\n", "'n', 'freq' could each be the count"),
        ("year,tagged,marked,1\n1,10,12,3\n", "could each be the number released"),
        ("number,release_date,recapture_date\n71,2005,\n72,2005,2006\n73,2005,\n", "or the number of a tag"),
        ("release_date,released,recapture_date\n2005-01-01,90,2005-03-01\n2005-01-01,90,\n", "repeat the size"),
        ("year,released,1,2\n1,100,-1,4\n", "marks a period before the release"),
        ("month,released,Jan,Feb,Apr\nJan,100,5,4,1\n", "not consecutive"),
        ("cohort,released,period,recaptures\nSpring 2005,9,Spring 2005,1\nFall 2006,9,Fall 2006,1\n", "not worded"),
    ],
)
def test_what_can_be_read_in_two_ways_is_a_question(file, text, question):
    with pytest.raises(InputError, match=question):
        read_recaptures(file(text))


def test_the_day_of_the_catch_is_preferred_to_the_day_the_tag_was_handed_in(file):
    path = file("release_date,return_date,catch_date\n2005-01-10,2006-03-01,2005-11-20\n2005-01-10,,\n")
    with pytest.warns(IbmtagWarning, match="taken from 'catch_date', not from 'return_date'"):
        assert read_recaptures(path).counts.tolist() == [[1]]
    assert read_recaptures(path, columns={"recapture_date": "return_date"}).counts.tolist() == [[0, 1]]


@pytest.mark.parametrize(("year", "label"), [("14", "2014-03"), ("69", "1969-03")])
def test_columns_for_year_month_and_day_are_not_guessed_at(file, year, label):
    with pytest.warns(IbmtagWarning, match="two-digit years"):
        data = read_recaptures(file(f"{PARTS}{year},3,12,{year},4,1\n{year},3,12,,,\n"), period="month")
    assert (data.labels[0], data.counts.tolist()) == (label, [[0, 1]])


def test_a_coded_month_or_day_leaves_the_year(file):
    path = file(PARTS + "2008,1,15,2008,,11\n2008,1,15,2009,13,20\n2008,1,15,2009,10,99\n2008,1,15,,,\n")
    with pytest.warns(IbmtagWarning, match="3 dates have a month or day that is missing or impossible"):
        assert read_recaptures(path).counts.tolist() == [[1, 2]]
        with pytest.raises(InputError, match="2 with a recapture date that does not give the month"):
            read_recaptures(path, period="quarter")


@pytest.mark.parametrize("date", ["2207-07-01", "1900-01-01"])
def test_a_stray_date_is_pointed_out(file, date):
    with pytest.warns(IbmtagWarning, match=f"line 7.*{date} is in the future, or over 20 years"):
        read_recaptures(file(f"release_date,recapture_date,n\n{BATCHES}{date},,1\n"))


@pytest.mark.parametrize(
    ("first", "third", "header"),
    [
        ("Jan", "Mar", "1,2,3"),
        ("Nov", "Jan", "Nov,Dec,Jan"),
        ("I", "III", "1,2,3"),
        ("1960*", "1962 (wet)", "1,2,3"),
        ("2005-06", "2007-06", "1,2,3"),
        ("2005/06", "2007/08", "1,2,3"),
        ("2005-02-10", "2005-08-03", "2005 Q1,2005 Q2,2005 Q3"),
    ],
)
def test_a_gap_among_cohorts_is_kept(file, first, third, header):
    data = read_recaptures(file(f"cohort,released,{header}\n{first},100,7,4,1\n{third},80,0,0,3\n"))
    assert data.released.tolist() == [100, 0, 80]


@pytest.mark.parametrize(
    "labels",
    [
        ("2008 Q3", "2008 Q4", "2009 Q1", "2009 Q2"),
        ("2008-10", "2008-11", "2008-12", "2009-01"),
        ("2005/06", "2006/07", "2007/08", "2008/09"),
        ("Year 1", "Year 2", "Year 3", "Year 4"),
    ],
)
def test_a_period_without_a_row_keeps_its_label(file, labels):
    rows = "".join(f"{labels[0]},500,{labels[i]},3\n" for i in (0, 1, 3))
    assert read_recaptures(file("cohort,released,period,recaptures\n" + rows)).labels == labels


def test_periods_of_an_unusual_length_are_pointed_out(file):
    with pytest.warns(IbmtagWarning, match="2 months long"):
        read_recaptures(file("cohort,released,period,recaptures\n2005-01,50,2005-01,3\n2005-01,50,2005-03,1\n"))


def test_the_notes_give_dates_columns_and_what_was_left_out():
    tags = pd.DataFrame(
        {"tagged on": ["2005-01-10", "2005-02-01", "2009-01-01"], "rec_date": ["2005-08-01", "2008-01-01", None]}
    )
    assert read_recaptures(tags.assign(vessel="A"), end=2006).notes == (
        "Releases are dated 2005-01-10 to 2005-02-01, and recaptures 2005-08-01 to 2005-08-01.",
        "Left out: 1 tags released before `start` or after `end`.",
        "Left out: 1 recaptures after `end`.",
        "Columns used: release date from 'tagged on'; recapture date from 'rec_date'. Not used: 'vessel'.",
    )
