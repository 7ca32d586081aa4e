"""Encodings, archives, workbooks, layout and limits."""

import bz2
import gzip
import io
import lzma
import struct
import tracemalloc
import zipfile
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from ibmtag.common import limits
from ibmtag.common.errors import IbmtagWarning, InputError
from ibmtag.common.settings import read_toml
from ibmtag.tables import read_table
from ibmtag.tables.sites import read_sites

CLEAN = "name,lon,lat,tags\nNouméa,166.25,-22.5,1500\nThe Slot,158.5,-8.5,800\n"
SITES = [
    {"name": "Nouméa", "lon": 166.25, "lat": -22.5, "tags": 1500},
    {"name": "The Slot", "lon": 158.5, "lat": -8.5, "tags": 800},
]
ROWS = [list(SITES[0]), *(list(site.values()) for site in SITES)]


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


SAVED = {
    **{code: CLEAN.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": 'name   lon  lat tags\nNouméa 166.25 -22.5 1500\n"The Slot" 158.5 -8.5 800',
    "european": CLEAN.replace(",", ";").replace(".", ",").replace("1500", "1.500"),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands": CLEAN.replace("1500", '"1,500"'),
    "titles": "Release sites, 2008, draft, second version, final\n,,,\nby name\n\n" + CLEAN,
    "comments": "# name, lon and lat of sites\n" + CLEAN.replace("The", "# added later, perhaps\nThe"),
    "margins": ",,,,,\n" + "".join(f",{line},\n,,,,,\n" for line in CLEAN.splitlines()),
    "units": CLEAN.replace("tags\n", "tags\n,degrees east,degrees north,fish\n"),
    "totals and notes": CLEAN + "Total,,,2300\n\nFrom the cruise plan\nSource: survey, 2008\n",
    "note with a comma": CLEAN + "\nNote: positions are rough, see the plan\n",
    "names": CLEAN.replace("name,lon,lat,tags", " SITE ,Longitude (°E),LATITUDE,Tags [n]"),
    "joined": CLEAN.replace("The", "\ufeffname,lon,lat,tags\nThe"),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "positions": CLEAN.replace("166.25,-22.5", "166 15 E,22.5S"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped({"about.pdf": "%PDF", "README.txt": "Hi", "data/S.CSV": CLEAN, "__MACOSX/data/._S.CSV": "x"}),
}


@pytest.mark.parametrize("way", SAVED)
def test_an_ordinary_file_reads_as_a_clean_one(file, way):
    assert read_sites(file(SAVED[way])) == SITES


@pytest.mark.parametrize("way", ["european", "tabs", "margins", "declared separator", "spaces", "comments", "units"])
def test_the_header_is_found_without_expected_names(file, way):
    assert read_table(file(SAVED[way])).latitudes().tolist() == [-22.5, -8.5]


def test_a_code_page_is_never_guessed_in_silence(file):
    with pytest.warns(IbmtagWarning, match="cp1252.*line 2 has 'Nouméa"):
        assert read_sites(file(CLEAN.encode("cp1252"))) == SITES
    japanese = file(CLEAN.replace("Nouméa", "焼津").encode("cp932"))
    assert read_sites(japanese, encoding="cp932")[0]["name"] == "焼津"
    with pytest.raises(InputError, match="not an encoding"):
        read_sites(japanese, encoding="japan")


def test_one_stray_letter_does_not_spoil_the_rest(file):
    with pytest.warns(IbmtagWarning, match="not UTF-8"):
        table = read_table(file("a,b\nÅé,ü\n".encode() + "é,1\n".encode("cp1252")))
    assert list(table.text("a")) == ["Åé", "é"]


@pytest.mark.parametrize("code", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_study_file_as_windows_editors_save_it(file, code):
    text = 'name =\xa0"Nouméa"\r\n[time]\r\nperiods = 12\r\n'
    assert read_toml(file(text.encode(code), "study.toml")) == {"name": "Nouméa", "time": {"periods": 12}}


def test_the_sheet_with_the_expected_columns_is_chosen(workbook, file):
    path = workbook(Notes=[["Written at sea"]], Sites=[["Sites"], [], *ROWS], Empty=[])
    assert read_sites(path) == read_sites(file(zipped({"a.xlsx": path.read_bytes()}))) == SITES


def test_several_tables_need_a_choice(workbook, file):
    for path, second in (
        (workbook(A=ROWS[:2], B=ROWS), "B"),
        (file(zipped({"A.csv": "a,b\n1,2", "B.csv": CLEAN})), "B.csv"),
    ):
        with pytest.raises(InputError, match=f"several.*'{second}'.*sheet"):
            read_sites(path)
        assert read_sites(path, sheet=second) == SITES


def test_a_spreadsheets_own_numbers_and_dates(workbook):
    rows = [["when", "x", "n"], [datetime(2008, 2, 1), 1.234, "2.500"], [39479, "2,5", 12]]
    table = read_table(workbook(Data=rows))
    assert table.dates("when").astype(str).tolist() == ["2008-02-01"] * 2
    assert table.numbers("x").tolist() == [1.234, 2.5]
    assert table.counts("n").tolist() == [2500, 12]


def test_an_opendocument_spreadsheet(file):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = "".join(f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in ROWS)
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<table:table table:name="A">{rows}</table:table>',
    }
    assert read_sites(file(zipped(members), "sites.ods")) == SITES


def test_a_dataframe_is_a_table():
    assert read_sites(pd.DataFrame(SITES).set_index("name")) == SITES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("name,lon,lat\n", "has no sites"),
        ("<!DOCTYPE html><html>Sign in", "web page"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\x08\x01", "not a text file"),
        (gzip.compress(CLEAN.encode())[:-12], "cannot be unpacked"),
        (zipped({"a.csv": CLEAN})[:-30], "cannot be unpacked"),
        (zipped({"a.pdf": "x"}), "holds no CSV"),
        (zipped({"[Content_Types].xml": "x"}), "cannot be read as a workbook"),
        (CLEAN.replace("1500", "1,500"), "line 2: has 5 cells, but the header has 4"),
        (CLEAN.replace("Nou", '"Nou'), "line 2: a quotation mark is not closed"),
        ("name,lon,lat,size (km)\nA,1,2,50", "must be in degrees"),
        (CLEAN + "Isabel\n", "line 4, column 'lon': the empty cell"),
        (CLEAN.replace("tags", "lat"), "columns 3 and 4 are both 'lat'"),
        (CLEAN.replace("lon,lat", "lat,lon"), "line 2, column 'lat': '166.25' is not a latitude"),
        (CLEAN.replace("The Slot", "Nouméa"), "line 3.*earlier site"),
        ('name,lon,lat\n"two\nlines",1,2\n\nb,x,2', "line 5, column 'lon': 'x'"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(file, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_sites(file(content))


def test_a_row_that_is_commented_out_is_pointed_out(file):
    with pytest.warns(IbmtagWarning, match="line 4.*skipped"):
        assert read_sites(file(CLEAN + "# Isabel,1,2,3")) == SITES


def test_a_missing_file_or_a_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            read_table(path)


def test_sites_have_only_the_keys_that_their_rows_give(file):
    sites = read_sites(file('name,lon,lat,releases,cost\nNA,1,2,"1-3, 6",\nTotal,3,4,,$90\n'))
    assert sites == [
        {"name": "NA", "lon": 1, "lat": 2, "releases": [1, 2, 3, 6]},
        {"name": "Total", "lon": 3, "lat": 4, "cost": 90},
    ]


def test_a_misspelt_column_of_sites_is_pointed_out(file):
    with pytest.warns(IbmtagWarning, match="'tgas' is not used"):
        read_sites(file(CLEAN.replace("tags", "tgas")))


@pytest.mark.parametrize(("limit", "size"), [("TABLE_ROWS", 2), ("TABLE_COLUMNS", 3), ("TABLE_CELLS", 7), ("SITES", 1)])
def test_limits_on_size(file, monkeypatch, limit, size):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(InputError, match=f"over the limit of {size}"):
        read_sites(file(CLEAN))


def lying_zip(text):
    content = bytearray(zipped({"a.csv": text}))
    struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, 10)
    return bytes(content)


@pytest.mark.parametrize("pack", [lambda text: gzip.compress(text, 1), lambda text: zipped({"a.csv": text}), lying_zip])
def test_an_archive_is_not_unpacked_past_the_limit(file, monkeypatch, pack):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000_000)
    path = file(pack(b"0" * 40_000_000))
    tracemalloc.start()
    with pytest.raises(InputError, match=r"over the limit|cannot be unpacked"):
        read_table(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000_000


@pytest.mark.parametrize(("corner", "message"), [("XFD1048576", "rows times columns"), ("Z1048576", "stray cells")])
def test_a_cell_in_the_far_corner_of_a_sheet_allocates_nothing(tmp_path, corner, message):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active[corner] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "far.xlsx")
