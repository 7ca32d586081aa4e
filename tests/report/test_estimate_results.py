"""The second kind of results is stored and opened as the first is."""

import numpy as np
import pandas as pd
import xarray as xr

import ibmtag
from ibmtag.analysis.results import EstimateResults
from ibmtag.fields import build_fields
from ibmtag.simulation.report_data import mean_fields
from tests.studies import SYNTHETIC


def test_an_estimate_is_read_back_whole_and_older_releases_are_told_to_upgrade(tmp_path):
    study = ibmtag.load_study(SYNTHETIC).changed(synthetic={"resolution": 2.0})
    tables = {
        "parameters": pd.DataFrame({"parameter": ["catchability[a/b]", "M"], "estimate": [0.002, np.nan]}),
        "releases": pd.DataFrame({"date": pd.to_datetime(["1977-10-15", None]), "used": [True, False]}),
        "left_out": pd.DataFrame({"cause": pd.Series([], dtype="str"), "tags": pd.Series([], dtype=int)}),
    }
    results = EstimateResults(study, tables, mean_fields(study, build_fields(study, study.source)), ("Careful.",), True)
    results.save(tmp_path / "results.nc")
    opened = ibmtag.open_results(tmp_path)
    assert isinstance(opened, EstimateResults)
    for name, table in tables.items():
        pd.testing.assert_frame_equal(opened.tables[name], table)
    xr.testing.assert_identical(opened.maps, results.maps)
    assert repr(opened) == repr(results)
    assert xr.load_dataset(tmp_path / "results.nc").format_version == 2


def test_a_run_is_still_stored_in_the_first_format(results, tmp_path):
    results.save(tmp_path / "results.nc")
    assert xr.load_dataset(tmp_path / "results.nc").format_version == 1
