"""What `ibmtag estimate` reads, writes and refuses."""

import pandas as pd
import pytest
from distributed import Client

import ibmtag
from ibmtag.estimation import trials
from tests.estimation.basin import write_basin
from tests.studies import write_study

pytestmark = pytest.mark.filterwarnings("ignore::ibmtag.IbmtagWarning")
SMALL = {"particles": 2000, "unmarked": 1000}


def test_the_command_writes_its_files_and_counts_what_it_left_out(cli, tags, tmp_path):
    releases, recaptures = tags
    releases = pd.concat([releases, releases[:1].assign(release=99, lon=20, released=50)])
    odd = [
        (99, "2010-03-01", 150, 0, "seine"),
        (0, "2011-01-01", 150, 0, "seine"),
        (0, "2010-03-01", 100, 0, "seine"),
        (0, "2010-03-01", 150, -8, "line"),
        (0, "2010-03-01", 150, 0, "<b>troll"),
        (0, "2009-03-01", 150, 0, "seine"),
    ]
    odd = pd.DataFrame(odd, columns=recaptures.columns).astype({"date": "datetime64[s]"})
    study = write_basin(tmp_path, releases, pd.concat([recaptures, odd]), estimate=SMALL, scenarios=[{"name": "Same"}])
    out = tmp_path / "out"
    done = cli("estimate", study, "--out", out, "--quiet", "--threads", 1)
    assert done.status == 0 and done.out.startswith("18,050 tags in 7 releases")
    left_out = pd.read_csv(out / "left_out.csv").query("table == 'recaptures'")
    assert list(left_out.tags) == [1] * 6 and left_out.cause.is_unique
    assert pd.read_csv(out / "fit.csv").fitted[0] == len(recaptures)
    parameters, rates = pd.read_csv(out / "parameters.csv"), pd.read_csv(out / "rates.csv")
    assert list(parameters.columns[:6]) == ["parameter", "estimate", "se", "lower", "upper", "units"]
    assert list(rates.columns) == ["model", "parameter", "period", "estimate", "se", "lower", "upper"]
    assert set(rates.model) == {"simulator", "brownie1"}
    fitted = ibmtag.load_study(out / "fitted-study.toml")
    assert [scenario.name for scenario in fitted.scenarios] == ["Same"]
    values = [*(fleet.catchability for fleet in fitted.fleets), fitted.fields.natural_mortality.value]
    assert [*values, fitted.fields.diffusivity.value] == pytest.approx(list(parameters.estimate))
    page = (out / "report.html").read_text("utf-8")
    assert page.count("<img") >= 9 and "&lt;b&gt;troll" in page and "<b>troll" not in page
    assert ibmtag.open_results(out).rates.estimate.to_numpy() == pytest.approx(rates.estimate, nan_ok=True)
    assert not list((out / ".ibmtag").rglob("*.npz"))


def test_threads_dask_and_a_resumed_fit_give_one_answer(tags, tmp_path, monkeypatch):
    study, how = write_basin(tmp_path, *tags, estimate=SMALL), {"progress": False, "report": False}
    run, done, limit = trials._TrialRunner.run, [], [None]

    def counting(self, task):
        if len(done) == limit[0]:
            raise KeyboardInterrupt
        done.append(task)
        return run(self, task)

    monkeypatch.setattr(trials._TrialRunner, "run", counting)
    first, whole = ibmtag.estimate(study, threads=1, **how), len(done)
    limit[0] = whole + whole // 2
    with pytest.raises(KeyboardInterrupt):
        ibmtag.estimate(study, tmp_path / "out", threads=1, **how)
    done.clear()
    resumed = ibmtag.estimate(study, tmp_path / "out", threads=3, **how)
    assert len(done) < 0.7 * whole
    monkeypatch.undo()
    with Client(processes=False, n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        on_dask = ibmtag.estimate(study, client=client, **how)
    for other in resumed, on_dask:
        for name, table in first.tables.items():
            pd.testing.assert_frame_equal(other.tables[name], table, check_exact=True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"estimate": {"free": ["difusivity"]}}, "Did you mean 'diffusivity'"),
        ({"estimate": {"free": ["currents"]}}, "has no currents to scale"),
        ({"estimate": {"free": ["time.periods"]}}, "describes the study"),
        ({"estimate": {"free": ["tags.reportin"]}}, "Did you mean 'reporting'"),
        ({"estimate": {"free": ["tags.reporting"]}}, "starts at its bound"),
        ({"estimate": {"free": ["diffusivity", "fields.diffusivity.value"]}}, "are one parameter"),
        ({"estimate": {"zone_size": 0.01}}, "over the limit"),
        ({"estimate": {"skip_periods": 6}}, "no dated recapture is left"),
        ({"programme": {"recaptures": None}}, "has no recaptures to fit"),
        ({"programme": None}, "programme is missing"),
        ({"fleets": None}, "nothing catches fish"),
        ({"region": {"box": [10, 20, 0, 5]}}, "region: holds no fish"),
    ],
)
def test_bad_settings_are_refused_before_any_simulation(changes, message, fit, tags, monkeypatch):
    monkeypatch.setattr(trials._TrialRunner, "run", None)
    with pytest.raises(ibmtag.InputError, match=message):
        fit(*tags, **changes)


def test_a_study_tries_the_simulator_on_its_own_tags_and_on_its_scenarios(tmp_path):
    slower = {"diffusivity": {"scale": 0.5}, "fishing_mortality": {"scale": 1.6}}
    study = write_study(
        tmp_path,
        analysis={"models": ["brownie1", "simulator"], "draws": 0},
        particles={"unmarked": 20_000},
        estimate={"particles": 8000, "unmarked": 10_000, "zone_size": 2},
        scenarios=[{"name": "slower", "fields": slower}],
    )
    results = ibmtag.run(study, threads=1, progress=False)
    own = results.bias.query("model == 'simulator'")
    assert set(own.design) == {"West + East"} and own.note.str.contains("flatters").all()
    assert own.query("parameter == 'f'").relative_error.abs().max() < 0.1
    tried = results.tables["trials"].query("scenario == 'slower' and parameter == 'f'")
    errors = tried.relative_error.abs().groupby(tried.model).max()
    assert errors["simulator"] < 0.1 and errors["brownie1"] > 0.5 and not tried.own_parameters.any()
    assert tried.realised.mean() > 1.4 * own.query("parameter == 'f'").realised.mean()


def test_recaptures_without_positions_give_rates_and_a_report_without_maps(tags, tmp_path):
    releases, recaptures = tags
    study = write_basin(tmp_path, releases, recaptures.drop(columns=["lon", "lat"]), estimate=SMALL)
    results = ibmtag.estimate(study, tmp_path / "out", threads=1, progress=False)
    assert results.rates.query("model == 'simulator'").estimate.notna().all()
    drawn = {path.stem for path in (tmp_path / "out" / "figures").iterdir()}
    assert "recaptures_by_period" in drawn and not drawn & {"recapture_maps", "recaptures_by_distance"}
    with pytest.raises(ibmtag.InputError, match="nothing to map"):
        ibmtag.plots.plot_recapture_maps(results)


def test_recaptures_after_the_last_period_are_not_said_to_lower_catchability(fit, tags):
    releases, recaptures = tags
    said = " ".join(fit(releases[:2], recaptures.query("release < 2"), estimate=SMALL, time={"periods": 2}).warnings)
    assert "came after the last period" in said and "unreported" not in said


@pytest.mark.parametrize(("form", "skip", "warned"), [("%Y-%m", 0, True), ("%Y-%m", 1, False), ("%Y-%m-%d", 0, False)])
def test_releases_without_a_day_bring_a_warning_if_their_period_is_fitted(fit, tags, form, skip, warned):
    releases, recaptures = tags
    recaptures = recaptures[recaptures.date < "2010-04"]
    dated = releases.assign(date=releases.date.dt.strftime(form))
    results = fit(dated, recaptures, estimate=SMALL | {"skip_periods": skip}, time={"periods": 3})
    assert any("whose day is not known" in warning for warning in results.warnings) == warned


def test_a_table_that_ends_early_and_coarse_positions_are_named(fit, tags):
    releases, recaptures = tags
    early = recaptures[recaptures.date < "2010-05"]
    squares = early.assign(lon=early.lon // 5 * 5 + 2.5, lat=early.lat // 5 * 5 + 2.5)
    said = " ".join(fit(releases, squares, estimate=SMALL).warnings)
    assert "set time.periods = 4" in said and "Set estimate.zone_size = 5" in said
    mended = fit(releases, squares, estimate=SMALL | {"zone_size": 5}, time={"periods": 4})
    assert not any(warning.startswith("programme") for warning in mended.warnings)
