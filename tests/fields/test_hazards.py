"""Mortality, added up over steps of any length, against its integral."""

import numpy as np
import pytest
from scipy.integrate import quad

from ibmtag import IbmtagWarning, InputError, open_fields
from ibmtag.common.dates import DAY, MONTH, to_seconds
from tests.fields.maps import LAT, MONTHLY, START, accumulated, currents, field

JANUARY, APRIL = to_seconds("2008-01-01"), to_seconds("2008-04-01")


@pytest.fixture
def fleet(tmp_path):
    rows = ["2008-01-10,172.5,2.5,10", "2008-02-10,172.5,2.5,20", "2008-03-10,172.5,2.5,40", "2008-03-10,177.5,2.5,5"]
    (tmp_path / "effort.csv").write_text("\n".join(["date,lon,lat,effort", *rows]))
    return {"name": "seine", "effort": {"path": tmp_path / "effort.csv", "resolution": 5}, "catchability": 0.01}


@pytest.mark.parametrize("steps", [1, 2, 7, 91])
def test_catchability_times_effort_is_the_f_of_a_month(fleet, steps):
    (hazard,) = open_fields(currents(), fleets=[{**fleet, "reporting": 0.6}]).hazards
    assert (hazard.name, hazard.kind, hazard.reporting, hazard.lattice.dlon) == ("seine", "fishing", 0.6, 5)
    np.testing.assert_allclose(accumulated(hazard, np.linspace(JANUARY, APRIL, steps + 1)), [[0.7, 0.05]], rtol=1e-6)


def test_a_step_across_months_takes_a_share_of_each(fleet):
    (hazard,) = open_fields(currents(), fleets=[fleet], fields={"fishing_mortality": {"scale": 3}}).hazards
    total = accumulated(hazard, JANUARY + np.array([29, 34]) * DAY)
    assert total[0, 0] == pytest.approx(3 * (0.1 * 2 / 31 + 0.2 * 3 / 29))


@pytest.mark.parametrize(
    ("selectivity", "curve"),
    [
        ({"shape": "sigmoid", "l50_cm": 42, "k_per_cm": 0.5}, lambda cm: 1 / (1 + np.exp(0.5 * (42 - cm)))),
        ({"shape": "dome", "mode_cm": 60, "width_cm": 15, "floor": 0.3}, lambda cm: np.exp(-((cm - 60) ** 2) / 225)),
        ({"shape": "dome", "mode_cm": 10, "width_cm": 3, "floor": 0.3}, lambda cm: 0.3),
    ],
)
def test_selectivity_follows_growth(fleet, selectivity, curve):
    species = {"release_age_months": 10, "growth": {"ages_months": [0, 20], "lengths_cm": [0.001, 80.001]}}
    (hazard,) = open_fields(currents(), fleets=[{**fleet, "selectivity": selectivity}], species=species).hazards
    expected = 0.1 / 31 * quad(lambda day: curve(40.001 + 4 * day / 30.4375), 0, 31)[0]
    assert accumulated(hazard, JANUARY + np.arange(32) * DAY, JANUARY)[0, 0] == pytest.approx(expected, rel=1e-5)


def test_a_fleet_in_other_waters_brings_a_warning(fleet, recwarn):
    open_fields(currents().assign_coords(lon=currents().lon - 360), fleets=[fleet])
    assert not recwarn
    with pytest.warns(IbmtagWarning, match="'seine' lies wholly outside"):
        open_fields(currents().assign_coords(lon=currents().lon + 20), fleets=[fleet])


def test_effort_must_cover_the_run(fleet):
    fields = open_fields(currents(), fleets=[fleet])
    fields.require_cover(START, APRIL)
    with pytest.raises(InputError, match=r"fleets\[1\].effort .*effort.csv.* covers 2008-01 to 2008-03"):
        fields.require_cover(START, APRIL + DAY)


@pytest.mark.parametrize("steps", [1, 3, 50])
def test_a_field_of_f_is_linear_in_time_and_zero_where_missing(steps):
    rate = field(lambda x, y, t: 0.01 * t**2, "1/day", time=MONTHLY)
    rate[:, 0, 0] = np.nan
    (hazard,) = open_fields(rate.to_dataset(name="fishing_mortality")).hazards
    total = accumulated(hazard, np.linspace(START, to_seconds("2008-04-15"), steps + 1))
    assert total[0, :2] == pytest.approx([0, 0.01 * (31 * 0.5 + 29 * 2.5 + 31 * 6.5)], rel=1e-6)


@pytest.mark.parametrize("e", [0, 1.5])
def test_natural_mortality_by_age_and_habitat(e):
    habitat = field(lambda x, y: 0.5 + y / 11, "1").to_dataset(name="habitat")
    species = {"preset": "skipjack", "release_age_months": 6, "mortality": {"e": e}}
    (hazard,) = open_fields(habitat, species=species).hazards
    by_age = quad(lambda age: 0.2545 * np.exp(-0.06596 * age) + 0.004522 * age**1.137, 6, 18)[0]
    total = accumulated(hazard, START + np.linspace(0, 12 * MONTH, 25))
    assert hazard.kind == "natural"
    np.testing.assert_allclose(total[:, 0] + 0 * LAT, by_age * (1 + e) ** (-2 * LAT / 11), rtol=1e-5)


@pytest.mark.parametrize(("frames", "by_time"), [(MONTHLY - np.timedelta64(14, "D"), 0), (MONTHLY[[0, -1]], 1)])
def test_a_rate_with_few_ages_follows_the_fish_between_them(frames, by_time):
    rate = field(lambda x, y, t, a: a * (t if by_time else 1), "1/month", time=frames, age=[0, 12])
    rate.age.attrs["units"] = "month"
    (hazard,) = open_fields(rate.rename("natural_mortality")).hazards
    span = (to_seconds(frames[-1]) - START) / MONTH
    expected = quad(lambda months: months / 12 * (months / span if by_time else 1), 0, 9)[0]
    # Straight lines between monthly points overstate the integral of a parabola by 1 / (2 months^2) of itself.
    total = accumulated(hazard, START + MONTH * np.linspace(0, 9, 10))
    np.testing.assert_allclose(total, expected, rtol=1 / 161 if by_time else 1e-5)
