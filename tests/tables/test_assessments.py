"""MULTIFAN-CL and Stock Synthesis files, read and written."""

import contextlib
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ibmtag
from ibmtag import IbmtagWarning, InputError, read_recaptures
from ibmtag.analysis.simulated_tags import simulated_tags
from ibmtag.study.programme import ProgrammeSettings
from ibmtag.tables.assessments.files import read_assessment_tags, write_assessment_tags
from ibmtag.workflow.export import export_tags

MFCL = """# RELEASE GROUPS    STARTING LENGTH    NUMBER INTERVALS    INTERVAL LENGTH
2 40 3 2
2 1
#  1 - RELEASE REGION    YEAR    MONTH   Tag_program  NORTH
1 2008 11
10.5 40 0
40 1 2008 11 5
42 3 2009 2 3
#  2 - RELEASE REGION    YEAR    MONTH   Tag_program  SOUTH
2 2009 2   0 20
30
44 1 2009 5 4
"""
SS3 = """#V3.30
2008 #_StartYr
2009 #_EndYr
2 #_Nseas
3 9 #_months/season
1 -1 1 1 0 trawl # a fleet
2 #_do_tags
2 3 1 10 # groups, rows, latency, most seasons
4 # fewest recaptures
1 1 2008 1 999 1 3 100 #_1
2 2 2008 2 999 2 4 60.5 #_2
1 2008 1 1 5
1 2009 2 1 3
2 2009 1 2 0
0 # morphcomp data
999
"""
NUMBERED = SS3.replace("2008", "1005").replace("2009", "1006").replace("3 9 #", "1.5 1.5 #")


def totals(data):
    return data.tags, data.recaptured


def same(one, other):
    for first, second in ((one.releases, other.releases), (one.recaptures, other.recaptures)):
        pd.testing.assert_frame_equal(first.drop(columns="line"), second.drop(columns="line"), check_like=True)
    names = "seasons", "length_step", "mixing_seasons", "tracked_seasons", "fewest_recaptures"
    assert [getattr(one, name) for name in names] == [getattr(other, name) for name in names]


def test_a_tag_file_by_quarters_and_filtered(file):
    path = file(MFCL, "fish.tag")
    data = read_recaptures(path, period="quarter")
    assert (data.labels, data.released.tolist()) == (("2008 Q4", "2009 Q1", "2009 Q2"), [50.5, 50])
    assert data.counts.tolist() == [[5, 3, 0], [0, 0, 4]]
    assert totals(read_recaptures(path, where={"programme": "south"})) == (50, 4)
    assert totals(read_recaptures(path, where={"region": 1, "length": "42..60"})) == (40, 3)
    assert totals(read_recaptures(path, where={"fleet": 1})) == (100.5, 9)
    with pytest.raises(InputError, match="does not give the month"):
        read_recaptures(path, period="month")


def test_a_tag_file_as_a_programme(file):
    releases = ProgrammeSettings(releases=file(MFCL, "fish.tag")).read().releases
    assert releases[["area", "released"]].to_numpy().tolist() == [["1", 50.5], ["2", 50]]
    assert releases["length_cm"].tolist() == pytest.approx([(10.5 * 40 + 40 * 42) / 50.5, 43.2])
    assert str(releases["time"][0]) == "2008-11-16 00:00:00"


def test_stock_synthesis_with_unequal_seasons(file):
    path = file(SS3, "data.ss")
    assert read_recaptures(path).counts.tolist() == [[5, 3]]
    assert [table.tags for table in read_recaptures(path, by="sex").tables] == [100, 60.5]
    releases = ProgrammeSettings(releases=path).read().releases
    assert releases["latest"].astype(str).tolist() == ["2008-03-31", "2008-12-31"]


def test_quarters_that_are_numbered_as_years(file):
    path = file(NUMBERED, "data.ss")
    assert read_recaptures(path).labels == ("1005", "1006")
    with pytest.raises(InputError, match=r"numbered steps.*first_release"):
        ProgrammeSettings(releases=path).read()
    programme = ProgrammeSettings(releases={"path": path, "first_release": "2005-04-01"}).read()
    assert programme.recaptures["earliest"].astype(str).tolist() == ["2005-04-01", "2005-08-16"]


@pytest.mark.parametrize(("text", "name"), [(MFCL, "a.tag"), (MFCL.replace(" 11", " 12"), "a.tag"), (SS3, "a.ss")])
def test_what_is_written_reads_back(file, tmp_path, text, name):
    tags = read_assessment_tags(file(text, name))
    write_assessment_tags(tags, tmp_path / f"again_{name}")
    same(read_assessment_tags(tmp_path / f"again_{name}"), tags)
    with pytest.raises(InputError, match="ibmtag did not write it"):
        write_assessment_tags(tags, tmp_path / name)


def test_one_layout_is_converted_to_the_other(file, tmp_path):
    with pytest.warns(IbmtagWarning, match="no age at release"):
        export_tags(file(MFCL, "a.tag"), tmp_path / "b.ss", {})
    export_tags(tmp_path / "b.ss", tmp_path / "c.tag", {}, length_cm=45)
    read = [read_recaptures(tmp_path / name, period="quarter").fingerprint for name in ("a.tag", "b.ss", "c.tag")]
    assert len(set(read)) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MFCL.removesuffix("5 4\n"), "line 12: the file ends before.*MULTIFAN-CL"),
        (MFCL + "44 1 2009 5 1\n", "line 13: more follows"),
        (MFCL.replace("\n2 1\n", "\n1 2\n"), "line 8: its month cannot be 2009"),
        (MFCL.replace("10.5", "10,5"), "line 6: '10,5' is not a number"),
        (MFCL.replace("2 40 3", "2 40 999999999"), "the file ends before"),
        (MFCL.replace("2009 5", "2007 5"), r"before the release \(first on line 12"),
        (SS3.replace("2 #_do", "0 #_do"), "Stock Synthesis file has no tags"),
        (SS3.replace("#_do_tags", ""), "Stock Synthesis file, but no line is labelled"),
        (SS3.replace("2 3 1 10", "2 2 1 10"), "line 14: more than the stated 2 rows"),
        (SS3.replace("1 2009 2", "1 2009 3"), "line 13: the season cannot be 3"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_wrong_file_is_refused_by_its_name(file, text, message):
    with pytest.raises(InputError, match=message):
        read_recaptures(file(text, "data.txt"))


PIECES = st.sampled_from([*"\n 0129.-#", "", "1e99", "nan", "9" * 400, "1e-9", "٣"])


@settings(max_examples=100)
@given(st.sampled_from([MFCL, SS3]), st.lists(st.tuples(st.integers(0, 290), st.integers(0, 4), PIECES), max_size=3))
def test_a_damaged_file_gives_sound_counts_or_a_message(tmp_path_factory, text, edits):
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.tag"
    path.write_bytes(text.encode())
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", IbmtagWarning)
        data = read_recaptures(path)
        assert 0 <= data.recaptured <= data.tags


@pytest.mark.parametrize(
    ("name", "groups", "rows", "expected"),
    [("skj.tag", 328, 11_396, (383_386.998, 63_305)), ("tagging_mirrored_sel.ss", 38, 231, (4_442, 898))],
)
def test_real_files_read_to_their_totals_and_survive_a_round_trip(
    reference_data, tmp_path, name, groups, rows, expected
):
    path = reference_data / "assessments" / name
    tags, programme = read_assessment_tags(path), ProgrammeSettings(releases=path).read()
    assert (tags.releases["release"].nunique(), len(programme.releases), len(tags.recaptures)) == (groups, groups, rows)
    assert totals(read_recaptures(path)) == pytest.approx(expected, abs=1e-3)
    assert (programme.releases["released"].sum(), programme.recaptures["count"].sum()) == pytest.approx(expected)
    write_assessment_tags(tags, tmp_path / name)
    same(read_assessment_tags(tmp_path / name), tags)


def test_the_skipjack_assessments_two_tables_equal_its_tag_file(reference_data):
    folder = reference_data / "assessments"
    whole = read_recaptures(folder / "skj.tag", period="quarter", by="programme")
    joined = read_recaptures(
        folder / "tag_releases.csv", recaptures=folder / "tag_recaptures.csv", period="quarter", by="program"
    )
    assert whole.names == joined.names == ("JPTP", "PTTP", "RTTP", "SSAP")
    stated = [(80_050.652, 5_737), (197_117.248, 42_420), (56_526.604, 10_899), (49_692.494, 4_249)]
    for one, other, expected in zip(whole.tables, joined.tables, stated, strict=True):
        assert totals(one) == pytest.approx(expected, abs=1e-3)
        np.testing.assert_allclose(other.released, one.released)
        np.testing.assert_array_equal(other.counts, one.counts)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    study = {
        "time": {"start": "2008-11-15", "periods": 5, "releases": 3, "step": "5 days"},
        "synthetic": {"resolution": 2.0},
        "particles": {"per_site": 200, "unmarked": 1000},
        "region": {"box": [140, 165, -15, 0]},
        "regions": [{"name": "6", "box": [120, 153, -20, 10]}],
        "sites": [{"name": "A", "lon": 148.5, "lat": -1.5}, {"name": "B", "lon": 160.5, "lat": -2.5}],
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IbmtagWarning)
        return ibmtag.run(study, tmp_path_factory.mktemp("run"), report=False, progress=False, threads=1)


@pytest.mark.parametrize("name", ["run.tag", "run.ss"])
def test_a_runs_expected_tags_read_back_as_its_own_table(run, tmp_path, name):
    write_assessment_tags(simulated_tags(run, expected=True), tmp_path / name, length_cm=45, age=1)
    data = read_recaptures(tmp_path / name, period="month")
    own = read_recaptures(run.recaptures, where={"design": "A + B"})
    assert data.labels == ("2008-11", "2008-12", "2009-01", "2009-02", "2009-03")
    np.testing.assert_allclose(data.released, own.released)
    np.testing.assert_allclose(data.counts, own.counts, rtol=1e-5)
    by_region = run.tables["regional_recaptures"].query("design == 'A + B' and recapture_region == '6'")
    caught = read_recaptures(tmp_path / name, where={"fleet": 6}).recaptured
    assert caught == pytest.approx(by_region["recaptures"].sum())


def test_a_draw_is_whole_repeatable_and_near_what_is_expected(run):
    mean = simulated_tags(run, season="3 months", expected=True).recaptures["count"].sum()
    draws = [simulated_tags(run, season="3 months", seed=seed) for seed in (*range(20), 0)]
    assert draws[0].releases[["year", "season"]].drop_duplicates().to_numpy().tolist() == [[2008, 4], [2009, 1]]
    assert draws[0].recaptures.equals(draws[-1].recaptures) and not (draws[0].recaptures["count"] % 1).any()
    sums = [draw.recaptures["count"].sum() for draw in draws[:-1]]
    assert np.std(sums) > 0 and np.mean(sums) == pytest.approx(mean, abs=4 * np.sqrt(mean / 20))
    with pytest.raises(InputError, match='designs = "all"'):
        simulated_tags(run, "A")
