from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

import ibmtag
from ibmtag.estimators.estimates import Status
from ibmtag.estimators.spatial.continuous.data import TagHistories
from ibmtag.estimators.spatial.continuous.likelihood import ContinuousRates, log_likelihood
from ibmtag.estimators.spatial.continuous.model import Continuous
from ibmtag.estimators.spatial.continuous.tally import tally
from ibmtag.estimators.spatial.continuous.truth import ContinuousTruth

BLUEFIN = {
    "regions": ["west", "east"],
    "migration": [[0, 0.073], [0.066, 0]],
    "fishing_mortality": [0.18, 0.35],
    "natural_mortality": [0.1, 0.15],
    "years": 5,
}
KINDS = ["conventional", "popup", "archival"]


def bluefin(**design):
    return ContinuousTruth(**BLUEFIN | design)


def varied(**design):
    """Three regions and four periods, no two rates alike."""
    rng = np.random.default_rng(0)
    return ContinuousTruth(
        regions=list("abc"),
        migration=(rng.uniform(0.2, 1.2, (4, 3, 3)) * (1 - np.eye(3))).tolist(),
        fishing_mortality=rng.uniform(0.2, 0.6, (4, 3)).tolist(),
        natural_mortality=rng.uniform(0.1, 0.3, (4, 3)).tolist(),
        reporting=rng.uniform(0.5, 0.9, (4, 3)).tolist(),
        years=3.6,
        release_times=[0, 0.4, 1.7, 3.2],
        battery=0.7,
        **design,
    )


def fast_likelihood(tags, rates, in_full=()):
    counted = tally(tags, tags.edges, in_full, np.zeros(len(tags.count), int), 1)
    total, slopes = log_likelihood(ContinuousRates(*(rate[None] for rate in rates)), counted, np.zeros(1, int))
    return total[0], slopes.to_slots()[0]


def plain_likelihood(tags, rates, in_full=()):
    """The paper's equations 3, 5, 6 and 8, one tag at a time, on alive, caught and dead in each region."""
    n, edges, total = len(tags.regions), tags.edges, 0.0
    for i, kind in enumerate(tags.kind):
        catch = rates.fishing * (1 if kind in in_full else rates.reporting)
        A = np.zeros((len(catch), 3 * n, 3 * n))
        for p, row in enumerate(A):
            dead = rates.fishing[p] - catch[p] + rates.natural[p]
            row[:n] = np.hstack([rates.migration[p], np.diag(catch[p]), np.diag(dead)])
            row -= np.diag(row.sum(1))

        def spans(start, stop):
            return np.clip(stop, edges[:-1], edges[1:]) - np.clip(start, edges[:-1], edges[1:])

        def passage(start, stop, A=A):
            return np.linalg.multi_dot([np.eye(3 * n), *expm(A * spans(start, stop)[:, None, None])])

        def at(time, A=A):
            return A[np.searchsorted(edges, time) - 1]

        time, region, fate, end, last = (
            getattr(tags, name)[i] for name in ("release_time", "release_region", "fate", "fate_time", "fate_region")
        )
        if fate == "unseen":
            total += np.log(1 - passage(time, tags.end)[region, n : 2 * n].sum())
            continue
        until = {"conventional": time, "popup": end, "archival": min(end, time + tags.battery[i])}[kind]
        for move in np.flatnonzero((tags.move_tag == i) & (tags.move_time <= until)):
            when, to = tags.move_time[move], tags.move_region[move]
            total += A[:, region, region] @ spans(time, when) + np.log(at(when)[region, to])
            time, region = when, to
        total += A[:, region, region] @ spans(time, until) + np.log(passage(until, end)[region, last])
        if fate != "detached":
            total += np.log(at(end)[last, last + (n if fate == "recaptured" else 2 * n)])
    return total


@pytest.mark.parametrize("in_full", [(), ("popup", "archival")])
def test_the_likelihood_and_its_gradient_are_those_of_the_papers_equations(in_full):
    truth = varied(conventional=4, popup=4, archival=4, always_reported=in_full)
    tags, slots = truth.simulate(1), truth.rates.to_slots()
    total, slopes = fast_likelihood(tags, truth.rates, in_full)
    assert total == pytest.approx(plain_likelihood(tags, truth.rates, in_full), abs=1e-8)
    step = 1e-6 * slots * np.random.default_rng(1).normal(size=slots.shape)
    up, down = (plain_likelihood(tags, ContinuousRates.from_slots(slots + sign * step, 3), in_full) for sign in (1, -1))
    assert slopes @ step == pytest.approx((up - down) / 2, rel=1e-6)


@pytest.mark.parametrize("migration", [[[0, 0.25], [0, 0]], [[0, 90], [60, 0]]], ids=["no eigenvectors", "fast"])
def test_awkward_generators(migration):
    truth = bluefin(migration=migration, fishing_mortality=[0.25, 0.5], natural_mortality=0.25, conventional=15)
    tags = truth.simulate(1)
    assert fast_likelihood(tags, truth.rates)[0] == pytest.approx(plain_likelihood(tags, truth.rates), abs=1e-8)


def test_one_region_gives_baranovs_equation():
    truth = ContinuousTruth(regions=["sea"], fishing_mortality=0.3, natural_mortality=0.2, years=3, conventional=2000)
    tags = truth.simulate(1)
    times = tags.fate_time[tags.fate == "recaptured"]
    Z = brentq(lambda z: 1 / z - 3 / np.expm1(3 * z) - times.mean(), 0.01, 5)  # a truncated exponential's mean
    F = len(times) / 2000 * Z / (1 - np.exp(-3 * Z))
    fit = ibmtag.fit(tags, model="continuous")
    assert fit.to_frame().estimate.to_dict() == pytest.approx({"F[sea]": F, "M[sea]": Z - F}, rel=1e-6)
    baranov = 2000 * F / Z * (1 - np.exp(-Z)) * np.exp(-Z * np.arange(3))
    assert fit.residuals.expected.to_numpy() == pytest.approx(baranov, rel=1e-6)


def test_popup_tags_alone_give_transitions_over_time_at_risk():
    tags = TagHistories(
        regions=["a", "b"],
        end=1,
        kind="popup",
        release_time=0,
        release_region=[0, 0, 1, 1, 0],
        fate=["detached", "recaptured", "died", "detached", "unseen"],
        fate_time=[0.8, 0.5, 0.6, 0.3, np.nan],
        fate_region=[0, 1, 1, 1, -1],
        count=[3, 2, 1, 4, 7],
        move_tag=[0, 0, 1],
        move_time=[0.2, 0.7, 0.1],
        move_region=[1, 0, 1],
    )
    in_a, in_b = 3 * 0.3 + 2 * 0.1, 3 * 0.5 + 2 * 0.4 + 0.6 + 4 * 0.3
    fit = Continuous().fit(tags)
    for name, events, time in [("m[a>b]", 5, in_a), ("m[b>a]", 3, in_b), ("F[b]", 2, in_b), ("M[b]", 1, in_b)]:
        reach = np.exp(1.959964 / events**0.5)
        rate = events / time
        assert list(fit[name])[:4] == pytest.approx([rate, events**0.5 / time, rate / reach, rate * reach], rel=1e-5)
    assert fit["F[a]"].note == fit["M[a]"].note == "at the boundary of 0"
    assert "never heard from are left out: 7" in repr(fit)


def test_rates_by_region_and_period_and_reporting_are_recovered_from_a_mix_of_tags():
    truth = varied(conventional=1500, popup=1500, archival=1500, always_reported=["popup"])
    keys = ("migration", "fishing_mortality", "natural_mortality", "reporting")
    model = Continuous(**dict.fromkeys(keys, "region and period"), always_reported=["popup"])
    tags = truth.simulate(1)
    fit, true = model.fit(tags), pd.Series(truth.true_values(model))
    assert fit.n_parameters == len(true) == 60
    table = fit.to_frame()
    errors = (table.estimate - true) / table.se
    assert errors.abs().max(skipna=False) < 4
    assert 0.7 < errors.std() < 1.3
    assert 0.5 < fit.residuals.residual.std() < 1.3


@pytest.mark.parametrize("kind", KINDS)
def test_bias_vanishes_and_intervals_cover(kind):
    truth, model, replicates = bluefin(**{kind: 500}), Continuous(), 250
    fits = model.fit_batch(truth.draw(np.random.default_rng(1), replicates))
    true = np.array(list(truth.true_values(model).values()))
    assert (np.abs(fits.value.mean(0) - true) < 4 * fits.value.std(0) / replicates**0.5).all()
    assert ((fits.lower < true) & (true < fits.upper)).mean() == pytest.approx(0.95, abs=0.025)


def test_a_batch_equals_its_fits_one_by_one():
    truth = bluefin(conventional=60, popup=20, archival=30)
    tags = truth.simulate(1)
    other = replace(tags, count=np.random.default_rng(1).integers(0, 3, len(tags.count)))
    columns = ("release_time", "release_region", "fate", "fate_time", "fate_region", "kind", "battery")
    both = {name: np.tile(getattr(tags, name), 2) for name in (*columns, "move_time", "move_region")}
    moves = np.r_[tags.move_tag, tags.move_tag + len(tags.count)]
    batch = Continuous().fit_batch([(replace(tags, **both, count=np.r_[tags.count, other.count], move_tag=moves), 2)])
    for row, alone in enumerate([tags, other]):
        assert batch.value[row] == pytest.approx(Continuous().fit(alone).result.value, rel=1e-6)


def test_early_popoff_follows_the_bernoulli_beta_distribution():
    tags = bluefin(fishing_mortality=0, natural_mortality=0, popup=20_000).simulate(1)
    early = tags.fate_time[tags.fate_time < 0.83] / 0.83
    assert len(early) / 40_000 == pytest.approx(0.2555, abs=0.008)
    assert early.mean() == pytest.approx(0.6785 / (0.6785 + 1.5085), abs=0.01)


def test_work_follows_distinct_dates_not_tags():
    tags = bluefin(conventional=20_000, release_times=[0, 1.5]).simulate(1)
    weekly = replace(tags, fate_time=np.minimum(np.ceil(tags.fate_time * 52) / 52, 5))
    counted = tally(weekly, weekly.edges, (), np.zeros(80_000, int), 1)
    assert len(counted.gaps) <= 2 * 2 * (2 * 260 + 1)
    assert counted.gap_counts.sum() == 80_000


def test_reporting_needs_a_known_natural_mortality():
    tags = bluefin(conventional=5000, natural_mortality=0.15, reporting=0.4).simulate(1)
    confounded = Continuous(reporting="region").fit(tags)
    assert confounded["reporting[west]"].note == confounded["M[east]"].note == "not estimable"
    assert "looks like natural death" in repr(confounded)
    fit = Continuous(reporting="shared", natural_mortality=0.15).fit(tags)
    assert abs(fit["reporting"].estimate - 0.4) < 3 * fit["reporting"].se


@pytest.mark.parametrize("kind", ["conventional", "archival"])
def test_releases_in_one_region_cannot_tell_the_others_rates(kind):
    """Only migration times the other region's F shows, however many tags there are and wherever the fit ends."""
    fits = Continuous().fit_batch(bluefin(**{kind: [300, 0]}).draw(np.random.default_rng(1), 40))
    assert (fits.status[:, fits.names.index("F[east]")] != Status.ESTIMATED).all()
    assert (fits.status[:, fits.names.index("F[west]")] == Status.ESTIMATED).mean() > 0.9


def test_a_reserve_has_its_fishing_fixed_at_zero():
    tags = bluefin(fishing_mortality=[0.3, 0], popup=300, conventional=300).simulate(1)
    fit = Continuous(fishing_mortality="period", fixed={"F[east]": 0}).fit(tags)
    assert abs(fit["F[1]"].estimate - 0.3) < 3 * fit["F[1]"].se
    with pytest.raises(ibmtag.InputError, match="rules out"):
        Continuous(fixed={"F[west]": 0}).fit(tags)


def test_the_papers_models_nest():
    tags, common = bluefin(conventional=5).simulate(1), {"natural_mortality": 0.15, "reporting": "shared"}
    chain = [
        Continuous(**common, migration="shared", fishing_mortality="shared"),
        Continuous(**common, migration="shared"),
        Continuous(**common),
        Continuous(**common, fishing_mortality="region and period"),
        Continuous(**common | {"reporting": "region"}, fishing_mortality="region and period"),
    ]
    assert [len(model.layout(tags.regions, tags.periods).parameters) for model in chain] == [3, 4, 5, 13, 14]
    nested = [[model.nested_in(other, tags) for other in chain] for model in chain]
    assert np.array_equal(nested, np.triu(np.ones((5, 5))))
    assert not Continuous(natural_mortality=0.1).nested_in(Continuous(natural_mortality=0.2), tags)
    assert not Continuous(fishing_mortality="period").nested_in(Continuous(), tags)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fate": "lost"}, "fate must be one of"),
        ({"fate": "died"}, "only a pop-up tag"),
        ({"fate_time": 9}, "after the end"),
        ({"release_region": 2}, "position in regions"),
        ({"count": [1, 2, 3]}, "one length"),
        ({"period_starts": [1, 2]}, "start by the first release"),
        ({"kind": "popup", "fate_region": 1}, "no move leads"),
        ({"fate": "unseen"}, "no tag was seen again"),
    ],
)
def test_bad_arrays_are_refused(change, message):
    good = {"regions": "ab", "end": 3, "release_time": [0, 1], "release_region": 0, "fate": "recaptured"}
    with pytest.raises(ibmtag.InputError, match=message):
        Continuous().fit(TagHistories(**good | {"fate_time": 2, "fate_region": 0} | change))


def test_fishing_has_no_estimate_when_every_recapture_is_on_the_day_of_release():
    tags = TagHistories(
        regions=["a"],
        end=3,
        release_time=0,
        release_region=0,
        fate=["recaptured", "unseen"],
        fate_time=[0.001, 3],
        fate_region=0,
        count=[3, 160],
    )
    fit = Continuous().fit(tags)
    assert fit["M[a]"].note == "at the boundary of 100"
    assert fit["F[a]"].note == "not estimable"


def test_indian_ocean_skipjack(reference_data):
    """Real tags, split at the equator. The fitted rates must account for the recaptures."""
    tags = pd.read_csv(next((reference_data / "tags").glob("*.csv*")), low_memory=False)
    tags = tags[(tags.rel_species == "SKJ") & (tags.rel_date >= "2005") & tags.rel_lat.notna()]
    tags = tags[(tags.recovered == 0) | ((tags.rec_date >= tags.rel_date) & tags.rec_lat.notna())]
    for end in ("rel", "rec"):
        latitude = tags[f"{end}_lat"].where((tags.recovered == 1) | (end == "rel"))
        tags[f"{end}_region"] = pd.cut(latitude, [-90, 0, 90], labels=["south", "north"])
    data = ibmtag.read_tag_histories(tags[["rel_date", "rel_region", "rec_date", "rec_region"]])
    fit = ibmtag.fit(data, model="continuous", natural_mortality="shared")
    assert fit.to_frame().estimate.notna().all()
    assert fit.residuals.observed.sum() == tags.recovered.sum()
    assert fit.residuals.expected.sum() == pytest.approx(tags.recovered.sum(), rel=0.01)
