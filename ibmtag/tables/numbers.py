"""Numbers, longitudes and latitudes as they are written around the world."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable

from ibmtag.tables.names import Unreadable, fold

_GROUPS = r"[1-9]\d{{0,2}}(?:{0}\d{{3}})+|[1-9]\d?(?:{0}\d\d)+{0}\d{{3}}"  # thousands, or lakhs
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?=[.,]?\d)(?:\d*|{_GROUPS.format(f'[{other} ]')})(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?", re.ASCII
    )
    for mark, other in (".,", ",.")
}
_UNMISTAKABLE = re.compile(r"-?\d{1,20}(?:\.(?:\d\d?|\d{4,30}))?", re.ASCII)  # most cells, read quickly
_RANGE = re.compile(r"(-?\d+(?:\.\d+)?)? ?\.\. ?(-?\d+(?:\.\d+)?)?", re.ASCII)
_PLAIN = str.maketrans({"−": "-", "–": "-", "'": " ", "’": " "})


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number: '1,234' has two values, '1,5' one."""
    if _UNMISTAKABLE.fullmatch(cell):
        return {".": float(cell)} if "." in cell else dict.fromkeys(".,", float(cell))
    cell = unicodedata.normalize("NFKC", cell).translate(_PLAIN).strip("$€£¥ ")
    scale = 100 if cell.endswith("%") else 1
    cell = cell.removesuffix("%").rstrip()
    found = {}
    for mark, other in (".,", ",."):
        if len(cell) < 400 and _FORMS[mark].fullmatch(cell):
            value = float(cell.replace(other, "").replace(" ", "").replace(mark, ".")) / scale
            if math.isfinite(value):
                found[mark] = value
    return found


def parse(
    cell: str, decimal: str | None, evident: Callable[[], str | None], delimiter: str | None, count: bool
) -> float:
    """`decimal` is the mark that the user gave, and `evident` finds the one that other cells show."""
    found = readings(cell)
    if not found or (decimal and delimiter and decimal not in found):
        raise Unreadable(
            f"is not a number with the decimal mark '{decimal}'." if found else "is not a number. Correct it."
        )
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    if mark := decimal or evident():
        return found[mark]
    if delimiter == "," or ("." in cell and delimiter != ";" and not count):
        return found["."]
    if count and (("," in cell and delimiter != ";") or not cell.endswith("000")):  # 72.000 may be padded with zeros
        return max(found.values(), key=abs)
    raise Unreadable(
        f"may be {found['.']:g} or {found[',']:g}. Set `decimal` (--decimal) to '.' or ',', "
        "or save the file with decimal points and no thousands separators."
    )


def is_number(cell: str) -> bool:
    return bool(readings(cell))


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if some cells can be read only with it and none only with the other."""
    marks = {next(iter(found)) for cell in cells if ("." in cell or "," in cell) and len(found := readings(cell)) == 1}
    return marks.pop() if len(marks) == 1 else None


def matching(value: str, present: Iterable[str]) -> list[int]:
    """Which of the cells mean `value`: in any letter case, as the same number, or within a range such as 40..60."""
    if (found := _RANGE.fullmatch(value)) and any(found.groups()):
        low, high = float(found[1] or "-inf"), float(found[2] or "inf")
        values = [readings(cell) for cell in present]
        return [i for i, each in enumerate(values) if low <= each.get(".", each.get(",", math.nan)) <= high]
    number = readings(value).get(".")
    return [
        i
        for i, cell in enumerate(present)
        if fold(cell) == fold(value) or (number is not None and readings(cell).get(".") == number)
    ]


_NUMBER = r"(\d{1,3}(?:[.,]\d*)?|[.,]\d+)"
_POSITION = re.compile(rf"([NSEW]?) ?([+-]?) ?{_NUMBER}(?: {_NUMBER})?(?: {_NUMBER})? ?([NSEW]?)", re.ASCII)
# Degrees and minutes run together, as in 0430.000S and 15030.000E. They have more digits than degrees alone can.
_PACKED = {
    letters: re.compile(rf"(\d{{{digits}}})(\d\d(?:[.,]\d+)?) ?([{letters}])", re.ASCII)
    for letters, digits in (("NS", 2), ("EW", 3))
}
_SIGNS = re.compile(r"(?:[\s°º˚:'’‘′\"”“″´]|DEG(?:REES)?)+")
_SUBDIVISION = re.compile(r"(l(at|on)[a-z]*)?[\W_]*(min|sec)(ute|ond)?s?\W*", re.IGNORECASE)
_WORDS = re.compile(r"\b(?:(N)ORTH|(S)OUTH|(E)AST|(W)EST)\b")


def degrees(cell: str, letters: str, hemisphere: str = "") -> float | None:
    """`letters` is 'NS' or 'EW'. `hemisphere` is one of them, where the table gives it outside the cell."""
    text = _SIGNS.sub(" ", cell[:80].upper().replace("−", "-").replace("–", "-")).strip()
    text = _WORDS.sub(lambda word: word[0][0], unicodedata.normalize("NFKC", text))
    if re.fullmatch(r"[+-]?\d(?:[.,]\d+)?E[+-]\d{1,2}", text):
        text = f"{float(text.replace(',', '.')):.17f}"
    if packed := _PACKED[letters].fullmatch(text):
        text = " ".join(packed.groups())
    found = _POSITION.fullmatch(text)
    if not found:
        return None
    before, sign, *written, after = found.groups()
    written = [part for part in written if part]
    parts = [float(part.replace(",", ".")) for part in written]
    letter = before + after or hemisphere
    if len(letter) > 1 or letter not in letters or any(part >= 60 for part in parts[1:]):
        return None
    if not all(part.isdigit() for part in written[:-1]):
        return None
    if sign == "-" and letter and (before or after or letter in "SW"):  # -4.5S: south, or twice negative?
        return None
    value = sum(part / 60**place for place, part in enumerate(parts))
    return -value if sign == "-" or letter in ("S", "W") else value


def hemisphere_in(name: str, letters: str) -> str:
    """The hemisphere that a column's name gives, as in 'Latitude (°S)'."""
    found = re.search(r"[(\[]\s*(?:°|º|DEG\w*?)?[ _]?(N|S|E|W|NORTH|SOUTH|EAST|WEST)\s*[)\]]", name.upper())
    return found[1][0] if found and found[1][0] in letters else ""


def continues(name: str, cells: set[str], letters: str) -> bool:
    """Whether a column holds the minutes, the seconds or the hemisphere of the position before it."""
    marks = {cell.upper() for cell in cells} - {""}
    return bool(_SUBDIVISION.fullmatch(name) or (marks and marks <= set(letters)))
