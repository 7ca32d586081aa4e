import pytest

from ibmtag.analysis.designs import study_designs
from ibmtag.common.errors import IbmtagWarning, InputError
from tests.analysis.toy import toy_study


def names(study):
    return [design.name for design in study_designs(study)]


def test_every_combination_in_the_files_order():
    study = toy_study([{"name": "Z"}, {"name": "A"}, {"name": "K"}])
    assert names(study) == ["ideal", "Z", "A", "K", "Z + A", "Z + K", "A + K", "Z + A + K"]
    assert len(names(toy_study(6))) == 64


def test_too_many_sites_are_not_combined():
    with pytest.warns(IbmtagWarning, match="analysis.designs"):
        assert names(toy_study(7)) == ["ideal", *"ABCDEFG", " + ".join("ABCDEFG")]


def test_named_designs_in_each_form():
    listed = ["C + A", ["B", "D"], {"name": "north", "sites": ["A", "B"]}, ["A", "C"], ["A"]]
    study = toy_study(4, analysis={"designs": listed})
    assert names(study) == ["ideal", *"ABCD", "A + C", "B + D", "north", "A + B + C + D"]
    assert names(study.changed(seed=2)) == names(study)


def test_the_ideal_design_may_have_its_own_tags():
    assert list(study_designs(toy_study(analysis={"ideal_tags": 50}))[0].released) == [50] * 6


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        ({"designs": [["A", "Bb"]]}, "no site 'Bb'. Did you mean 'B'"),
        ({"designs": [{"name": "A", "sites": ["A", "B"]}]}, "the name 'A' is taken"),
        ({"designs": [[]]}, "analysis.designs"),
        ({"models": ["brownie1", "brownie1"]}, "listed 2 times"),
        ({"models": ["browny1"]}, "brownie1"),
        ({"models": ["brownie0p"]}, "parts"),
        ({"models": []}, "analysis.models"),
        ({"recapture_areas": {"percent": [150]}}, "recapture_areas.percent"),
        ({"recapture_areas": {"months": [0]}}, "recapture_areas.months"),
        ({"draws": -1}, "analysis.draws"),
    ],
)
def test_bad_settings_are_refused_with_the_study(analysis, message):
    with pytest.raises(InputError, match=message):
        toy_study(analysis=analysis)
