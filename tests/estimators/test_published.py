"""Lake trout (Youngs and Robson 1975; Waterhouse 2010) and San Luis Valley mallards (Brownie et al. 1985)."""

import numpy as np
import pytest

import ibmtag

BROWNIE1 = {"S1": (0.3996, 0.0577), "S2": (0.5312, 0.0785), "S3": (0.6029, 0.0886), "S4": (0.4377, 0.0925)}
RECOVERY = {"f1": 0.0687, "f2": 0.0934, "f3": 0.0554, "f4": 0.0766, "f5": 0.0556}
ROWS = [
    ("", "brownie1", 4216.33, BROWNIE1 | RECOVERY),
    ("_half_years", "brownie1", 4944.29, BROWNIE1),
    ("_half_years", "brownie0p", 4951.48, {"S1": (0.3610, 0.0675), "S2": 0.5394, "S3": 0.6000, "S4": 0.4403}),
    ("_half_years", "brownie0", 4955.91, {"S1": (0.2967, 0.0745), "S2": 0.5615, "S3": 0.5930, "S4": np.nan}),
    ("_visible_tags", "brownie1", 6398.32, {"S1": 0.2657}),
    ("_visible_tags", "brownie0p", 6374.77, {"S1": 0.3610}),
    ("_visible_tags", "brownie0", 6379.20, {"S1": 0.2967}),
    (
        "",
        "rates,reporting=0.18",
        4214.14,
        {"F1": (0.5623, 0.0747), "F2": 0.6686, "F3": 0.4062, "F4": 0.6283, "F5": 0.3880, "M": (0.1285, 0.0409)},
    ),
    (
        "",
        "rates,reporting=0.18,mixing=0.5",
        4220.75,
        {"F1": np.nan, "F2": 0.7845, "F3": 0.4394, "F4": 0.6633, "F5": 0.3885, "M": 0.1315},
    ),
    (
        "_half_years",
        "rates,reporting=0.18,mixing=0.5",
        4941.84,
        {"F1": (0.5693, 0.1100), "F2": 0.6961, "F3": 0.4138, "F4": 0.6412, "F5": 0.3914, "M": (0.1321, 0.0434)},
    ),
]


@pytest.mark.parametrize(("table", "model", "aic", "values"), ROWS, ids=[row[1] + row[0] for row in ROWS])
def test_lake_trout(examples, table, model, aic, values):
    fit = ibmtag.fit(examples / f"lake_trout{table}.csv", model)
    assert fit.aic == pytest.approx(aic, abs=0.006)
    for name, expected in values.items():
        found = (fit[name].estimate, fit[name].se) if isinstance(expected, tuple) else fit[name].estimate
        assert found == pytest.approx(expected, abs=6e-5, nan_ok=True), name


def test_parameters_are_counted_by_the_rank_of_the_information(halves):
    assert ibmtag.fit(halves, "brownie0").n_parameters == 21
    assert ibmtag.fit(halves, "brownie0", bounded=True).n_parameters == 21


def test_chi_square_is_that_of_fishmethods(trout):
    test = ibmtag.fit(trout, "rates", reporting=0.18).chi_square
    assert (test.statistic, test.df) == (pytest.approx(8.10, abs=0.005), 9)


def test_mallards_give_brownies_formulas(reference_data):
    data = ibmtag.read_recaptures(reference_data / "recaptures" / "brownadt.inp")
    rate, column = data.counts.sum(1) / data.released, data.counts.sum(0)
    block = np.array([data.counts[: i + 1, i:].sum() for i in range(data.cohorts)])
    table = ibmtag.fit(data).to_frame().estimate
    np.testing.assert_allclose(table.filter(regex="^f"), rate * column / block)
    np.testing.assert_allclose(table.filter(regex="^S"), (rate * (1 - column / block))[:-1] / rate[1:])


MALLARDS = {
    "H1": (
        -10325.2005,
        34,
        {"S2[adult]": (0.63910, 0.07594), "S1[young]": (0.47379, 0.05979), "f2[young]": (0.14672, 0.01335)},
    ),
    "H02": (-10339.3909, 20, {"S[adult]": (0.65221, 0.01203), "S[young]": (0.53769, 0.02492)}),
    "H0": (-10389.4540, 17, {"S1": (0.45070, 0.04545)}),
}
STRIPED_BASS = {
    "rates,M_blocks=[1991,2000]": (
        -12044.5954,
        28,
        {"M[1991-1999]": (0.16633, 0.00921), "M[2000-2003]": (0.65600, 0.05832), "F1": (0.13153,), "F'1": (0.12331,)},
    ),
    "rates": (-12080.4077, 27, {"M": (0.19166, 0.00885)}),
}


def assert_matches(fit, log_likelihood, count, values):
    assert (fit.log_likelihood, fit.n_parameters) == pytest.approx((log_likelihood, count), abs=1e-3)
    for name, expected in values.items():
        assert fit[name].tolist()[: len(expected)] == pytest.approx(expected, abs=5e-5), name


@pytest.mark.parametrize("model", MALLARDS)
def test_mallards_of_two_ages(reference_data, model):
    fit = ibmtag.fit(reference_data / "recaptures" / "brownie.inp", model, by="ReleaseAge", young="Young")
    assert_matches(fit, *MALLARDS[model])


@pytest.mark.parametrize("model", STRIPED_BASS)
def test_striped_bass_kept_and_released_alive(reference_data, model):
    kept, alive = (reference_data / "recaptures" / f"jiang_{name}.csv" for name in ("harvest", "released"))
    assert_matches(ibmtag.fit(kept, model, released_alive=alive, reporting=0.43), *STRIPED_BASS[model])
