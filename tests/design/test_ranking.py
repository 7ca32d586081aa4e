import numpy as np
import pytest

from ibmtag.analysis.ranking import ranking, unequal_tags

nan = np.nan


def ranked(**errors):
    return ranking({name: np.tile(error, (3, 1)) for name, error in errors.items()}).set_index("design")


def test_a_design_that_loses_periods_ranks_below_those_that_keep_them():
    table = ranked(
        ideal=[0.0, 0, 0], one=[0.01, nan, nan], two=[0.2, -0.2, nan], poor=[3.0, 3, 3], fair=[1.0, -1, 1], no=[nan] * 3
    )
    assert table["rank"].dropna().to_dict() == {"fair": 1, "poor": 2, "two": 3, "one": 4}
    assert list(table.periods) == [3, 1, 2, 3, 3, 0]
    assert table.rms_error["one"] == pytest.approx(0.01)
    assert table.gap_to_best.dropna().to_dict() == {"ideal": -1, "poor": 2, "fair": 0}
    assert not table.tied_with_best.any()


def test_with_no_estimate_nothing_is_ranked():
    table = ranked(ideal=[0.1, 0.1], a=[nan, nan])
    assert table[["rank", "gap_to_best"]].isna().all(axis=None)


def test_different_numbers_of_tags_are_pointed_out():
    table = ranked(ideal=[0.0], a=[0.1], b=[0.2])
    assert unequal_tags(table.assign(tags=[9000, 1000, 1000])) == ""
    assert "from 1,000 to 2,500" in unequal_tags(table.assign(tags=[9000, 1000, 2500]))
