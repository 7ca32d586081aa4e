"""Per-fish behaviour against closed forms, and what it says when a function is wrong."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import ibmtag
from ibmtag import behaviours
from ibmtag.common.dates import to_seconds
from ibmtag.common.grid import RegularGrid
from ibmtag.engine.trace import Trace
from ibmtag.fields.fish.per_fish import per_fish
from ibmtag.simulation.running.frames import FrameCache
from ibmtag.simulation.running.particle_set import ParticleSet
from tests.engine.oceans import DAY, DEGREE
from tests.engine.test_track import dataset, eddies, track

START, MANY = to_seconds("2008-01-15"), np.full(40_000, 180.0)


def steered(behaviour, data=None, **settings):
    return ibmtag.open_fields(dataset() if data is None else data, behaviour=behaviour, **settings)


def release(fields, ids, marked=True):
    lon, lat = 170 + ids / 100, np.zeros(len(ids))
    return ParticleSet(FrameCache(fields), lon, lat, ids=ids, seed=3, release=START, step=DAY, marked=marked)


def spread(tracks):
    """The variance of the displacement along each axis, in square metres."""
    return np.array([tracks.lon[:, -1].var(), tracks.lat[:, -1].var()]) * DEGREE**2


def persistent_variance(variance, memory, steps):
    """Of the sum of daily velocities whose correlation at a lag of k days is memory**k."""
    return (
        variance * DAY**2 * (steps * (1 + memory) / (1 - memory) - 2 * memory * (1 - memory**steps) / (1 - memory) ** 2)
    )


@per_fish(state={"east": 0, "north": 0}, parameters={"speed": 0.1, "memory": 0.8})
def persistent(fish):
    memory = fish.memory if fish.days else 0
    fish.east = memory * fish.east + fish.speed * math.sqrt(1 - memory**2) * fish.normal()
    fish.north = memory * fish.north + fish.speed * math.sqrt(1 - memory**2) * fish.normal()
    fish.swim_u += fish.east
    fish.swim_v += fish.north


@per_fish(parameters={"drift": 1, "swim": 0, "walk": 1, "more": 0, "caught": 1, "dying": 1})
def as_told(fish):
    fish.velocity_scale, fish.swim_u = fish.drift, fish.swim
    fish.diffusivity_scale, fish.added_diffusivity = fish.walk, fish.more
    fish.vulnerability, fish.mortality_scale = fish.caught, fish.dying


@pytest.mark.parametrize("memory", [0, 0.8])
def test_the_variance_of_a_persistent_random_walk_adds_to_that_of_diffusion(memory):
    fields = steered(persistent.with_parameters(memory=memory), dataset(diffusivity=500))
    tracks = track(fields, MANY, duration="40 days", every="40 days")
    assert spread(tracks) == pytest.approx(persistent_variance(0.01, memory, 40) + 2 * 500 * 40 * DAY, rel=0.025)


def test_a_behaviour_that_changes_nothing_changes_no_bit():
    plain, idle = (track(steered(given, eddies(1e3)), [174, 177]) for given in ([], as_told))
    assert plain.identical(idle)


def test_each_control_equals_the_same_change_of_the_fields():
    data, changed = eddies(1e3), eddies(1e3)
    for one in (data, changed):
        one["diffusivity"] *= 2 + np.sin(one.lon) * np.cos(one.lat)
        one["natural_mortality"] += 0.02
    for name, factor, term in [("u", 0.5, 0.1), ("v", 0.5, 0), ("diffusivity", 2, 300), ("fishing_mortality", 30, 0)]:
        changed[name].values = changed[name].values * factor + term
    changed["natural_mortality"] *= 0.25
    told = as_told.with_parameters(drift=0.5, swim=0.1, walk=2, more=300, caught=30, dying=0.25)
    ours, theirs = track(steered(told, data), [174, 177]), track(changed, [174, 177])
    for name in ("lon", "lat", "caught", "recapture", "dead"):
        np.testing.assert_allclose(ours[name], theirs[name], atol=1e-5)


def test_a_fish_knows_where_and_when_it_is():
    seen = [
        "lon",
        "lat",
        "days",
        "dt",
        "time",
        "age",
        "length_cm",
        "id",
        "marked",
        "fishing",
        "warmth",
        "dx",
        "dy",
        "east",
    ]

    @per_fish(state={f"my_{name}": 0 for name in seen}, fields=["temperature", "u", "fishing_mortality"])
    def note(fish):
        fish.my_lon, fish.my_lat, fish.my_days, fish.my_dt = fish.lon, fish.lat, fish.days, fish.dt
        fish.my_time, fish.my_age, fish.my_length_cm = fish.time, fish.age, fish.length_cm
        fish.my_id, fish.my_marked, fish.my_fishing, fish.my_east = fish.id, fish.marked, fish.fishing_mortality, fish.u
        fish.my_warmth, fish.my_dx, fish.my_dy = fish.temperature, fish.temperature_dx, fish.temperature_dy

    species = {"release_age_months": 5, "growth": {"linf_cm": 80, "k_per_month": 0.05}}
    fields = steered(note, eddies(1e3), species=species)
    tracks = track(
        fields, np.linspace(173, 178, 70), 3, step="12 hours", sample=["temperature", "u", "fishing_mortality"]
    )
    before, days = tracks.isel(obs=slice(-1)), np.arange(20) / 2
    age = 5 + days / 30.4375
    expected = [before.lon, before.lat, days, DAY / 2, START + days * DAY, age, -80 * np.expm1(-0.05 * age)]
    expected += [np.arange(70)[:, None], 1, before.fishing_mortality, before.temperature]
    expected += [0.01 / DEGREE / np.cos(np.radians(before.lat)), 0.1 / DEGREE, before.u]
    for name, values in zip(seen, expected, strict=True):
        tolerance = 1e-3 if name in ("fishing", "dx", "dy", "east") else 1e-6  # F is the mean over the step
        np.testing.assert_allclose(
            tracks[f"my_{name}"][:, 1:], np.broadcast_to(values, (70, 20)), tolerance, err_msg=name
        )


def test_random_numbers_are_independent_however_many_are_taken():
    @per_fish(state={"first": 0, "second": 0, "bell": 0, "total": 0})
    def draw(fish):
        fish.first, fish.second, fish.bell, fish.total = fish.random(), fish.random(), fish.normal(), 0
        for _ in range(40):
            fish.total += fish.normal() / math.sqrt(40)

    tracks = track(steered([draw, draw], dataset(diffusivity=100)), MANY[:10_000], duration="2 days")
    names = ["first", "second", "bell", "total", "draw_first", "lon", "lat"]
    columns = [*(tracks[name][:, 1] for name in names), tracks["first"][:, 2]]
    assert abs(np.corrcoef(columns) - np.eye(len(columns))).max() < 0.04
    for column, law in zip(columns, ["uniform", "uniform", "norm", "norm"], strict=False):
        assert stats.kstest(column, law).pvalue > 0.001


def test_chunks_stops_thinning_and_threads_change_no_bit():
    fields, everyone = steered([behaviours.resident_or_travelling, persistent], eddies(1e3)), np.arange(1500)

    def outcome(ids, stops=(70,), pool=None, kept=slice(None)):
        fish = release(fields, ids)
        for day in stops:
            fish.advance(START + day * DAY, pool=pool)
            fish.keep(np.arange(len(fish))[kept])
        return np.array([fish.lon, fish.lat, fish.caught, *fish.variables.T])

    whole, shuffled = outcome(everyone), np.random.default_rng(0).permutation(everyone)
    assert np.array_equal(np.hstack([outcome(ids) for ids in np.split(shuffled, [1, 700])]), whole[:, shuffled])
    assert np.array_equal(outcome(everyone, (1, 9, 70), kept=slice(None, None, 2)), whole[:, ::8])
    with ThreadPoolExecutor(3) as pool:
        assert np.array_equal(outcome(everyone, pool=pool), whole)


def test_a_trace_includes_the_vulnerability():
    fields = steered(
        as_told.with_parameters(caught=3, dying=2), dataset(fishing_mortality=0.01, natural_mortality=0.02)
    )
    hazards = []
    trace = Trace(RegularGrid(0, -90, 360, 180, 1, 1), lambda *given: hazards.append(given[2].values[0, 0, 1:, 0]))
    release(fields, np.arange(1)).advance(START + DAY, trace=trace)
    assert hazards[0] == pytest.approx([0.03, 0.04])


def test_fish_at_floating_objects_reach_their_share_and_only_drift():
    data = dataset(u=0.1, diffusivity=500, fishing_mortality=1e-5)
    data["objects"] = 0.001 + 0 * data.lat * data.lon
    tracks = track(steered(behaviours.floating_objects, data), MANY[:10_000], duration="40 days")
    share = 0.1 / (0.1 + 0.2) * (1 - 0.7 ** np.arange(41))
    np.testing.assert_allclose(tracks.at_object.mean("trajectory"), share, atol=0.02)
    assert tracks.caught[:, -1].mean() == pytest.approx(1e-5 * (1 + 2 * share[1:]).sum(), rel=0.01)
    assert spread(tracks) == pytest.approx(2 * 500 * DAY * (1 - share[1:]).sum(), rel=0.05)
    assert (tracks.lon[:, -1].mean() - 180) * DEGREE == pytest.approx(0.1 * 40 * DAY, rel=0.005)


def test_fish_that_switch_between_states_spread_as_a_persistent_walk():
    fields = steered(behaviours.resident_or_travelling.with_parameters(travelling_speed=0.2))
    tracks = track(fields, MANY, duration="50 days", every="25 days")
    np.testing.assert_allclose(tracks.travelling[:, 1:].mean("trajectory"), 0.25, atol=0.008)
    assert spread(tracks) == pytest.approx(persistent_variance(0.25 * 0.2**2 / 2, 0.9, 50), rel=0.05)


def test_only_marked_fish_recover_from_tagging():
    fields = steered(behaviours.after_tagging, dataset(fishing_mortality=0.01))
    for marked, days_lost in (True, 0.8 * 10 * -np.expm1(-3)), (False, 0):
        fish = release(fields, np.arange(1), marked)
        fish.advance(START + 30 * DAY)
        assert fish.alive[0] == pytest.approx(np.exp(-0.01 * (30 - days_lost)), rel=1e-6)


def helper(value):
    return value


def misspelt(fish):
    fish.swim_u = 0.1
    fish.vulnerabilty = 2


def reads_what_was_not_named(fish):
    fish.swim_u = 0.1
    fish.swim_v = fish.temperature


def moves_itself(fish):
    fish.swim_u = 0.1
    fish.lon += 1


def calls_plain_python(fish):
    fish.swim_u = 0.1
    fish.swim_v = helper(0.1)


def gives_text(fish):
    fish.swim_u = 0.1
    fish.swim_v = "north"


def adds_text(fish):
    fish.swim_u = 0.1
    fish.swim_v = fish.lat + "north"


def imports(fish):
    fish.swim_u = 0.1
    import os  # noqa: F401


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (misspelt, "Did you mean 'vulnerability'"),
        (reads_what_was_not_named, "no 'temperature'.*must be named"),
        (moves_itself, "fish.lon can only be read"),
        (calls_plain_python, "'helper'.*numba.njit"),
        (gives_text, "north.* to float64"),
        (adds_text, "add"),
        (imports, "IMPORT"),
    ],
)
def test_a_compile_error_points_at_the_line(function, message):
    line = function.__code__.co_firstlineno + 2
    with pytest.raises(ibmtag.InputError, match=rf"test_per_fish.py, line {line} \(`.*`\): cannot be .*{message}"):
        track(steered(per_fish(function)))


SPEEDS = np.zeros(3)


def unrepeatable(fish):
    fish.swim_u = np.random.normal()  # noqa: NPY002


def reads_past_the_end(fish):
    fish.swim_u = SPEEDS[int(fish.days)]


def divides_by_zero(fish):
    fish.swim_v = 0.01 / (fish.days - 2)


@pytest.mark.parametrize(
    ("behaviour", "message"),
    [
        (per_fish(unrepeatable), r"Use fish.random\(\)"),
        (per_fish(reads_past_the_end), r"\(reads_past_the_end\), in step 4: IndexError"),
        (per_fish(divides_by_zero), "in step 3: gave fish.swim_v a value that is NaN"),
        (as_told.with_parameters(caught=-1), "fish.vulnerability a value that is negative"),
        (per_fish(helper), "returns a value"),
        (per_fish(helper, state={"age": 0}), "fish.age would have two meanings"),
        (per_fish(helper, fields=["salinity"]), "no field 'salinity'"),
    ],
)
def test_a_wrong_behaviour_is_refused(behaviour, message):
    with pytest.raises(ibmtag.InputError, match=message):
        track(steered(behaviour))


def test_wrong_declarations_are_refused():
    for declare, message in [
        (lambda: per_fish(lambda fish, fields: None), "one argument"),
        (lambda: per_fish(helper, state=["resident"]), "names with their values"),
        (lambda: per_fish(helper, parameters={"top speed": 1}), "letters"),
        (lambda: as_told.with_parameters(swim=np.nan), "finite"),
        (lambda: as_told.with_parameters(swam=1), "Did you mean 'swim'"),
        (lambda: track(steered(as_told), backward=True), "back in time"),
    ]:
        with pytest.raises(ibmtag.InputError, match=message):
            declare()
