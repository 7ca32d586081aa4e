"""Matching the names and cells that people type."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

from ibmtag.common.errors import InputError

LONGITUDE = ("lon", "longitude", "long", "lng", "lon_dd", "lon_deg", "decimal_longitude", "x")
LATITUDE = ("lat", "latitude", "lat_dd", "lat_deg", "decimal_latitude", "y")

FORMULA = re.compile(r"'*([=+\-@\t\r]|# )")
"""Text that a spreadsheet would run, or a reader skip. It is written behind an apostrophe, which reading drops."""
TOTAL = re.compile(r"((grand|column|row) )?(totals?|totaux|totale|totaal|sum|summe|gesamt)\b.{0,20}", re.IGNORECASE)

_MISSING = {"", "-", "--", "---", "–", "—", "−", ".", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none"}
_UNITS = re.compile(r"[(\[][^()\[\]]*[)\]]\s*$")
_INVISIBLE = "\u200b\u200e\u200f\u2060"


class Unreadable(Exception):
    """What is wrong with a cell, and the remedy. The table adds where the cell is."""


def clean(cell: str) -> str:
    """A cell without padding, or the wrappers that keep text from a spreadsheet's arithmetic."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip().strip(_INVISIBLE)
    cell = cell.strip()
    if cell.startswith("'") and FORMULA.match(cell):
        return cell[1:]
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def key(name: str) -> str:
    """What is left of a name without case, spacing and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def fold(value: str) -> str:
    """A value without the differences that typing makes: case, width, spacing and a final full stop."""
    return " ".join(unicodedata.normalize("NFKC", value).casefold().split()).rstrip(".")


def bare_key(name: str) -> str:
    """The key of a column's name without its units: 'Effort (days)' is 'effort'."""
    return key(_UNITS.sub("", name[:200])) or key(name)


def parse_pairs(pairs: Iterable[str]) -> dict[str, list[str]]:
    """Repeated NAME=VALUE arguments, gathered by name."""
    gathered: dict[str, list[str]] = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals or not name.strip():
            raise InputError(f"'{pair}' has no name and value. Write it as NAME=VALUE, such as species=SKJ.")
        gathered.setdefault(name.strip(), []).append(value.strip())
    return gathered


def suspects(name: str, columns: Iterable[str]) -> list[str]:
    """Columns that look like a misspelling of `name`."""
    return [have for have in columns if difflib.SequenceMatcher(None, key(name), bare_key(have)).ratio() >= 0.75]
