"""The fit finds a truth that it was not told, and says when it cannot."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ibmtag
from tests.estimation.basin import TRUTH, swim

pytestmark = pytest.mark.filterwarnings("ignore::ibmtag.IbmtagWarning")


def assert_near(results, truth, precision=0.15):
    found = results.parameters.set_index("parameter")
    assert set(found.index) == set(truth) and found.identified.all() and results.tables["fit"].converged.all()
    for name, value in truth.items():
        assert abs(found.estimate[name] - value) < 3 * found.se[name] < 3 * precision * abs(value), name


def test_the_parameters_of_single_fish_are_recovered(fit, tags):
    results = fit(*tags)
    assert_near(results, TRUTH)
    assert not results.tables["misfit"].bad.any()
    assert results.tables["catchability_by_period"].log_sd.max() < 0.15
    assert list(results.parameters.units) == ["per unit of effort"] * 2 + ["1/month", "m^2/s"]
    for name in "recaptures_by_period", "recaptures_by_distance", "recapture_map":
        assert results.tables[name].observed.sum() == len(tags[1])
        assert results.tables[name].expected.sum() == pytest.approx(len(tags[1]), rel=0.03)
    rates = results.rates.query("model == 'simulator'").set_index(["parameter", "period"])
    assert (rates.lower < rates.estimate).all() and (rates.estimate < rates.upper).all()
    assert rates.estimate["M", 1] == pytest.approx(results.parameters.estimate[2] * 31 / 30.4375, rel=0.01)


def test_catchability_that_changes_by_period_is_followed(fit):
    factors = np.array([1, 2, 0.5, 1, 0.4, 2.5])
    effects = fit(*swim(seed=2, by_month=factors)).tables["catchability_by_period"]
    for _, rows in effects.groupby("fleet"):
        assert np.corrcoef(np.log(rows.factor), np.log(factors))[0, 1] > 0.9
        assert rows.log_sd.iloc[0] == pytest.approx(np.log(factors).std(ddof=1), rel=0.35)


def test_recaptures_that_lack_a_date_a_position_or_a_fleet_still_count(fit, tags):
    releases, recaptures = tags
    lacking = np.random.default_rng(3).random((3, len(recaptures))) < 0.3
    recaptures = recaptures.assign(
        date=recaptures.date.mask(lacking[0]),
        lon=recaptures.lon.mask(lacking[1]),
        lat=recaptures.lat.mask(lacking[1]),
        fleet=recaptures.fleet.mask(lacking[2]),
    )
    results = fit(releases, recaptures)
    assert results.tables["fit"].fitted[0] == len(recaptures)
    assert_near(results, TRUTH)


def test_a_recapture_that_no_particle_reaches_does_not_decide_the_fit(fit, tags):
    releases, recaptures = tags
    stray = pd.DataFrame([[0, pd.Timestamp("2010-01-12"), 163.5, 9.5, "line"]], columns=recaptures.columns)
    settings = {"estimate": {"counts": "poisson", "catchability_by_period": False}}
    clean, results = fit(*tags, **settings), fit(releases, pd.concat([recaptures, stray]), **settings)
    assert results.tables["fit"].unreached[0] == clean.tables["fit"].unreached[0] + 1
    assert (abs(results.parameters.estimate - clean.parameters.estimate) < 0.2 * clean.parameters.se).all()


def test_recaptures_alone_give_diffusivity_and_drift(fit, tmp_path):
    releases, recaptures = swim(seed=4, drift=0.05)
    starts = releases.set_index("release")[["date", "lon", "lat"]].add_prefix("release_")
    alone = recaptures.join(starts, on="release").drop(columns="release")
    alone = alone.rename(columns={name: f"recapture_{name}" for name in ("date", "lon", "lat")})
    results = fit(releases, alone, programme={"releases": None}, estimate={"free": ["diffusivity", "drift"]})
    found = results.parameters.set_index("parameter")
    assert results.rates.empty and (found.se < [900, 0.01, 0.01]).all()
    assert (abs(found.estimate - [9000, 0.05, 0]) < 3 * found.se).all()

    # Without effort the liners' even fishing is nearly what the fit assumes.
    liners = alone.query("fleet == 'line'")
    changes = {"programme": {"releases": None}, "fleets": None, "estimate": {"free": ["drift_u"]}}
    results = fit(releases, liners, tmp_path / "out", fields={"diffusivity": {"value": 9000}}, **changes)
    assert any("caught alike everywhere" in warning for warning in results.warnings)
    assert abs(results.parameters.estimate[0] - 0.05) < 3 * results.parameters.se[0] < 0.03
    fitted = ibmtag.load_study(tmp_path / "out" / "fitted-study.toml").fields
    assert fitted.drift_u.value == pytest.approx(results.parameters.estimate[0]) and fitted.fishing_mortality is None
    ibmtag.write_report(results, tmp_path / "out", progress=False)
    assert "The places of the recaptures give drift_u" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_rates_alone_can_be_fitted_at_a_known_movement(fit, tags):
    free = {"free": ["catchability[seine]", "natural_mortality"]}
    known = {"fields": {"diffusivity": {"value": 9000}}, "fleets": [{"name": "line", "catchability": 0.002}]}
    assert_near(fit(*tags, estimate=free, **known), {name: TRUTH[name] for name in free["free"]})


def test_movement_that_the_model_lacks_is_reported_as_a_bad_fit(fit):
    results = fit(*swim(seed=5, drift=0.15))
    assert any("fits badly" in warning and "by zone" in warning for warning in results.warnings)


def test_any_numeric_key_can_be_free_and_one_that_is_confounded_is_named(fit, tags):
    free = ["catchability", "natural_mortality", "diffusivity", "tags.shedding_per_month", "fleets[line].reporting"]
    changes = {"tags": {"shedding_per_month": 0.05}, "fleets": [{"name": "line", "reporting": 0.8}]}
    results = fit(*tags, estimate={"free": free}, **changes)
    found = results.parameters.set_index("parameter")
    assert found.identified["diffusivity"] and not found.identified["tags.shedding_per_month"]
    assert any(warning.startswith("tags.shedding_per_month is not identified") for warning in results.warnings)
    assert found.upper["fleets[line].reporting"] <= 1
    # Only their sum, and the product of the other two, decide the recaptures.
    assert found.estimate[["natural_mortality", "tags.shedding_per_month"]].sum() == pytest.approx(0.2, rel=0.2)
    assert found.estimate[["catchability[line]", "fleets[line].reporting"]].prod() == pytest.approx(0.002, rel=0.2)


def test_a_density_that_matters_brings_a_warning(fit, tags, tmp_path):
    even = fit(*tags)
    assert not any("where the unmarked fish are" in warning for warning in even.warnings)
    land = ibmtag.open_fields(tmp_path / "study.toml")["land"]
    density = (1 + 9 * (abs(land.lon - 151) < 3) * (abs(land.lat) < 3)).rename("density").assign_attrs(units="1/km^2")
    density.to_netcdf(tmp_path / "density.nc")
    results = fit(*tags, fields={"density": {"path": "density.nc"}})
    assert any("where the unmarked fish are" in warning for warning in results.warnings)
    f = results.tables["rates_by_density"].query("parameter == 'f'").groupby("density").estimate.mean()
    assert f["study"] > 1.2 * f["uniform"]
    assert f["movement"] == pytest.approx(f["uniform"], rel=0.08)  # even diffusion gathers no fish


@pytest.mark.long
def test_the_real_skipjack_tags_give_the_rates_of_a_finite_volume_solver():
    study = ibmtag.load_study(Path(__file__).parents[2] / "examples" / "ssap" / "study.toml").changed(
        estimate={"counts": "poisson", "skip_periods": 1, "catchability_by_period": False, "unmarked": 2000}
    )
    found = ibmtag.estimate(study, progress=False).parameters.set_index("parameter").estimate
    assert found["natural_mortality"] == pytest.approx(0.170, rel=0.1)
    assert found["diffusivity"] == pytest.approx(13_560, rel=0.2)
