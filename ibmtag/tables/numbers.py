"""Numbers as they are written around the world."""

import math
import re
import unicodedata
from collections.abc import Iterable

_GROUPS = r"[1-9]\d{{0,2}}(?:{0}\d{{3}})+|[1-9]\d?(?:{0}\d\d)+{0}\d{{3}}"  # thousands, or lakhs
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?=[.,]?\d)(?:\d*|{_GROUPS.format(f'[{other} ]')})(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?", re.ASCII
    )
    for mark, other in (".,", ",.")
}
_PLAIN = str.maketrans({"−": "-", "–": "-", "'": " ", "’": " "})


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number: '1,234' has two values, '1,5' one."""
    cell = unicodedata.normalize("NFKC", cell).translate(_PLAIN).lstrip()
    scale = 100 if cell.endswith("%") else 1
    cell = cell.removesuffix("%").rstrip()
    found = {}
    for mark, other in (".,", ",."):
        if len(cell) < 400 and _FORMS[mark].fullmatch(cell):
            value = float(cell.replace(other, "").replace(" ", "").replace(mark, ".")) / scale
            if math.isfinite(value):
                found[mark] = value
    return found


def is_number(cell: str) -> bool:
    return bool(readings(cell))


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if some cells can be read only with it and none only with the other."""
    marks = {next(iter(found)) for cell in cells if ("." in cell or "," in cell) and len(found := readings(cell)) == 1}
    return marks.pop() if len(marks) == 1 else None
