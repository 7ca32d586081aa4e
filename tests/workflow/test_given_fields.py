"""`fields=`: ocean data held in Python, in place of the study's files."""

import pandas as pd
import pytest
import xarray as xr

import ibmtag
from tests.studies import write_ocean, write_study


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr("ibmtag.workflow.outputs.write_page", lambda *_: None)
    return ibmtag.load_study(write_study(tmp_path, analysis={"draws": 0}))


@pytest.fixture
def other(tmp_path):
    write_ocean(tmp_path / "other.nc", diffusivity=900.0)
    return xr.load_dataset(tmp_path / "other.nc")


@pytest.mark.parametrize("wrap", [xr.Dataset.copy, ibmtag.open_fields, lambda data: data.diffusivity])
def test_given_fields_act_as_their_file_would(study, other, tmp_path, wrap):
    on_file = study.changed(fields={"diffusivity": {"path": str(tmp_path / "other.nc")}})
    given = ibmtag.run(study, fields=wrap(other), progress=False)
    pd.testing.assert_frame_equal(given.bias, ibmtag.run(on_file, progress=False).bias)


def test_resuming_notices_values_changed_in_place(study, other, tmp_path):
    first = ibmtag.run(study, tmp_path / "out", fields=other, progress=False)
    other["fishing_mortality"].values[...] *= 2
    second = ibmtag.run(study, tmp_path / "out", fields=other, progress=False)
    assert second.recaptures.recaptures.sum() > 1.7 * first.recaptures.recaptures.sum()


def test_design_uses_them_in_every_scenario_and_says_that_its_file_lacks_them(study, other, tmp_path):
    bare = study.changed(
        fields=None,
        design={"cell_size": 5, "particles_per_cell": 32, "sites": 1},
        scenarios=[{"name": "later", "time": {"start": "2008-02-15"}}],
    )
    with pytest.warns(ibmtag.IbmtagWarning, match="lacks the fields that were given"):
        results = ibmtag.design(bare, tmp_path / "out", fields=other, progress=False)
    assert set(results.tables["scenario_errors"].scenario) == {"base", "later"}


def test_other_things_are_refused(study):
    with pytest.raises(ibmtag.InputError, match="fields: cannot use a str"):
        ibmtag.run(study, fields="ocean.nc")
