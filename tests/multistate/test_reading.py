import shutil

import numpy as np
import pandas as pd
import pytest

from ibmtag import InputError
from ibmtag.estimators.spatial.multistate.reading import read_multistate
from ibmtag.estimators.spatial.multistate.truth import simulate_multistate


@pytest.fixture
def folder(example, tmp_path):
    return shutil.copytree(example, tmp_path / "study")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_the_example_is_what_its_readme_says(example):
    data = read_multistate(example)
    movement = np.tile(np.eye(3), (12, 1, 1))
    movement[4] = [[0.95, 0.04, 0.01], [0.3, 0.65, 0.05], [0.1, 0.4, 0.5]]
    movement[9] = [[0.5, 0.4, 0.1], [0.05, 0.65, 0.3], [0.01, 0.04, 0.95]]
    expected = simulate_multistate(data, 0.06, [0.002, 0.001, 0.003], movement, seed=None).counts
    assert data.regions == ("north", "middle", "south")
    assert not data.counts[expected == 0].any()
    assert data.counts.sum() == pytest.approx(expected.sum(), rel=0.1)
    trials = pd.read_csv(example / "trials.csv", comment="#")
    assert data.efficiency[0, 0] == pytest.approx(trials.query("plant == 'A'")["recovered"].mean() / 100)
    assert not data.effort[data.calendar_months == 1].any()


def test_one_row_per_tag_in_a_workbook_gives_the_same_counts(example, folder):
    table = pd.read_csv(folder / "recaptures.csv", comment="#").head(12)
    (folder / "recaptures.csv").unlink()
    tags = table.loc[table.index.repeat(table.pop("recaptures"))]
    tags = tags.assign(recapture_month=tags["recapture_month"] + "-17").rename(
        columns={"recapture_month": "Recapture date"}
    )
    tags.to_excel(folder / "Recaptures 2022.xlsx", index=False)
    counts = read_multistate(folder).counts
    assert counts.sum() == len(tags)
    np.testing.assert_array_equal(counts[counts > 0], read_multistate(example).counts[counts > 0])


def test_letter_case_does_not_split_a_region_or_a_plant(example, folder):
    edit(folder / "releases.csv", "2021-06,north", "2021-06,NORTH")
    edit(folder / "trials.csv", "A,100", "a,100")
    np.testing.assert_array_equal(read_multistate(folder).efficiency, read_multistate(example).efficiency)
    assert read_multistate(folder).fingerprint == read_multistate(example).fingerprint


def test_a_recaptures_file_finds_the_releases_named_like_it(example, folder):
    shutil.copy(folder / "recaptures.csv", folder / "old_recaptures.csv")
    shutil.copy(folder / "releases.csv", folder / "old_releases.csv")
    edit(folder / "old_releases.csv", "4000", "5000")
    assert read_multistate(folder / "old_recaptures.csv").released[0, 0] == 5000
    assert read_multistate(folder / "recaptures.csv").fingerprint == read_multistate(example).fingerprint
    with pytest.raises(InputError, match="all have 'recapture' in their names"):
        read_multistate(folder)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("recaptures", "2021-04,north,2021-04", "2021-04,nort,2021-04", "line 3.*Did you mean 'north'"),
        ("recaptures", "2021-04,north,2021-04", "2021-06,north,2021-04", "line 3.*before the release"),
        ("recaptures", "2021-04,north,2021-04", "2021-04,north,2023-04", "line 3.*outside 2021-04 to 2022-11"),
        ("recaptures", "2021-04,north,2021-04", "2021-05,north,2021-05", "line 3.*has no releases"),
        ("recaptures", ",recaptures", ",recaps", "recaps"),
        ("recaptures", "north,54", "north,n/a", "line 3.*gives no value"),
        ("releases", "4000", "40", "recaptures come from the 40 tags released in 2021-04 in region north"),
        ("releases", "2021-05,north", "2021-04,north", "line 6.*twice"),
        ("releases", "effort", "efort", "If that is 'effort', rename it"),
        ("releases", "effort", "vessel_weeks", "vessel_weeks"),
        ("releases", "0.9,", "90,", "line 3.*above 1"),
        ("releases", "0.9,", ",", "line 3.*gives no value"),
        ("releases", "2021-04", "1021-04", "1021"),
        ("movement", "0.7", "0.4", "movement.csv.*month 5 sum to 0.7"),
        ("trials", "A,100", "A,10", "line 3.*more than were seeded"),
    ],
)
@pytest.mark.filterwarnings("error::ibmtag.IbmtagWarning")
def test_mistakes_are_named(folder, file, old, new, message):
    edit(folder / f"{file}.csv", old, new)
    with pytest.raises((InputError, Warning), match=message):
        read_multistate(folder)


@pytest.mark.parametrize("word", ["release", "landing"])
def test_a_missing_table_is_named(folder, word):
    (folder / f"{word}s.csv").unlink()
    with pytest.raises(InputError, match=f"Add {word}s.csv"):
        read_multistate(folder)


def test_years_and_months_in_columns_of_their_own_and_a_named_column(example, folder):
    for name, dates in (
        ("releases", {"month": ""}),
        ("recaptures", {"release_month": "rel_", "recapture_month": "rec_"}),
    ):
        table = pd.read_csv(folder / f"{name}.csv", comment="#").rename(columns={"effort": "weeks"})
        for column, prefix in dates.items():
            table[[f"{prefix}year", f"{prefix}month"]] = table.pop(column).str.split("-", expand=True)
        table.to_csv(folder / f"{name}.csv")
    data = read_multistate(folder, columns={"effort": "weeks"})
    assert data.fingerprint == read_multistate(example).fingerprint
    assert "effort from 'weeks'" in data.notes[0]
