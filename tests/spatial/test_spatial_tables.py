from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ibmtag

EXAMPLES = Path(__file__).parents[2] / "examples"
TWO_REGION, HISTORIES = EXAMPLES / "synthetic_two_region.csv", EXAMPLES / "synthetic_tag_histories.csv"
TAGS = """tag,type,release_date,release_region,event,event_date,event_region,battery_end,count
P1,pop-up,2010-03-01,west,detached,2011-02-01,west,,
P1,pop-up,2010-03-01,west,moved,2011-01-10,west,,
P1,pop-up,2010-03-01,west,moved,2010-06-01,east,,
A1,archival,2010-03-01,east,recaptured,2012-05-05,west,2011-03-01,
C1,conventional,2010-04-01,West,,2011-07-01,EAST,,
,conventional,2010-04-01,west,,,,,250
"""


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "table.csv").write_text(text)
        return tmp_path / "table.csv"

    return save


def test_each_record_of_a_two_region_table_lands_in_its_place(saved):
    data = ibmtag.read_two_region(
        saved(
            "record,region,year,recapture_region,recapture_year,value\n"
            "Released,NA,2001,,,500\nrecaptured,NA,2001,Med,2002,7\nreward_released,Med,2001,,,40\n"
            "effort,NA,2001,,,1\neffort,Med,2001,,,2\neffort,NA,2002,,,3\neffort,Med,2002,,,4\n"
            "popups,NA,,,,20\npopups moved,NA,,,,3\nheld,,,,,50\nheld died,,,,,5\ndelay,,,,,0.5\n"
        )
    )
    assert (data.regions, data.periods, data.delay) == (("Med", "NA"), ("2001", "2002"), 0.5)
    assert data.released.tolist() == [[0, 500]]
    assert data.counts[0, 1, 1, 0] == data.counts.sum() == 7
    assert data.effort.tolist() == [[2, 1], [4, 3]]
    assert (data.reward_released.tolist(), data.popups_moved.tolist(), data.held_died) == ([[40, 0]], [0, 3], 5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("held shed", "held shedd", "line 75.*Did you mean 'held shed'"),
        ("popups,east", "popups,north", "exactly two"),
        ("effort,east,2013,,,3300\n", "", "no effort for east in 2013"),
        ("released,east,2010", "released,west,2010", "line 4.*repeats"),
        ("released,east,2010", "released,east,", "line 4.*is needed"),
        ("held,,", "held,west,", "does not apply"),
        ("released,west,2010,,,2000", "released,west,2010,,,20", "recaptured than released in west in 2010"),
        ("released,west,2010", "released,west,20100", "over the limit"),
    ],
)
def test_bad_two_region_tables(saved, old, new, message):
    with pytest.raises(ibmtag.InputError, match=message):
        ibmtag.read_two_region(saved(TWO_REGION.read_text().replace(old, new, 1)))


def test_histories_are_put_together_from_rows_in_any_order(saved):
    tags = ibmtag.read_tag_histories(saved(TAGS))
    assert (tags.regions, tags.periods) == (("east", "west"), ("2010", "2011", "2012"))
    assert tags.fate.tolist() == ["detached", "recaptured", "recaptured", "unseen"]
    assert tags.count.tolist() == [1, 1, 1, 250]
    assert (tags.tracked_until - tags.release_time) * 365.25 == pytest.approx([337, 365, 0, 0], abs=1e-5)
    assert (tags.move_tag.tolist(), tags.move_region.tolist()) == ([0, 0], [1, 0])
    assert "2012-05-05" in tags.notes[0]


def test_an_earlier_end_leaves_out_what_came_later(saved):
    with pytest.warns(ibmtag.IbmtagWarning, match="3 tags after 2010-12-31"):
        tags = ibmtag.read_tag_histories(saved(TAGS), end="2010-12-31", period="3 months")
    assert tags.fate.tolist() == ["detached", "unseen", "unseen", "unseen"]
    assert (tags.regions[tags.fate_region[0]], tags.fate_time[0], tags.end) == ("east", 365 / 365.25, 365 / 365.25)
    assert tags.periods == ("2010-01", "2010-04", "2010-07", "2010-10")


def test_a_crossing_on_the_day_of_release_can_be_fitted(saved):
    rows = HISTORIES.read_text() + "X,conventional,2010-05-16,west,recaptured,2010-05-16,east,,1\n"
    assert ibmtag.fit(saved(rows), model="continuous").to_frame().estimate.notna().all()


def test_a_misspelt_count_column_is_not_passed_over(saved):
    with pytest.warns(ibmtag.IbmtagWarning, match="'counts' is not used"):
        ibmtag.read_tag_histories(saved(TAGS.replace("count", "counts")))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2011-07-01", "2009-07-01", "line 6.*before the release"),
        ("2011-07-01", "", "line 6.*is needed"),
        ("West,,", "West,died,", "line 6.*cannot be known"),
        ("C1", "A1", "line 6.*already has a fate"),
        ("2011-03-01,", ",", "line 5.*battery_end"),
        ("2011-01-10", "2011-03-10", "line 3.*after the tag's end"),
        ("P1,pop-up,2010-03-01,west,detached", "P2,pop-up,2010-03-01,west,detached", "line 3.*no end"),
        ("2010-03-01,west,moved", "2010-03-02,west,moved", "line 3.*differ in release"),
        ("archival", "archivel", "Did you mean 'archival'"),
        (",250", ",-250", "line 7.*below 0"),
    ],
)
def test_bad_histories(saved, old, new, message):
    with pytest.raises(ibmtag.InputError, match=message):
        ibmtag.read_tag_histories(saved(TAGS.replace(old, new, 1)))


@pytest.mark.parametrize(("example", "model"), [(TWO_REGION, "two-region"), (HISTORIES, "continuous")])
def test_a_table_saved_another_way_gives_the_same_fit(tmp_path, example, model):
    _, header, *rows = example.read_text().replace(",", ";").replace("0.5", "0,5").splitlines()
    (tmp_path / "excel.csv").write_text("\r\n".join([header.upper(), *rows[::-1]]), encoding="utf-16")
    clean, other = (ibmtag.fit(path, model=model).result.value for path in (example, tmp_path / "excel.csv"))
    assert np.allclose(other, clean, rtol=1e-7)


def test_histories_choose_their_columns_as_any_list_of_tags_does(saved):
    path = saved(
        "rel_year,rel_month,rel_day,rel_area,return_date,catch_date,rec_area,number\n"
        "2010,3,4,west,2012-01-01,2011-07-01,east,2\n2010,3,4,west,,,,250\n"
    )
    with pytest.warns(ibmtag.IbmtagWarning, match="from 'catch_date', not from 'return_date'"):
        tags = ibmtag.read_tag_histories(path)
    assert (tags.count.tolist(), tags.periods) == ([2, 250], ("2010", "2011"))
    assert "2010-03-04" in tags.notes[0] and "count from 'number'" in tags.notes[1]
    assert ibmtag.read_tag_histories(path, columns={"event_date": "return_date"}).periods[-1] == "2012"


def test_two_columns_for_the_period_of_a_two_region_table_are_a_question():
    table = pd.read_csv(TWO_REGION, comment="#").rename(columns={"period": "year"}).assign(release_year=2000)
    with pytest.raises(ibmtag.InputError, match="'year', 'release_year' could each be the period"):
        ibmtag.read_two_region(table)
    named = ibmtag.read_two_region(table, columns={"period": "year"})
    assert named.fingerprint == ibmtag.read_two_region(TWO_REGION).fingerprint
    assert "Not used: 'release_year'" in named.notes[0]
