"""Groups, ages, formulas and the options of `rates` recover their parameters from their own expected counts."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import ibmtag
from ibmtag import InputError, Recaptures
from ibmtag.analysis.analyse import analyse
from ibmtag.estimators.groups import GroupedRecaptures
from ibmtag.estimators.one_region import search
from ibmtag.estimators.one_region.truth import OneRegionTruth
from ibmtag.estimators.registry import parse_model
from tests.analysis import toy

T = 6


def ages(adult, young, **more):
    return {"model": "H1", **adult, "groups": {"a": {}, "y": young}, "young": "y", **more}


def cases(u):
    """From u(low, high, count): the truth, the model, and parameters that must be among those recovered."""
    effort, time, gap = np.array(u(0.5, 2, T)), np.array(u(-0.5, 0.5, T)), u(0.3, 0.8, 1)[0]
    by_time = lambda: {"S": u(0.3, 0.8, T), "f": u(0.03, 0.12, T)}  # noqa: E731
    steady = lambda: {"S": u(0.3, 0.8, 1), "f": u(0.03, 0.12, 1)}  # noqa: E731
    rates = {"model": "rates", "F": u(0.1, 0.6, T), "M": u(0.1, 0.4, 1), "reporting": 0.5}
    known = {"model": "rates", "reporting": 0.5}
    blocks = lambda low, high: np.repeat(u(low, high, 2), [3, T - 3]).tolist()  # noqa: E731
    return {
        "H0": (ages(by_time(), {}), "H0", ["S1", "f5"]),
        "H01": (ages(steady(), steady()), "H01", ["S[young]", "S[adult]", "f[young]"]),
        "H02": (ages(by_time() | {"S": 0.7}, by_time() | {"S": 0.4}), "H02", ["S[young]", "f6[adult]"]),
        "H1": (ages(by_time(), by_time()), "H1", ["S1[young]", "S4[adult]", "f5[young]"]),
        "three ages": (
            ages(by_time(), {}) | {"groups": {"0": by_time(), "1": by_time(), "2": {}}, "young": ["0", "1"]},
            "H1",
            ["S1[age 0]", "S2[age 1]", "S2[adult]"],
        ),
        "all tagged young": (
            ages(steady(), {}) | {"groups": {"y": steady()}},
            "H01",
            ["f[young]"],
        ),
        "age + time": (
            ages(by_time() | {"S": expit(time + gap).tolist()}, by_time() | {"S": expit(time).tolist()}),
            "H1,S=age+time",
            ["S1[young]", "S4[adult]"],
        ),
        "groups": (
            {"model": "brownie1", "groups": {"m": by_time(), "f": by_time() | {"released": [900, 0, 800, 700]}}},
            "brownie1",
            ["S2[m]", "S3[f]", "f1[f]"],
        ),
        "groups that mix late": (
            {"model": "brownie0", **by_time(), "groups": {x: {"f_star": u(0.02, 0.2, 5)} for x in "mf"}},
            "brownie0,S=time",
            ["S2", "f3[m]", "f3[f]"],
        ),
        "covariate": (
            {"model": "brownie1", **by_time(), "S": expit(1 - gap * effort).tolist()},
            {"model": "brownie1", "S": "effort", "effort": effort.tolist()},
            ["S5", "f6"],
        ),
        "covariate of groups": (
            {"model": "brownie1", "f": 0.1, "groups": {x: {"S": float(expit(gap * n))} for n, x in enumerate("abc")}},
            {"model": "brownie3", "S": "size", "f": "1", "covariates": {"size": {"a": 40, "b": 50, "c": 60}}},
            ["S[b]", "f"],
        ),
        "seber": ({"model": "seber", "S": u(0.3, 0.8, T), "r": u(0.1, 0.4, T)}, "seber", ["S1", "r4", "f5"]),
        "one r": ({"model": "seber", "S": u(0.3, 0.8, T), "r": 0.3}, "brownie1,r=1", ["S5", "r"]),
        "fixed M": (rates | {"M": 0.2}, "rates,M=0.2", ["reporting", "F3"]),
        "blocks": (
            rates | {"F": blocks(0.1, 0.6), "M": blocks(0.1, 0.4)},
            known | {"F_blocks": [1, 4], "M_blocks": [1, 4]},
            ["F[1-3]", "M[4-6]", "S5"],
        ),
        "reporting by period": (rates | {"reporting": (x := u(0.3, 0.9, T))}, known | {"reporting": x}, ["M", "F6"]),
        "reporting in blocks": (
            rates | {"M": 0.2, "F": (effort / 4).tolist(), "reporting": blocks(0.3, 0.9)},
            {"model": "rates", "M": 0.2, "reporting_blocks": [4], "effort": effort.tolist()},
            ["reporting[1-3]", "reporting[4-6]", "q"],
        ),
        "high reward": (
            rates | {"groups": {"standard": {}, "high": {"reporting": 1, "released": [100, 100]}}},
            known | {"reporting": {"high": 1}},
            ["reporting[standard]", "M", "F5"],
        ),
        "shedding": (rates | {"shedding": 0.1}, known | {"shedding": 0.1}, ["M", "S2", "f2"]),
        "shedding estimated": (rates | {"shedding": 0.1, "M": 0.2}, known | {"M": 0.2, "shedding": "1"}, ["shedding"]),
        "catch and release": (
            rates | {"F_alive": u(0.05, 0.3, T), "hooking": 0.09},
            known | {"hooking": 0.09},
            ["F'2", "F2", "M", "S2", "f'2"],
        ),
        "catch and release before mixing": (
            rates | {"F_alive": u(0.05, 0.3, T), "mixing": 1, "F_star": u(0.1, 0.8, 5)},
            known | {"mixing": 1},
            ["F'3", "F2*", "F'2*", "M"],
        ),
        "rates by age": (
            rates | {"groups": {"a": {}, "y": {"M": 0.7, "F": (np.array(rates["F"]) * gap).tolist()}}, "young": "y"},
            known | {"F": "age + time"},
            ["M[young]", "M[adult]", "F2[young]"],
        ),
    }


def uniform(seed):
    rng = np.random.default_rng(seed)
    return lambda low, high, count: rng.uniform(low, high, count).tolist()


def case(name, seed=0, parts=1):
    values, model, required = cases(uniform(seed))[name]
    released = np.random.default_rng(seed).integers(500, 5000, 5).tolist()
    return OneRegionTruth(released=released, periods=T, parts=parts, **values), parse_model(model), required


@pytest.fixture(autouse=True, scope="module")
def _one_start():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "SCATTERED_STARTS", 0)  # for speed, and so that the usual start must do
        yield


@pytest.mark.parametrize("name", cases(uniform(0)))
@settings(max_examples=5)
@given(seed=st.integers(0, 2**32), parts=st.integers(1, 2))
def test_each_model_recovers_its_parameters(name, seed, parts):
    truth, model, required = case(name, seed, parts)
    fit = ibmtag.fit(truth.expected(), model)
    found, true = fit.to_frame().estimate.dropna(), truth.true_values(model)
    assert set(required) <= set(found.index) & set(true)
    for each in set(found.index) & set(true):
        assert found[each] == pytest.approx(true[each], rel=1e-3), each
    assert fit.chi_square.statistic < 1e-6


def test_formulas_that_spell_out_a_named_model_give_its_fit(trout):
    for name, formulas in {
        "brownie1": {"S": "~ time", "f": "0 + time"},
        "brownie2": {"S": ".", "f": "factor(time)"},
        "brownie3": {"S": 1, "f": "1"},
    }.items():
        named, spelt = ibmtag.fit(trout, name), ibmtag.fit(trout, "brownie2", **formulas)
        assert spelt.result.names == named.result.names
        np.testing.assert_allclose(spelt.to_frame().se, named.to_frame().se, rtol=1e-6)
    assert ibmtag.fit(trout, "seber").aic == pytest.approx(ibmtag.fit(trout).aic)


def test_separate_groups_are_fitted_as_they_would_be_alone(trout):
    other = Recaptures(trout.released[:4], trout.counts[:4] * 1.5 + np.eye(4, 5), labels=trout.labels)
    for model, name in ("brownie1", "S2"), ("rates,reporting=0.3,mixing=0.5", "M"):
        both, alone = ibmtag.fit(GroupedRecaptures({"a": trout, "b": other}), model), ibmtag.fit(other, model)
        assert both.aic == pytest.approx(alone.aic + ibmtag.fit(trout, model).aic)
        assert both[f"{name}[b]"].tolist()[:4] == pytest.approx(alone[name].tolist()[:4], rel=1e-3)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_slope_is_in_the_units_of_its_covariate(unit):
    effort = np.array([1, 3, 2, 5, 4, 2.5])
    truth = OneRegionTruth(model="brownie1", released=[900] * 5, periods=T, f=0.1, S=expit(1 - 0.3 * effort).tolist())
    data = truth.expected().replace(covariates={"days fished": [*effort[:-1] * unit, np.nan]})
    fit = ibmtag.fit(data, "brownie3", S="`days fished` + I(`days fished`^2)")
    assert fit["S:days fished"].estimate * unit == pytest.approx(-0.3, abs=1e-4)
    assert (fit["S:Intercept"].estimate, fit.n_parameters) == pytest.approx((1, 4), abs=1e-4)


def test_a_linked_rate_that_reaches_zero_is_on_the_boundary_and_still_counts():
    data = case("H1")[0].expected()
    empty = {name: data[name].replace(counts=data[name].counts * (np.arange(T) != 2)) for name in data.names}
    full, fit = (ibmtag.fit(each, "H02", f="age + time") for each in (data, data.replace(tables=empty)))
    assert fit["f3[young]"].note == fit["f3[adult]"].note == "at the boundary of 0: no recaptures in period 3"
    assert fit.n_parameters == full.n_parameters == 9
    assert np.isfinite([fit["f:age[adult]"].se, fit["f4[young]"].se]).all()


def test_what_cannot_be_estimated_is_said(trout):
    only_young = ibmtag.fit(trout, "H1", ages=2)
    assert only_young["S1[young]"].note == "not estimable: no adults released in period 2"
    assert only_young["f1[young]"].estimate == pytest.approx(72 / 1048)
    shedding = ibmtag.fit(trout, "rates", reporting=0.18, shedding="estimated")
    assert shedding["M"].note == shedding["shedding"].note == "not estimable: confounded with other parameters"
    assert shedding.aic == pytest.approx(ibmtag.fit(trout, "rates", reporting=0.18).aic)
    assert ibmtag.fit(trout, "seber")["r5"].note.startswith("not estimable")


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("H1", "--young"),
        ("brownie1,S=age", "needs age classes"),
        ("brownie1,S=group", "needs groups"),
        ("brownie1,S=tim", "Did you mean 'time'"),
        ("brownie1,S=0.5", "should be a formula"),
        ("brownie1,S=time +", "cannot be worked out"),
        ("brownie1,S=I(time * 2)", "cannot be worked out"),
        ("brownie1,S=log(Time)", "not finite"),
        ("brownie1,S=print(time)", "no function 'print'"),
        ("brownie1,S=time[1]", "no meaning"),
        ("brownie1,S=I(Time^2^2)", "no meaning"),
        ("brownie1,S=rain,covariates={rain=[1,2]}", "each of the 5 periods"),
        ("brownie1,f=rain,covariates={rain=[1,2,3,4]}", "no value in period"),
        ("brownie1,effort=[1,2,3,4,5]", "but in a formula"),
        ("brownie1,f=time,r=1", "either"),
        ("brownie1,M_blocks=[1]", "use 'rates'"),
        ("rates,S=time", "formulas for F and M"),
        ("rates,M_blocks=[1950]", "'1950' is not a period"),
        ("rates,M=-1", "from 0 to 10"),
        ("rates,M=0.2/year", "per period, and takes no units"),
        ("rates,M=[0.1,0.2]", "each of the 5 periods"),
        ("rates,reporting={high=1}", "need groups"),
        ("rates,hooking=0.1", "released alive"),
    ],
)
def test_unsuitable_structures_are_refused(trout, model, message):
    with pytest.raises(InputError, match=message):
        ibmtag.fit(trout, model)


@pytest.mark.parametrize("name", cases(uniform(0)))
def test_labels_read_back(name):
    model = case(name)[1]
    assert parse_model(model.label).label == model.label
    assert type(model).model_validate(model.model_dump(mode="json")) == model


def test_nesting_follows_the_design_matrices():
    data = case("H1")[0].expected()
    inside = lambda a, b: parse_model(a).nested_in(parse_model(b), data)  # noqa: E731
    known = "rates,reporting=0.5"
    for simple, general in [
        ("H0", "H1,S=age+time"),
        ("H1,S=age+Time", "H1,S=age+time"),
        ("H01,r=age", "H01"),
        (f"{known},M=0.2", known),
        (known, f"{known},M_blocks=[3]"),
        (f"{known},F_blocks=[3]", f"{known},F_blocks=[3,5]"),
        (known, "H1"),
    ]:
        assert inside(simple, general), (simple, general)
        assert not inside(general, simple), (general, simple)
    assert not inside("H02", "H1,f=age+time")
    assert not inside(f"{known},M_blocks=[3]", f"{known},M_blocks=[4,5]")


def test_power_with_ages_and_with_high_reward_tags():
    for name, parameter in ("H02", "S[young]"), ("high reward", "reporting[standard]"), ("catch and release", "F'2"):
        truth, model, _ = case(name)
        experiment = {"truth": truth.model_dump(exclude_defaults=True), "models": [model.label], "replicates": 200}
        row = ibmtag.power(experiment, threads=1, progress=False).summary.set_index("parameter").loc[parameter]
        assert abs(row.bias) < 4 * row.mc_error
        assert row.mean_se == pytest.approx(row.sd, rel=0.2)
        assert truth.scaled(2).tags == 2 * truth.tags


def test_the_closed_form_of_groups_equals_their_numerical_fit():
    data = case("groups", parts=2)[0].scaled(10).simulate(1)
    exact, numerical = (ibmtag.fit(data, "brownie0p", bounded=bounded).to_frame() for bounded in (False, True))
    np.testing.assert_allclose(exact[["estimate", "se"]], numerical[["estimate", "se"]], rtol=2e-3)


@pytest.mark.filterwarnings("ignore:Particle sampling error")
def test_the_options_of_rates_work_in_a_study():
    fishing = np.tile(np.repeat([0.1, 0.2], 3), (toy.CELLS, 1))
    options = [
        {"M": toy.M, "reporting": "estimated"},
        {"F_blocks": [1, 4], "M_blocks": [1, 3]},
        {"reporting": [0.8] * 6, "shedding": 0},
        {"M": toy.M, "F_blocks": [4], "reporting_blocks": [3]},
        {"F": "season", "covariates": {"season": [0, 0, 0, 1, 1, 1]}},
    ]
    study = toy.toy_study(1, analysis={"models": [{"model": "rates", **x} for x in options], "draws": 5}).changed(
        seed=2
    )
    bias = analyse(study, toy.toy_world(study, fishing, reporting=0.8).tallies).tables["bias"]
    found = toy.pick(bias, design="A", reference="region", parameter="F").groupby("model").relative_error
    assert found.count().tolist() == [6] * len(options)
    assert bias.relative_error.abs().max() < 1e-4
