import struct
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ibmtag import InputError
from ibmtag.fields import OceanSettings, build_fields

VALUES = np.arange(24, dtype="<f4").reshape(2, 3, 4) / 100


def dym(years=(2008.0411, 2008.126), sizes=(4, 3, 2)):
    lon, lat = np.meshgrid([150, 152, 154, 156], [2, 0, -2])
    mask, values = np.ones((3, 4), "<i4"), VALUES.copy()
    mask[0, 0], values[:, 1, 1] = 0, -999
    header = struct.pack("<4si2f3i2f", b"DYM2", 0, 0, 1, *sizes, *years)
    return (
        header
        + b"".join(np.asarray(part, "<f4").tobytes() for part in (lon, lat, years))
        + mask.tobytes()
        + values.tobytes()
    )


def read(content, folder):
    (path := folder / "u.dym").write_bytes(content)
    return build_fields(OceanSettings(fields={"u": {"path": path, "units": "m/s"}}), path).u.load()


def test_north_comes_first_and_land_and_missing_values_are_blank(tmp_path):
    u, expected = read(dym(), tmp_path), VALUES.copy()
    expected[:, 0, 0] = expected[:, 1, 1] = np.nan
    np.testing.assert_array_equal(u, expected[:, ::-1])
    assert u.time.dt.strftime("%F").values.tolist() == ["2008-01-15", "2008-02-15"]


def test_weekly_dates_are_days_of_the_year(tmp_path):
    u = read(dym(years=(2009 + 4 / 365, 2009 + 11 / 365)), tmp_path)
    assert u.time.dt.strftime("%F").values.tolist() == ["2009-01-04", "2009-01-11"]


@pytest.mark.parametrize(("day", "dates"), [(60, ["2008-02-29", "2008-03-01"]), (365, ["2008-12-30", "2008-12-31"])])
def test_a_leap_year_has_366_days(day, dates, tmp_path):
    u = read(dym(years=(2008 + day / 366, 2008 + (day + 1) / 366)), tmp_path)
    assert u.time.dt.strftime("%F").values.tolist() == dates


@pytest.mark.parametrize("sizes", [(2**31 - 1,) * 3, (5000, 5000, 2), (4, 3, 1), (-4, -3, 2), (0, 0, 0)])
def test_a_lying_header_allocates_nothing(sizes, tmp_path):
    tracemalloc.start()
    with pytest.raises(InputError, match="does not fit"):
        read(dym(sizes=sizes), tmp_path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000


WORDS = st.binary(min_size=4, max_size=4) | st.floats(width=32).map(struct.Struct("<f").pack)


@settings(max_examples=300)
@given(st.dictionaries(st.integers(0, len(dym()) // 4 - 1), WORDS, max_size=4), st.just(None) | st.integers(0, 280))
def test_a_damaged_file_is_refused_or_physical(tmp_path_factory, changes, length):
    content = bytearray(dym())
    for word, change in changes.items():
        content[4 * word : 4 * word + 4] = change
    try:
        u = read(content[:length], tmp_path_factory.getbasetemp())
    except InputError as error:
        assert "u.dym" in str(error)
    else:
        assert not (abs(u) > 30).any()
        assert abs(u.lat).max() <= 90.01
