"""Numbers, dates, positions and filters; and writing what reads back."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ibmtag.common.errors import IbmtagWarning, InputError
from ibmtag.tables import parse_pairs, read_table, write_csv


@pytest.fixture
def column(file):
    def read(*cells, delimiter="\t", name="v", **options):
        rows = [f"id{delimiter}{name}", *(f'{i}{delimiter}"{cell}"' for i, cell in enumerate(cells))]
        return read_table(file("\n".join(rows)), **options)

    return read


@pytest.mark.parametrize(
    ("cells", "delimiter", "values"),
    [
        (["1,234.5", "1,234", "-2e3"], "\t", [1234.5, 1234, -2000]),
        (["1.234,5", "1.234", "0,125"], ";", [1234.5, 1234, 0.125]),
        (["1 234,5", "1\u202f234", "1'234.5", "−3", "18%", "1,23,456"], ";", [1234.5, 1234, 1234.5, -3, 0.18, 123456]),
        (["1,234", "2,5"], ",", [1.234, 2.5]),
        (["1,234", "2"], ",", [1234, 2]),
        (["1.234", "2"], "\t", [1.234, 2]),
    ],
)
def test_numbers(column, cells, delimiter, values):
    assert column(*cells, delimiter=delimiter).numbers("v").tolist() == values


@pytest.mark.parametrize("cell", ["1,234", "1.234"])
def test_an_ambiguous_number_needs_a_decimal_mark(column, cell):
    with pytest.raises(InputError, match=r"line 2.*may be.*--decimal"):
        column(cell, delimiter=";").numbers("v")
    assert column(cell, delimiter=";", decimal=cell[1]).numbers("v") == 1.234
    assert column(cell, delimiter=";").counts("v") == 1234


def test_filtered_rows_are_read_as_the_whole_file_shows(file):
    table = read_table(file("k;v;d\na;1,234;01/02/2008\nb;0,5;13/02/2008\n")).where({"K": "A"})
    assert table.numbers("v") == 1.234
    assert table.dates("d") == np.datetime64("2008-02-01")


@pytest.mark.parametrize("cell", ["1,2,3", "12 34", "inf", "1e999", "1_000", "0x10", "about 3", "#DIV/0!"])
def test_not_numbers(column, cell):
    with pytest.raises(InputError, match=r"line 3, column 'v'.*not a number"):
        column("1", cell).numbers("v")


def test_missing_values_are_errors_unless_allowed(column):
    table = column("1", "", "-", "NA", "n/a")
    assert table.numbers("v", blank=0).tolist() == [1, 0, 0, 0, 0]
    with pytest.raises(InputError, match=r"line 3.*gives no value"):
        table.numbers("v")


@pytest.mark.parametrize(
    "cell",
    [
        *("2008-02-03", "2008/2/3", "20080203", "2008-02-03T23:30:00+10:00", "2008-02-03 1:30 PM", "3.2.2008"),
        *("3 Feb 2008", "February 3rd, 2008", "03FEB2008", "Sunday, 3 February 2008", "3 févr. 2008", "2008年2月3日"),
        *("39481", "39481.75"),
    ],
)
def test_dates(column, cell):
    assert column(cell).dates("v") == np.datetime64("2008-02-03")


def test_day_and_month(column, file):
    assert column("03/02/2008", "13/02/2008").dates("v")[0] == np.datetime64("2008-02-03")
    assert column("03/02/2008", "02/13/2008").dates("v")[0] == np.datetime64("2008-03-02")
    assert column("03/02/2008", date_order="mdy").dates("v") == np.datetime64("2008-03-02")
    assert read_table(file("a,b\n03/02/2008,25/02/2008")).dates("a") == np.datetime64("2008-02-03")
    with pytest.raises(InputError, match=r"line 3.*'03/02/2008' is ambiguous.*--date-order"):
        column("01/01/2008", "03/02/2008").dates("v")
    with pytest.raises(InputError, match="some put the day first"):
        column("13/02/2008", "02/13/2008").dates("v")
    with pytest.raises(InputError, match="in the order 'mdy'"):
        column("13/02/2008", date_order="mdy").dates("v")


def test_coarse_dates_and_short_years(column):
    spans = column("2008-02", "Feb 2008", "2/2008", "200802").date_spans("v")
    assert spans.astype(str).tolist() == [["2008-02-01"] * 4, ["2008-02-29"] * 4]
    with pytest.raises(InputError, match="does not give the month"):
        column("2008").dates("v")
    with pytest.warns(IbmtagWarning, match="'3-Feb-66' as 1966-02-03"):
        column("3-Feb-66").dates("v")


@pytest.mark.parametrize("cell", ["2008-02-30", "2008.1", "3 Feb", "soon", "0000-00-00", "12", "2008-00-05"])
def test_not_dates(column, cell):
    with pytest.raises(InputError, match="is not a date"):
        column(cell).dates("v")


def test_positions(column, file):
    south = ["-4.5", "4.5S", "s 4,5", "4 30 S", "04°30′S", "-4 30", "4:30:00 South", "−4.500", "-4.5e+00"]
    assert column(*south).latitudes("v").tolist() == [-4.5] * len(south)
    assert column("150 30 E", "170W", "190", "-0 30", "150,125").longitudes("v").tolist() == [
        150.5,
        -170,
        190,
        -0.5,
        150.125,
    ]
    assert column("4.5", name="Lat (°S)").latitudes() == -4.5
    spread = read_table(file("lat deg,lat min,,lon,min,sec\n4,30,S,150,7,30\n"))
    assert (spread.latitudes(), spread.longitudes()) == (-4.5, 150.125)
    assert read_table(file("lat,NS\n4.5,S\n2,n\n")).latitudes().tolist() == [-4.5, 2]


@pytest.mark.parametrize("cell", ["4.5E", "-4.5S", "4 75 S", "0470S", "95", "4.5 30", "N4S"])
def test_not_latitudes(column, cell):
    with pytest.raises(InputError, match="is not a latitude"):
        column(cell).latitudes("v")


def test_filters(column):
    table = column("SKJ", "skj ", "YFT", "2.0")
    assert table.where({"v": "Skj"}).lines.tolist() == [2, 3]
    assert table.where(parse_pairs(["v=YFT", "v = 2"])).lines.tolist() == [4, 5]
    with pytest.raises(InputError, match=r"no row has 'BET'.*'SKJ', 'skj', 'YFT'"):
        table.where({"v": "BET"})
    with pytest.raises(InputError, match="NAME=VALUE"):
        parse_pairs(["SKJ"])


@given(st.lists(st.floats(), min_size=1))
def test_floats_read_back_exactly(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "floats.csv"
    write_csv(pd.DataFrame({"i": range(len(values)), "x": values}), path)
    np.testing.assert_array_equal(read_table(path).to_frame()["x"], values)


def test_names_stay_text_and_read_back(tmp_path):
    names = ["=1+1", "+a", "-b", "@SUM(A1)", "'=c", "'d", 'say "hi"', "a,b", "a;=b", "é\nü", "NA", "# 1", "Total"]
    frame = pd.DataFrame({"=name": names, "x": -np.arange(13) / 8 - 1, "n": -np.arange(13), "ok": True})
    write_csv(frame, tmp_path / "a.csv")
    plain = pd.read_csv(tmp_path / "a.csv", keep_default_na=False)
    assert not any(text[0] in "=+-@" for text in [*plain.columns, *plain.iloc[:, 0]])
    assert plain["x"].tolist() == frame["x"].tolist()
    pd.testing.assert_frame_equal(read_table(tmp_path / "a.csv").to_frame(), frame)


def test_equal_frames_give_equal_bytes(tmp_path):
    frame = pd.DataFrame(
        {"a": ["x", None], "b": [-0.0, np.nan], "c": pd.to_datetime(["2008-01-15", None]), "d": [1, 2]}
    )
    write_csv(frame.astype({"a": "category", "d": "Int64"}), tmp_path / "a.csv")
    write_csv(frame, tmp_path / "b.csv")
    assert (
        (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes() == b"a,b,c,d\nx,0.0,2008-01-15,1\n,,,2\n"
    )
    with pytest.raises(InputError, match="cannot be written"):
        write_csv(frame, tmp_path / "absent" / "a.csv")


def test_a_sparse_first_row_reads_back(tmp_path):
    frame = pd.DataFrame({"unit": ["days", "b"], "x": [np.nan, 1.5], "y": [np.nan, 2.5]})
    write_csv(frame, tmp_path / "a.csv")
    pd.testing.assert_frame_equal(read_table(tmp_path / "a.csv").to_frame(), frame)


def test_degrees_and_minutes_run_together(column):
    assert column("0430.000S", "0015N").latitudes("v").tolist() == [-4.5, 0.25]
    assert column("15030.000E", "07245W").longitudes("v").tolist() == [150.5, -72.75]


def test_control_characters_are_spelt_out(column):
    with pytest.raises(InputError, match=r"'a\\x1b\[2J' is not a number"):
        column("a\x1b[2J").numbers("v")
