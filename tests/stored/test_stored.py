"""Files that users kept from earlier releases. Add a pair for each new format, and never replace one."""

from pathlib import Path

import numpy as np
import xarray as xr

import ibmtag

HERE = Path(__file__).parent


def test_format_1_opens_whole():
    results, raw = ibmtag.open_results(HERE / "results-1.nc"), xr.load_dataset(HERE / "results-1.nc")
    assert raw.format_version == 1
    columns = {f"{name}_{column}": table[column] for name, table in results.tables.items() for column in table}
    opened = {**results.tallies.data.variables, **results.maps.variables, **columns}
    for name, stored in raw.variables.items():
        np.testing.assert_array_equal(np.asarray(opened[name], stored.dtype), stored.values, err_msg=name)
    assert list(results.bias.design.unique()) == ["ideal", "North", "East", "North + East"]
    assert results.synthetic


def test_format_1_is_drawn_and_its_study_means_the_same(tmp_path):
    results = ibmtag.open_results(HERE / "results-1.nc")
    assert ibmtag.load_study(HERE / "study-1.toml").to_dict() == results.study.to_dict()
    assert results.study.releases.tolist() == [[600, 1000], [400, 1000]]
    ibmtag.write_report(results, tmp_path, progress=False)
    assert "Stored with format 1" in (tmp_path / "report.html").read_text("utf-8")
