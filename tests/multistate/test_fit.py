"""Recovery of known rates, coverage, and what the data cannot tell."""

from dataclasses import replace

import numpy as np
import pytest

import ibmtag
from ibmtag import IbmtagWarning, InputError
from ibmtag.estimators.spatial.multistate.data import MultistateRecaptures
from ibmtag.estimators.spatial.multistate.model import Multistate
from ibmtag.estimators.spatial.multistate.truth import simulate_multistate

SIMPLE = {"model": "multistate", "movement": "constant", "catchability": "constant", "starts": 2}


def test_expected_counts_give_back_monthly_rates():
    rng = np.random.default_rng(1)
    q, movement = rng.uniform(0.02, 0.1, (12, 3)), rng.dirichlet([3, 3, 3], (12, 3)) / 3 + np.eye(3) * 2 / 3
    data = simulate_multistate(
        MultistateRecaptures(np.full((12, 3), 1e8), start="2008-03"), 0.1, q, movement, seed=None
    )
    fit = ibmtag.fit(data, model="multistate", counts="poisson", starts=1)
    found = fit.to_dataset()
    assert fit["M"].estimate == pytest.approx(0.1, rel=1e-3)
    assert fit["M_yearly"].estimate == pytest.approx(1.2, rel=1e-3)
    assert fit["F[2,2008-05]"].estimate == pytest.approx(q[2, 1], rel=1e-3)
    assert fit["F_yearly[3,2009]"].estimate == pytest.approx(q[10:, 2].sum(), rel=1e-3)
    assert fit["move[1>3,Apr]"].estimate == pytest.approx(movement[3, 0, 2], rel=1e-3)
    np.testing.assert_allclose(found["F"].T, q, rtol=1e-3)
    np.testing.assert_allclose(found["move"].sel(move_month="Dec"), movement[11], rtol=1e-3)
    # No recapture follows the last month's move, and a year's net movement includes it.
    assert found["move"].sel(move_month="Feb").isnull().all()
    assert found["net"].isnull().all()
    assert fit["move[1>2,Feb]"].note.startswith("not estimable")


def test_net_movement_is_a_year_of_moves_from_the_first_month_that_has_one(example):
    found = ibmtag.fit(example, model="multistate", starts=1).to_dataset()
    may, october = (found["move"].sel(move_month=month).values for month in ("May", "Oct"))
    np.testing.assert_allclose(found["net"], may @ october)


def test_periods_longer_than_a_month(design, rates):
    quarters = simulate_multistate(
        replace(design, released=design.released * 1e4, months_per_period=3), **rates, seed=None
    )
    fit = ibmtag.fit(quarters, **SIMPLE, counts="poisson")
    assert fit["M_yearly"].estimate == pytest.approx(0.4, rel=1e-4)
    assert fit["F[east,2000-04]"].estimate == pytest.approx(0.01 * design.effort[1, 1], rel=1e-4)
    np.testing.assert_allclose(fit.to_dataset()["net"], np.linalg.matrix_power(rates["movement"], 4), rtol=1e-4)


def test_one_region_without_effort():
    data = simulate_multistate(MultistateRecaptures(np.full((6, 1), 1e6)), 0.1, 0.2, [[1]], seed=None)
    fit = ibmtag.fit(data, model="multistate", counts="poisson", starts=1)
    assert fit["M"].estimate == pytest.approx(0.1, rel=1e-3)
    assert "Movement" not in str(fit)


def test_intervals_cover_the_truth(design, rates):
    rng = np.random.default_rng(2)
    batch = [simulate_multistate(design, **rates, seed=rng, dispersion=2.5) for _ in range(150)]
    fits = Multistate(**SIMPLE).fit_batch(batch)
    truth = {"M": 0.1, "q[west]": 0.005, "q[east]": 0.01, "move[west>east]": 0.15, "move[east>east]": 0.75}
    for name, value in truth.items():
        place = fits.names.index(name)
        covered = (fits.lower[:, place] < value) & (value < fits.upper[:, place])
        assert covered.mean() == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / 150)), name
        assert fits.se[:, place].mean() == pytest.approx(fits.estimate[:, place].std(), rel=0.2), name


def test_a_batch_gives_the_estimates_of_single_fits(design, rates):
    batch = [simulate_multistate(design, **rates, seed=seed) for seed in range(2)]
    fits, alone = Multistate(**SIMPLE).fit_batch(batch), ibmtag.fit(batch[1], **SIMPLE).result
    assert (abs(fits.estimate[1] - alone.estimate) < 0.05 * alone.se).all()


def test_a_single_month_cannot_separate_m_from_f():
    fit = ibmtag.fit(MultistateRecaptures([[1000]], [[[[100]]]]), **SIMPLE)
    assert np.isnan(fit["M"].estimate)
    assert "Not estimable" in str(fit)


def test_a_region_that_tagged_fish_never_reach_gets_no_numbers(design, rates):
    apart = replace(design, released=design.released * [1, 0], movement_prior=[[1, 0], [0.3, 0.7]])
    fit = ibmtag.fit(simulate_multistate(apart, **rates | {"movement": np.eye(2)}, seed=3), **SIMPLE)
    assert fit["M"].lower < 0.1 < fit["M"].upper
    assert fit.to_frame().loc[["q[east]", "F[east,2000-03]", "move[east>west]"], "estimate"].isna().all()
    assert fit.to_dataset()["move"].sel(origin="west", destination="east") == 0


def test_a_rate_that_the_data_drive_to_zero_is_at_the_boundary(design, rates):
    fit = ibmtag.fit(simulate_multistate(design, **rates | {"q": [0.005, 0]}, seed=3), **SIMPLE)
    assert fit["F[east,2000-03]"].note == "at the boundary of 0"
    assert fit["q[west]"].lower < 0.005 < fit["q[west]"].upper
    assert "At the boundary of 0" in str(fit)


def test_a_move_that_no_fish_made_is_small_not_unknown(design, rates):
    data = simulate_multistate(design, **rates | {"movement": [[1, 0], [0.2, 0.8]]}, seed=4)
    move = ibmtag.fit(replace(data, movement_prior=[[0.999, 0.001], [0.2, 0.8]]), **SIMPLE)["move[west>east]"]
    assert move.lower <= move.estimate <= move.upper < 1e-3


def test_recaptures_of_zero_expectation_are_reported_and_left_out(design, rates):
    data = simulate_multistate(
        replace(design, efficiency=np.where(np.arange(12) == 5, 0, 0.7)[:, None]), **rates, seed=5
    )
    counts = data.counts.copy()
    counts[0, 0, 5, 0], counts[1, 0, 1, 1] = 7, 2
    with pytest.warns(IbmtagWarning, match="9 of .* 7 where efficiency is zero, 2 where the cohort could not yet be"):
        fit = ibmtag.fit(replace(data, counts=counts), **SIMPLE)
    assert fit.left_out.values.tolist() == [
        ["2000-01", "west", "2000-06", "west", 7],
        ["2000-02", "west", "2000-02", "east", 2],
    ]
    assert fit.log_likelihood == ibmtag.fit(data, **SIMPLE).log_likelihood


def test_each_row_of_the_sensitivity_table_is_a_refit(design, rates):
    data = simulate_multistate(design, **rates, seed=6, dispersion=2.5)
    options = SIMPLE | {"diffusion": {"lengths": {"west": 300, "east": 200}, "spread": 120}}
    fit = ibmtag.fit(data, **options, sensitivity=True)
    table = fit.sensitivity.set_index("change")
    changes = {"dispersion = 1": {"dispersion": 1}, "efficiency x 0.8": {"efficiency": [0.64, 0.48]}}
    for row, change in changes.items():
        M = ibmtag.fit(data, **options, **change)["M_yearly"].estimate
        assert table.loc[row, "M_yearly"] == pytest.approx(M, rel=1e-3)
        assert table.loc[row, "M_percent"] == pytest.approx(100 * (M / fit["M_yearly"].estimate - 1), abs=0.1)
    assert table.filter(like="M = ", axis=0)["M_percent"].item() == pytest.approx(-30)
    assert table.loc["spread = 140", "largest_move_change"] > 0


def test_a_fixed_m_costs_no_parameter(design, rates):
    data = simulate_multistate(design, **rates, seed=7)
    fixed, free = ibmtag.fit(data, **SIMPLE, M=0.2), ibmtag.fit(data, **SIMPLE)
    assert (fixed["M"].estimate, fixed["M"].note) == (0.2, "fixed")
    assert (fixed.n_parameters, free.n_parameters) == (4, 5)
    assert free.aic < fixed.aic


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"released": [1, 2]}, "shape"),
        ({"counts": np.ones((12, 2, 12, 2))}, "recaptured earlier"),
        ({"counts": 3000 * np.eye(24).reshape(12, 2, 12, 2)}, "3000 recaptures come from the 2000 tags"),
        ({"effort": [1, 2, 3]}, "effort: .* shape"),
        ({"efficiency": 80}, "efficiency: holds 80"),
        ({"effort": np.nan}, "effort: holds nan"),
        ({"movement_prior": [[0.5, 0.2], [0, 1]]}, "sum to 0.7"),
        ({"regions": ["a", "a"]}, "regions"),
        ({"start": "May"}, "start"),
    ],
)
def test_bad_arrays_are_refused(design, keys, message):
    with pytest.raises(InputError, match=message):
        replace(design, **keys)


def test_data_without_recaptures_and_options_that_do_not_suit_are_refused(design):
    with pytest.raises(InputError, match="no recaptures"):
        ibmtag.fit(design, **SIMPLE)
    with pytest.raises(InputError, match="efficiency: give one value for each region: west, east"):
        ibmtag.fit(design, **SIMPLE, efficiency=[0.5, 0.5, 0.5])
