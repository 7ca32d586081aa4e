"""SEAPODYM's parameter file: against its own output, and against closed forms on a synthetic ocean."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import ibmtag
from examples import synthetic_seapodym as synthetic
from experiments.seapodym_parameters import CLASSES, after_a_year, field_errors
from ibmtag.common.dates import DAY, MONTH, to_seconds
from ibmtag.common.errors import IbmtagWarning, InputError
from ibmtag.fields.fish.hazards import rate_at
from tests.studies import SYNTHETIC, write_study

pytestmark = pytest.mark.filterwarnings("ignore:.*reached the edge")
DATE = "2008-03-15"
STILL = {name: {"value": 0, "units": "m/s"} for name in ("u", "v", "taxis_u", "taxis_v")}
STILL["diffusivity"] = {"value": 0, "units": "m^2/s"}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return synthetic.write(tmp_path_factory.mktemp("seapodym"))


@pytest.fixture
def copy(original, tmp_path):
    return Path(shutil.copytree(original.parent, tmp_path / "copy")) / original.name


def opened(path, age=9, fields=None, behaviour=None, **changes):
    tables = {"fields": fields or {}, "behaviour": behaviour or {}, "species": {"release_age_months": age}}
    return ibmtag.open_fields(path, seapodym={"sigma_convention": "day", **changes}, **tables)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("case", CLASSES)
def test_habitat_velocity_and_diffusivity_are_seapodyms(reference_data, case):
    assert max(field_errors(reference_data / "seapodym-parameters", case).values()) < 1e-4


@pytest.mark.parametrize("case", ["cohort", "fished"])
def test_survivors_after_a_year_are_seapodyms(reference_data, case):
    survivors, overlap = after_a_year(reference_data / "seapodym-parameters", case, 9, particles=20_000)
    assert survivors == pytest.approx(1, abs=0.03)
    assert overlap > 0.75


def test_the_shipped_files_are_read_as_far_as_their_forcing(reference_data, monkeypatch):
    monkeypatch.delenv("SEAPODYM_HOME", raising=False)
    shipped = reference_data / "seapodym-parameters/shipped"
    with pytest.raises(InputError, match="seasonal_migrations is on"):
        opened(shipped / "albacore.xml")
    for path, changes in (shipped / "albacore.xml", {"seasonal_migrations": 0}), (shipped / "skipjack.xml", {}):
        with pytest.raises(InputError, match=r"strdir .* is not a folder here.*variable SEAPODYM_HOME"):
            opened(path, **changes)


def test_the_recipe_opens(original, tmp_path):
    shutil.copytree(original.parent, tmp_path / "data/seapodym")
    recipe = shutil.copy(Path(__file__).parents[2] / "fields/seapodym-forcing.toml", tmp_path)
    fields = ibmtag.open_fields(recipe)
    assert fields.release_age == np.abs(synthetic.LENGTHS - 45).argmin()
    assert fields.habitat.max() > 0.5


def test_a_fish_that_stays_put_dies_by_the_sum_of_its_months(original):
    fields = opened(original, fields=STILL | {"habitat": {"scale": 0}}, fisheries={"S1": {"reporting": 0.5}})
    fates = ibmtag.track(fields, [157], [3], "2008-01-01", "12 months", step="6 hours").isel(trajectory=0, obs=-1)
    age, length = 9.5 + np.arange(12), synthetic.LENGTHS[9:21]
    natural = (0.2545 * np.exp(-0.066 * age) + 0.00452 * age**1.137) * (1 + 1 / (age + 2.5))
    selected = np.exp(-(((length - 52) / 13) ** 2))
    selected = np.where(length > 52, 0.7 + 0.3 * selected, selected)
    fishing = 0.005 * (1 + 0.01 * np.arange(1, 13)) * selected * 100 * 4 / 25 / np.cos(np.radians(4))
    # Classes last 30.4375 days and months 28 to 31, which leaves a little of each class in the month beside it.
    assert -np.log(fates.survival) == pytest.approx((natural + fishing).sum(), rel=2e-3)
    total = natural + fishing
    caught = (np.exp(total - np.cumsum(total)) * fishing / total * -np.expm1(-total)).sum()
    assert fates.recapture == pytest.approx(0.5 * caught, rel=5e-3)


def test_frames_hold_for_their_month_and_classes_for_their_span(original):
    fields, release = opened(original), to_seconds("2008-01-10")
    times = to_seconds(np.array(["2008-01-10", "2008-01-31T23:59", "2008-02-01", "2008-02-09", "2008-02-10"]))
    keys, weights = fields.movement.blend(times, release)
    assert (weights[:, 0] == 1).all()
    assert [keys.index(pair) for pair in keys] == [0, 0, 2, 2, 4]


def test_steps_of_a_week_follow_the_real_calendar(copy):
    days = 4 + 7 * np.arange(20)
    for file in copy.parent.glob("*.dym"):
        values = (
            np.arange(20)[:, None, None] / 100 if file.name[0] == "u" else np.array(20.0 if "t" in file.name else 4)
        )
        synthetic.write_dym(file, values, 2008 + days / 366)
    fields = opened(copy, deltaT=7, vertical_movement=0, reduce_currents_coef=0, fields={"habitat": {"scale": 0.0}})
    maps = [fields.snapshot(date).sel(lon=157, lat=3) for date in ("2008-01-01", "2008-01-07T23:00", "2008-03-04")]
    assert [one.u for one in maps] == pytest.approx([0, 0, 0.09])
    age = 285 / 7
    natural = (0.2545 * np.exp(-0.066 * age) + 0.00452 * age**1.137) * (1 + 1 / 12)
    assert maps[2].natural_mortality == pytest.approx(natural / (7 * DAY), rel=1e-5, abs=0)
    selected = np.exp(-(((synthetic.LENGTHS[9] - 52) / 13) ** 2))
    fishing = 0.005 * (1 + 0.01 * 8) * selected * 16 / np.cos(np.radians(4))  # 15 January is in the third week
    assert maps[2].fishing_mortality == pytest.approx(fishing / (30 * DAY), rel=1e-5, abs=0)


def test_a_fishery_has_its_own_effort_and_trend_beyond_the_forcing(original, copy):
    for file in copy.parent.glob("*.dym"):
        synthetic.write_dym(file, np.array(4.0), synthetic.MONTHS[:3])
    start = to_seconds("2009-06-10")
    short, whole = (opened(path).hazards[0] for path in (copy, original))
    np.testing.assert_array_equal(
        rate_at(short, start, start, short.lattice), rate_at(whole, start, start, whole.lattice)
    )


def test_the_indonesian_seas_are_cooled_for_skipjack_alone(copy):
    synthetic.write_dym(copy.parent / "sst.dym", np.array(29.0))
    warm = opened(copy, strfile_sst="sst.dym", sp_name="yft").snapshot(DATE).habitat
    cooled = opened(copy, strfile_sst="sst.dym").snapshot(DATE).habitat
    changed = (cooled < 0.5 * warm).sel(lat=slice(-12, 10))
    np.testing.assert_array_equal(
        changed, (changed.lat < -8) & (changed.lon < 146) & warm.sel(lat=changed.lat).notnull()
    )


def test_scales_and_overrides_change_what_they_name(original):
    plain = opened(original).snapshot(DATE)
    scales = {"u": 2, "taxis_v": 3, "diffusivity": 4, "natural_mortality": 5, "fishing_mortality": 6}
    scaled = opened(original, fields={name: {"scale": one} for name, one in scales.items()}).snapshot(DATE)
    changed = opened(original, sigma_species=1, sigma_convention="step", fisheries={"S1": {"q": 0.01}}).snapshot(DATE)
    for maps, ratios in (
        (scaled, {"u": 2, "v": 1, "taxis_v": 3, "diffusivity_x": 4, "natural_mortality": 5, "fishing_mortality": 6}),
        (changed, {"diffusivity_y": 30 / 4.806, "fishing_mortality": 2, "habitat": 1}),
    ):
        for name, ratio in ratios.items():
            np.testing.assert_allclose(maps[name], ratio * plain[name], rtol=1e-5, err_msg=name)


def test_the_studys_own_fields_and_functions_replace_the_files(original):
    own = {"natural_mortality": {"value": 0.2, "units": "1/month"}, "drift_u": {"value": 0.1, "units": "m/s"}}
    behaviour = {"diffusivity": lambda fields, age: fields.temperature_layer1 * fields.length_cm}
    maps = opened(original, fields=own, behaviour=behaviour).snapshot(DATE).sel(lon=181, lat=1)
    plain = opened(original)
    assert (maps.natural_mortality * MONTH, maps.drift_u) == pytest.approx((0.2, 0.1))
    assert maps.u == plain.snapshot(DATE).u.sel(lon=181, lat=1)
    expected = plain.temperature_layer1.sel(lon=181, lat=1)[2] * synthetic.LENGTHS[9]
    assert maps.diffusivity_x == pytest.approx(float(expected), rel=1e-5)


def test_values_in_force_come_from_the_study_the_file_or_the_default(original):
    fields = opened(original, MSS_species=1, behaviour={"velocity": lambda fields, age, speed=0.3: (speed, 0)})
    wanted = {
        **{"seapodym.MSS_species": 1, "seapodym.c_diff_fish": 0.929, "seapodym.reduce_currents_coef": 0.99},
        **{"seapodym.fisheries.S1.q": 0.005, "seapodym.eF_habitat.epi": 4, "fields.u.scale": 1},
        "behaviour.parameters.speed": 0.3,
    }
    assert {key: fields.value_in_force(key) for key in wanted} == wanted
    with pytest.raises(InputError, match="Did you mean 'sigma_species'"):
        fields.value_in_force("seapodym.sigma_specie")


def test_it_says_what_sigma_means_and_which_fisheries_catch_nothing(original):
    length = synthetic.LENGTHS[9]
    worst = 4.806 * ((1.25 - 0.25 * length / synthetic.LENGTHS[-1]) * length / 100) ** 2 * 21600
    with pytest.warns(IbmtagWarning, match=f"{worst:,.0f} in the worst.*30 times"):
        assert f"{worst:,.0f} in the worst" in repr(opened(original, sigma_convention=None))
    with pytest.warns(IbmtagWarning, match="'S1' catch nothing"):
        assert opened(original, fisheries={"S1": {"no_effort": True}}).snapshot(DATE).fishing_mortality.max() == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<par>", '<par><seasonal_migrations skj="1" />', "seasonal_migrations is on"),
        ("<par>", '<par><food_requirement_in_mortality skj="1" />', "food_requirement_in_mortality is on"),
        ("<par>", '<par><coupling flag="1" />', "coupling is on"),
        ("<par>", '<par><mpa_simulation value="1" />', "mpa_simulation is on"),
        ("<par>", '<par><Mvar_Hval skj="1" />', "Mvar_Hval.*SEAPODYM 5"),
        ('<variable dyn="0.01" />', '<slope skj="0.01" />', "slope.*SEAPODYM 5"),
        ('function_type value="3"', 'function_type value="4"', "fisheries.S1: function_type 4"),
        ('nb_layer value="3"', 'nb_layer value="1"', "only 3 layers"),
        ('sigma_species skj="4.806"', 'sigma_species skj="4,806"', "sigma_species: should be a number"),
        ('sigma_species skj="4.806"', 'sigma_species yft="4.806"', "sigma_species: is missing"),
        ('deltaT value="30"', 'deltaT value="7"', "not 7 days apart"),
        ('latitudeMax value="20"', 'latitudeMax value="22"', "rows and columns of the grid"),
        ("<par>", '<par><type_oxy value="1" />', "type_oxy .* announces 12"),
        ("u1.dym", "gone.dym", "gone.dym cannot be read"),
        ("</par>", "", "not valid XML"),
        ("<par>", '<!DOCTYPE par [<!ENTITY a "b">]><par>', "entities"),
    ],
)
def test_what_is_not_supported_or_not_right_is_refused_by_name(copy, old, new, message):
    edit(copy, old, new)
    with pytest.raises(InputError, match=message):
        opened(copy)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"age": 2}, "larvae or juveniles"),
        ({"fisheries": {"S2": {"q": 1}}}, "lists no 'S2'"),
        ({"sigma": 1}, "unknown key 'sigma'"),
        ({"c_diff_fish": 2}, "seapodym.c_diff_fish: should be less"),
        ({"fields": {"habitat": {"value": 1}}}, "habitat comes from"),
    ],
)
def test_bad_changes_are_refused(original, changes, message):
    with pytest.raises(InputError, match=message):
        opened(original, **changes)


def test_dates_beyond_the_forcing_are_refused(original):
    with pytest.raises(InputError, match="covers 2008-01-01 to 2010-01-01"):
        ibmtag.track(opened(original), [170], [0], "2009-12-01", "32 days")


def test_the_fingerprint_follows_every_file_and_survives_pickling(copy):
    def fingerprint(fields=None):
        return (fields or opened(copy)).scan(to_seconds(DATE), to_seconds(DATE) + MONTH).fingerprint

    found = [fingerprint()]
    assert fingerprint(pickle.loads(pickle.dumps(opened(copy)))) == found[0]
    for name, old, new in (copy.name, "0.929", "0.9"), ("topo.txt", "0.7", "0.6"), ("effort.txt", "100", "90"):
        edit(copy.parent / name, old, new)
        found.append(fingerprint())
    synthetic.write_dym(copy.parent / "Fbiom_epi.dym", np.array(1.0))
    assert len({*found, fingerprint()}) == 5


def test_a_study_runs_and_its_results_open_without_the_files(copy):
    tables = {
        "synthetic": None,
        "fields": {"seapodym": copy.name},
        "species": {"release_length_cm": 45},
        "seapodym": {"sigma_convention": "day", "fisheries": {"S1": {"q": 0.01}}},
        "sites": [{"name": "East", "lon": 160, "lat": 0, "size": 4}],
    }
    results = ibmtag.run(write_study(copy.parent, SYNTHETIC, **tables), threads=1, progress=False)
    assert results.recaptures.recaptures.sum() > 0
    results.save(stored := copy.parent.parent / "results.nc")
    shutil.rmtree(copy.parent)
    assert ibmtag.open_results(stored).study.seapodym.fisheries["S1"].q == 0.01
