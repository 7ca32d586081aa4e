import pytest

from ibmtag import load_study
from ibmtag.common import units
from ibmtag.common.errors import InputError
from tests.studies import SYNTHETIC


@pytest.mark.parametrize("text", ["0.12/year", "0.12 / yr", "0.12 per year", "1.2e-1 y-1", "0.03/quarter", "0.01"])
def test_every_rate_of_a_study_takes_units(text):
    species = {"growth": {"k_per_month": text}, "mortality": dict.fromkeys(["mp", "bp", "ms"], text)}
    study = load_study(SYNTHETIC | {"tags": {"shedding_per_month": text}, "species": species}).changed(seed=2)
    mortality = study.species.mortality
    rates = [study.tags.shedding_per_month, study.species.growth.k_per_month, mortality.mp, mortality.bp, mortality.ms]
    assert rates == pytest.approx([0.01] * 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [("10%/year", "share or a rate"), ("2 years", "not a rate"), ("0,1/year", "not a number"), ("-1/year", "greater")],
)
def test_what_is_not_a_rate_is_refused(text, message):
    with pytest.raises(InputError, match=f"tags.shedding_per_month: .*{message}"):
        load_study(SYNTHETIC | {"tags": {"shedding_per_month": text}})


def test_the_common_units_convert_as_pint_would():
    for one in units.COMMON:
        for other in units.COMMON:
            slow = f" {one}", f"{other}  "  # which the table does not hold
            assert units.convertible(one, other) == units.convertible(*slow)
            if units.convertible(one, other):
                assert units.conversion(one, other) == pytest.approx(units.conversion(*slow), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("species", "message"),
    [({"preset": "cod"}, "leave `preset` out"), ({"mortality": "0.2/year"}, r"constant rate.*under \[fields\]")],
)
def test_the_way_to_another_species_is_pointed_out(species, message):
    with pytest.raises(InputError, match=message):
        load_study(SYNTHETIC | {"species": species})
