"""Names and numbers as they are shown to a reader."""

import math
import re
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from ibmtag.common.dates import MONTH
from ibmtag.common.periods import TimeSettings
from ibmtag.report.drawing import style

MISSING = "\N{EN DASH}"
PARAMETERS = {"S": "survival", "f": "recapture probability", "F": "fishing mortality", "M": "natural mortality"}
_REFERENCES = {"region": "the region's fish", "marked": "the marked fish"}
_MODELS = {
    "brownie1": "Brownie's model in which new and old tags share each period's survival and recapture probability",
    "brownie0": "Brownie's model in which new tags have a recapture probability of their own for their first period",
    "brownie0p": "Brownie's model in which new tags have a recapture probability of their own for part of a period",
    "brownie2": "Brownie's model with one survival throughout, and a recapture probability for each period",
    "brownie3": "Brownie's model with one survival and one recapture probability throughout",
    "rates": "Hoenig's model, which splits the deaths of well-mixed tags into fishing and natural mortality",
    "simulator": "this simulation fitted to the recaptures, knowing where the tags went in and the boats fished",
}


def parameter_name(parameter: str) -> str:
    return f"{PARAMETERS[parameter]} {parameter}" if parameter in PARAMETERS else parameter


def reference_name(reference: str) -> str:
    return _REFERENCES.get(reference, reference)


def model_meaning(label: str) -> str:
    """Of the model that a label begins with, or nothing."""
    return _MODELS.get(re.split(r"\W", label)[0], "")


def per_period(time: TimeSettings) -> tuple[float, str]:
    """What turns a rate per month into one per period of the study, and the words for that, such as "per year"."""
    return time.period.seconds / MONTH, "per " + re.sub(r"^1 +", "", str(time.period))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def percent(share: float, signed: bool = False) -> str:
    """With one decimal under 10%."""
    if not math.isfinite(share):
        return MISSING
    digits = f"{abs(share):,.1%}" if abs(share) < 0.0995 else f"{abs(share):,.0%}"
    return digits if digits == "0.0%" else ("\N{MINUS SIGN}" if share < 0 else "+" if signed else "") + digits


def signed_percent(share: float) -> str:
    return percent(share, signed=True)


def number(value: float) -> str:
    """Whole from 100 up, and three figures below."""
    return MISSING if not math.isfinite(value) else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def area(km2: float) -> str:
    return f"{number(km2 / 1e6)} million km²" if km2 >= 999_500 else f"{number(float(f'{km2:.3g}'))} km²"


def counted(count: float, noun: str) -> str:
    return f"{number(count)} {noun}{'' if number(count) == '1' else 's'}"


def fitted(text: str, inches: float, size: float = 8, lines: int = 1) -> str:
    """A label of at most so many lines and inches. What does not fit is cut from the middle of the last line."""
    room, words = inches * 72 / size, text.split()
    done: list[str] = []
    while len(done) < lines - 1 and _width(" ".join(words)) > room:
        count = next(count for count in range(len(words)) if _width(" ".join(words[: count + 1])) > room)
        if not count:
            break
        if "+" in words[1:count]:  # between the sites of a design, rather than inside a site's name
            joint = count - words[count - 1 :: -1].index("+")
            count = joint if _width(" ".join(words[joint:])) <= room else count
        done.append(" ".join(words[:count]))
        words = words[count:]
    last = " ".join(words)
    if _width(last) > room:
        head, tail = _start_of(last, 0.6 * (room - 1)), _start_of(last[::-1], 0.4 * (room - 1))[::-1]
        last = f"{head}…{tail}"
    return style.plain("\n".join([*done, last]))


def _start_of(text: str, room: float) -> str:
    return text[: next(count for count in range(len(text)) if _width(text[: count + 1]) > room)]


def _width(text: str) -> float:
    """In ems. A letter that the default font lacks counts as a wide one."""
    return sum(map(_advance, text))


@cache
def _advance(letter: str) -> float:
    font = _font()
    return font.load_char(ord(letter)).linearHoriAdvance / 65536 / 100 if font.get_char_index(ord(letter)) else 1.15


@cache
def _font() -> FT2Font:
    font = FT2Font(font_manager.findfont("DejaVu Sans"))
    font.set_size(100, 72)
    return font
