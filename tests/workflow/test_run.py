import os
import re
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
import xarray as xr

import ibmtag
from ibmtag.common.errors import withheld_warnings
from ibmtag.simulation.simulate import Simulation
from tests.studies import SYNTHETIC, write_ocean, write_study

COLUMNS = ["design", "model", "reference", "parameter", "period", "estimate", "se", "realised", "relative_error"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The folder of a run whose study and fields have since been deleted, and what `run` returned."""
    folder = tmp_path_factory.mktemp("run")
    results = ibmtag.run(ibmtag.load_study(write_study(folder / "inputs")), out=folder / "out", progress=False)
    shutil.rmtree(folder / "inputs")
    return folder / "out", results


class TestFinishedRun:
    def test_bias_csv_is_the_table_that_run_returns(self, finished):
        out, results = finished
        written = pd.read_csv(out / "bias.csv")
        assert list(written.columns[:9]) == COLUMNS
        assert list(written.design.unique()) == ["ideal", "West", "East", "West + East"]
        pd.testing.assert_frame_equal(written, results.bias, check_dtype=False)

    def test_results_come_back_whole(self, finished):
        out, results = finished
        opened = ibmtag.open_results(out)
        assert opened.study.to_dict() == results.study.to_dict()
        assert (opened.warnings, opened.versions, opened.synthetic) == (results.warnings, results.versions, False)
        xr.testing.assert_identical(opened.tallies.data, results.tallies.data)
        xr.testing.assert_identical(opened.maps, results.maps)
        assert list(opened.tables) == list(results.tables)
        for name, table in results.tables.items():
            pd.testing.assert_frame_equal(opened.tables[name], table, check_exact=True)

    @pytest.mark.filterwarnings("error")
    def test_results_open_in_plain_xarray_and_say_what_they_hold(self, finished):
        with xr.open_dataset(finished[0] / "results.nc") as data:
            assert (data.Conventions[:3], data.format_version, data.seed) == ("CF-", 1, 1)
            assert [name for name in data.variables if not {"long_name", "standard_name"} & {*data[name].attrs}] == []

    def test_recaptures_csv_can_be_fitted_and_gives_the_runs_estimates(self, finished):
        out, results = finished
        fit = ibmtag.fit(ibmtag.read_recaptures(out / "recaptures.csv", where={"design": "West"}), model="brownie1")
        row = results.bias.query("design == 'West' and parameter == 'S' and period == 1").iloc[0]
        assert fit.to_frame().loc["S1", "estimate"] == pytest.approx(row.estimate)

    def test_report_redraws_from_the_results_file_alone(self, finished, tmp_path, cli):
        shutil.copy(finished[0] / "results.nc", tmp_path)
        assert cli("report", tmp_path).status == 0
        assert (tmp_path / "report.html").read_bytes() == (finished[0] / "report.html").read_bytes()
        assert {f.name for f in tmp_path.glob("figures/*")} == {f.name for f in finished[0].glob("figures/*")}

    def test_threads_may_save_and_open_at_once(self, finished, tmp_path):
        def there_and_back(number):
            finished[1].save(tmp_path / f"{number}.nc")
            return ibmtag.open_results(tmp_path / f"{number}.nc").bias

        with ThreadPoolExecutor(3) as threads:
            assert all(bias.equals(finished[1].bias) for bias in threads.map(there_and_back, range(6)))

    def test_a_newer_format_is_refused(self, finished, tmp_path):
        xr.load_dataset(finished[0] / "results.nc").assign_attrs(format_version=3).to_netcdf(tmp_path / "results.nc")
        with pytest.raises(ibmtag.InputError, match=r"format version 3.*Upgrade"):
            ibmtag.open_results(tmp_path)


@pytest.mark.parametrize(
    ("changes", "ocean", "words"),
    [
        ({"sites": [{"name": "Dry", "lon": 152, "lat": -10}]}, {}, ["sites[1] 'Dry'", "on land", "Move it"]),
        ({"sites": [{"name": "Far", "lon": 20, "lat": -10}]}, {}, ["sites[1] 'Far'", "off the grid", "130 to 180"]),
        ({"region": {"box": [0, 10, 0, 10]}}, {}, ["region holds no sea"]),
        ({"region": {"path": "absent.geojson"}}, {}, ["absent.geojson"]),
        ({"time": {"start": "2008-06-15"}}, {}, ["ocean.nc", "2008-10-15"]),
        ({"fields": {"u": {"units": "kg"}}}, {}, ["fields.u", "kg"]),
        ({"fields": {"fishing_mortality": None}}, {}, ["nothing catches fish", "[[fleets]]"]),
        ({}, {"diffusivity": -5.0}, ["fields.diffusivity", "ocean.nc"]),
        ({}, {"density": 0.0}, ["fields.density"]),
        ({"time": {"periods": 1200, "releases": 1200}}, {}, ["study.toml"]),
        ({"sedd": 1}, {}, ["sedd", "'seed'"]),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, cli, changes, ocean, words):
    write_ocean(tmp_path / "ocean.nc", **ocean)
    result = cli("run", write_study(tmp_path, **changes), "--out", tmp_path / "out")
    assert result.status == 2
    assert [word for word in words if word not in result.err] == []
    assert not (tmp_path / "out").exists()


def test_warnings_are_kept_with_the_results_even_when_filtered(tmp_path, recwarn):
    write_ocean(tmp_path / "ocean.nc", u=1.0)
    results = ibmtag.run(write_study(tmp_path, time={"step": "10 days"}), progress=False)
    assert any("time.step" in warning for warning in results.warnings)
    assert any("edge" in warning for warning in results.warnings)


def test_bias_csv_depends_on_the_seed_and_not_on_threads_or_chunks(tmp_path, cli):
    def bias(name, *flags, **changes):
        study = write_study(tmp_path, base=SYNTHETIC, **changes)
        assert cli("run", study, "--out", tmp_path / name, "--no-report", *flags).status == 0
        return (tmp_path / name / "bias.csv").read_bytes()

    first = bias("one", "--threads", 1)
    assert bias("three", "--threads", 3, particles={"chunk": 777}) == first
    assert bias("one", "--seed", 2) != first
    assert len(list((tmp_path / "one").glob(".ibmtag/run-chunks/*/*"))) == 1
    assert not (tmp_path / "one" / "figures").exists()


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_process_is_resumed_by_the_same_command(tmp_path, cli, stop):
    study = write_study(tmp_path, particles={"chunk": 2000, "unmarked": 60_000}, time={"step": "12 hours"})
    command = ["run", str(study), "--out", str(tmp_path / "out"), "--threads", "1", "--no-report"]
    # A shell that starts the tests in the background makes its children ignore Ctrl-C.
    program = "import signal, ibmtag.cli; signal.signal(signal.SIGINT, signal.default_int_handler); ibmtag.cli.main()"
    with subprocess.Popen([sys.executable, "-c", program, *command], stderr=subprocess.PIPE, text=True) as process:
        while len(list(tmp_path.glob("out/.ibmtag/run-chunks/*/[0-9]*.npz"))) < 5 and process.poll() is None:
            time.sleep(0.005)
        process.send_signal(getattr(signal, stop))
        assert "Traceback" not in process.communicate()[1]
    assert not (tmp_path / "out" / "bias.csv").exists()
    assert "Resuming at" in cli(*command).err
    assert cli("run", study, "--out", tmp_path / "whole", "--no-report").status == 0
    assert (tmp_path / "out" / "bias.csv").read_bytes() == (tmp_path / "whole" / "bias.csv").read_bytes()


def test_check_describes_the_fields_and_draws_them(tmp_path, cli):
    result = cli("check", write_study(tmp_path), "--map", tmp_path / "map.png")
    assert result.status == 0
    assert "50 by 30 cells" in result.out
    assert f"{4800 * (62 + 46 + 31):,} particle-steps" in result.out
    assert re.search(r"Whole run: about .*\n +Simulation: .*\n +Analysis: .*\n +Tables and report: ", result.out)
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    assert "50 by 30 cells" in ibmtag.check(tmp_path / "study.toml")


def test_importing_and_asking_for_help_load_nothing_heavy():
    program = "import sys, ibmtag.cli; print({'numpy', 'numba', 'pandas', 'matplotlib', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_control_characters_of_a_name_do_not_reach_the_terminal(tmp_path, cli):
    dry = [{"name": "\x1b[2J", "lon": 152, "lat": -10}]
    refused = cli("check", write_study(tmp_path, sites=dry))
    assert refused.status == 2
    assert "\x1b" not in refused.err
    checked = cli("check", write_study(tmp_path, name="a\x1b[31m\x9bred"), "--map", tmp_path / "map.png")
    assert checked.out.startswith(r"a\x1b[31m\x9bred: ready")


@pytest.mark.parametrize(("name", "words"), [("natural_mortality", "never die"), ("diffusivity", "never swim")])
def test_missing_biology_is_a_warning_unless_it_is_given_as_zero(tmp_path, name, words):
    for given, warned in (None, True), ({"scale": 0}, False):
        with withheld_warnings() as said:
            Simulation(ibmtag.load_study(write_study(tmp_path, fields={name: given})))
        assert any(words in warning for warning in said) == warned


def test_check_gives_a_warning_once_and_names_the_scenario_of_any_other(tmp_path):
    scenarios = [
        {"name": "same", "fields": {"u": {"scale": 0.5}}},
        {"name": "fast", "fields": {"diffusivity": {"scale": 1000}}},
    ]
    with withheld_warnings() as said:
        ibmtag.check(write_study(tmp_path, fields={"natural_mortality": None}, scenarios=scenarios))
    assert [warning.split(": ")[0] for warning in said if "time.step" in warning] == ["Scenario 'fast'"]
    assert sum("never die" in warning for warning in said) == 1
