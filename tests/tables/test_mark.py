"""Program MARK's files."""

import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ibmtag import Recaptures, read_recaptures, write_inp
from ibmtag.common.errors import IbmtagWarning, InputError

MATRIX = "/* trout; 1960 */\nrecovery matrix group=1;\n07 4 1;\n   8 5; /* wet */\n99 88;\n"
HISTORIES = "/* a */ 110000 7 1;\n100100 4 0;\n100001 1 0;\n100000 87 9;\n001100 8 0;\n001001 5 2;\n001000 75 8;\n"
EXPECTED = [99, 88], [[7, 4, 1], [0, 8, 5]]


def read(path, **where):
    data = read_recaptures(path, where=where)
    return data.released.tolist(), data.counts.tolist()


@pytest.mark.parametrize(
    "text",
    [
        MATRIX,
        MATRIX.upper().replace("=", " = "),
        MATRIX.replace("   8", "0 8"),
        "proc title Trout;\nproc chmatrix occasions=3;\nglabel(1)=All;\n" + MATRIX,
        "recovery matrix group=1; 7 4 1; 8 5; 0; 99 88 0;",
        "110000 7 0.5;\n100100 4 1.5;\n100001 1 2;\n100000 87 1;\n001100 8 1;\n001001 5 1;\n001000 75 1;",
        "ch,freq\n110000,7\n100100,4\n100001,1\n100000,87\n001100,8\n001001,5\n001000,75",
        "ch;freq\n110000;7\n100100;4\n100001;1\n100000;87\n001100;8\n001001;5\n001000;75",
    ],
)
def test_forms_of_one_data_set(file, text):
    assert read(file(text, "a.inp")) == EXPECTED


def test_groups_are_chosen_or_pooled(file):
    for text in (HISTORIES, MATRIX + "recovery matrix group=2;\n1 0 0;\n0 2;\n10 10;"):
        path = file(text, "a.inp")
        assert read(path, group=1) == EXPECTED
        assert read(path, group=["1", "2"]) == ([109, 98], [[8, 4, 1], [0, 8, 7]])
        for where in ({}, {"group": 3}, {"sex": "F"}):
            with pytest.raises(InputError, match=r"groups '1', '2'.*--where group=1"):
                read(path, **where)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MATRIX.replace("1;\n   8", "1\n   8"), "line 5.*numbers released"),
        (MATRIX.replace("8 5", "8"), "line 4: row 2"),
        (MATRIX.replace("99 88;", "99 8"), "line 5: has no closing semicolon"),
        (MATRIX.replace("99 88;", ""), "line 4.*numbers released"),
        (MATRIX.replace("wet */", "wet"), "line 4: the comment is never closed"),
        (MATRIX.replace("4", "x"), "line 3: 'x' is not a number"),
        (MATRIX + MATRIX, "group 1 comes twice"),
        ("recovery matrix group=1;" + "0 " * 100_000 + "; 1;", "periods: 100,000 is over the limit"),
        ("10" * 50_000 + " 1;", "over the limit"),
        ("1000 5;\n1010 2;", "1 of 2 histories have live recaptures.*line 2"),
        ("1000 5;\n0110 2;", "line 2.*before its release"),
        ("1000 5;\n0001 2;", "line 2.*no release"),
        ("1000 5;\n1000 -2;", "line 2.*loss on capture"),
        ("1000 5;\n10 2;", "line 2.*has 2 digits"),
        ("100 5;", "odd number of digits"),
        ("1000 5\n1100 2;\n1001 1;", "semicolon"),
        ("1000 5\n1100 2\n", "semicolon"),
    ],
    ids=lambda value: value[:20],
)
def test_a_wrong_file_is_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read(file(text, "a.inp"))


@given(st.integers(1, 8), st.integers(0, 3), st.integers(0, 2**32))
def test_what_is_written_reads_back(tmp_path_factory, cohorts, more, seed):
    counts = np.triu(np.random.default_rng(seed).integers(0, 200, (cohorts, cohorts + more)))
    released = counts.sum(axis=1) + 1
    path = tmp_path_factory.getbasetemp() / "written.inp"
    write_inp(Recaptures(released, counts), path)
    assert read(path) == (released.tolist(), counts.tolist())


def test_parts_are_added_and_fractions_rounded_with_a_warning(tmp_path):
    with pytest.warns(IbmtagWarning, match="added together"), pytest.warns(IbmtagWarning, match="rounded"):
        write_inp(Recaptures([10], [[0.3, 0.3, 0.4, 0.2]], parts=2), tmp_path / "a.inp")
    assert (tmp_path / "a.inp").read_bytes() == b"recovery matrix group=1;\r\n  1  0;\r\n     0;\r\n 10  0;\r\n"


PIECES = st.sampled_from(
    [*';\n 012.-,\t"\0²', "", "/*", "*/", "1e99", "nan", "9" * 5000, "recovery matrix group=2;", "proc ", "ch", "٣"]
)
EDITS = st.lists(st.tuples(st.integers(0, 100), st.integers(0, 12), PIECES | st.text(max_size=3)), max_size=4)


@settings(max_examples=400)
@given(
    st.sampled_from([MATRIX, HISTORIES, "ch\tfreq\n1100\t2\n1000\t5\n", ""]), EDITS, st.sampled_from([{}, {"group": 1}])
)
def test_a_damaged_file_gives_sound_counts_or_a_message(tmp_path_factory, text, edits, where):
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    path = tmp_path_factory.getbasetemp() / "fuzzed.inp"
    path.write_bytes(text.encode())
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", IbmtagWarning)
        released, counts = map(np.array, read(path, **where))
        assert (counts >= 0).all() and not np.tril(counts, -1).any() and (counts.sum(axis=1) <= released).all()
