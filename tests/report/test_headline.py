from dataclasses import replace

import numpy as np
import pytest

from ibmtag.report import wording
from ibmtag.report.pages.headline import describe
from tests.analysis.toy import pick


def with_values(results, table, where, **values):
    changed = results.tables[table].copy()
    for column, value in values.items():
        changed.loc[changed.eval(where), column] = value
    return replace(results, tables={**results.tables, table: changed})


def test_the_finding_names_the_design_with_least_error_and_its_numbers(results):
    rows = pick(results.bias, model="brownie1", reference="region", parameter="f")
    errors = rows.groupby("design").relative_error.agg(lambda error: np.sqrt((error**2).mean()))
    best, worst = errors.drop("ideal").idxmin(), errors.drop("ideal").idxmax()
    text = " ".join(describe(results))
    assert text.startswith(f'The best of 15 designs is "{best}"')
    assert f"probability f are off by {wording.percent(errors[best])} (" in text
    assert f'{wording.percent(errors[worst])} for the worst design, "{worst}"' in text
    assert f"{wording.percent(errors['ideal'])} for an ideal release" in text
    assert "synthetic" in text
    assert "synthetic" not in " ".join(describe(replace(results, synthetic=False)))


@pytest.mark.parametrize(("median", "words"), [(0.31, "31% too high"), (-0.042, "4.2% too low")])
def test_the_finding_gives_the_direction_of_the_error(results, median, words):
    assert words in describe(with_values(results, "summary", "parameter == 'f'", median_error=median))[0]


def test_the_finding_says_over_what_area_the_estimates_hold(results):
    holding = with_values(results, "valid_areas", "parameter == 'all'", holds=True, area_km2=123_456.0)
    assert "within 25% (median error) for the fish of an area of 123,000 km²" in describe(holding)[1]
    failing = with_values(results, "valid_areas", "parameter == 'all'", holds=False, lowest_error=0.4)
    assert (
        describe(failing)[1]
        == "No area tried has its estimates of S and f within 25% (median error). The least is 40%."
    )


def test_the_finding_says_when_chance_favours_another_design(results):
    level = with_values(results, "summary", "parameter == 'f'", rms_relative_rmse=0.5)
    assert "least for" not in describe(level)[2]
    assert (
        'least for "West": 20%' in describe(with_values(level, "summary", "design == 'West'", rms_relative_rmse=0.2))[2]
    )


def test_the_finding_admits_a_tie(results):
    second = pick(results.tables["designs"], rank=2).design.item()
    clear = with_values(results, "designs", "sites >= 0", tied_with_best=False)
    assert "too few particles" not in describe(clear)[0]
    assert f'apart from "{second}".' in describe(with_values(clear, "designs", "rank == 2", tied_with_best=True))[0]


@pytest.mark.parametrize(
    ("share", "text"), [(0.0996, "+10%"), (-0.0312, "−3.1%"), (-1e-9, "0.0%"), (36.1, "+3,610%"), (np.nan, "–")]
)
def test_percentages(share, text):
    assert wording.signed_percent(share) == text


def test_long_names_break_between_sites_or_keep_both_ends():
    assert wording.fitted("New Britain + Isabel + The Slot", 1.7, lines=2) == "New Britain + Isabel +\nThe Slot"
    short = wording.fitted("start" + "W" * 200 + "end", 1.7, lines=2)
    assert short.startswith("start") and short.endswith("end") and len(short) < 22
