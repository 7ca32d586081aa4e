"""Longitudes and latitudes: -4.5, 4.5S, S 4,5, 150 30 E, 150°30'15"E."""

import re
import unicodedata

_NUMBER = r"(\d{1,3}(?:[.,]\d*)?|[.,]\d+)"
_POSITION = re.compile(rf"([NSEW]?) ?([+-]?) ?{_NUMBER}(?: {_NUMBER})?(?: {_NUMBER})? ?([NSEW]?)", re.ASCII)
_SIGNS = re.compile(r"(?:[\s°º˚:'’‘′\"”“″´]|DEG(?:REES)?)+")
_SUBDIVISION = re.compile(r"(l(at|on)[a-z]*)?[\W_]*(min|sec)(ute|ond)?s?\W*", re.IGNORECASE)
_WORDS = re.compile(r"\b(?:(N)ORTH|(S)OUTH|(E)AST|(W)EST)\b")


def degrees(cell: str, letters: str, hemisphere: str = "") -> float | None:
    """`letters` is 'NS' or 'EW'. `hemisphere` is one of them, where the table gives it outside the cell."""
    text = _SIGNS.sub(" ", cell[:80].upper().replace("−", "-").replace("–", "-")).strip()
    text = _WORDS.sub(lambda word: word[0][0], unicodedata.normalize("NFKC", text))
    if re.fullmatch(r"[+-]?\d(?:[.,]\d+)?E[+-]\d{1,2}", text):
        text = f"{float(text.replace(',', '.')):.17f}"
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
