"""The one place where units are converted."""

import re
from functools import cache
from typing import Any

from ibmtag.common.dates import MONTH, YEAR
from ibmtag.common.errors import InputError

NAUTICAL_MILE = 1852.0  # metres

# Spellings in ocean files that pint lacks or takes for something else: "nm" is never a nanometre here.
_SPELLINGS = {
    r"(?:deg(?:rees?)?|°)[ _]*(?:c|cel[cs]ius|centigrade)|cel[cs]ius|^c$": "degC",
    r"(?:deg(?:rees?)?|°)[ _]*(?:k|kelvin)|^k$": "kelvin",
    r"(?:deg(?:rees?)?|°)[ _]*(?:f|fahrenheit)": "degF",
    r"nm|nautical[ _]miles?": "nmi",
    r"kts?|kn": "knot",
    r"mps": "m/s",
    r"kph": "km/h",
    r"(c?m)(?:s|sec)(?=\^?[({]?-1)": r"\1 s",  # ms-1 is never per millisecond
    r"mo|mon|mth": "month",
    r"y|yrs": "year",
    r"nb|numbers?|fish|ind|individuals?|counts?|none|unitless|dimensionless|index|^-$": "1",
    r"mt|tonnes?|tons?": "metric_ton",
    r"sq[ .]*km": "km^2",
    r"c(?= m-2)|(?<=mol )o2|(?<=ml )o2": "",
}
_PLAIN = re.compile(r"(?:[a-zµμ_%]+(?:\^-?\d)?|1|[ */()]){0,20}")
_OXYGEN = {"mmol/m^3": 1 / 44.661, "umol/kg": 1.025 / 44.661, "mg/l": 1 / 1.429}  # to ml/l


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(None)
    for definition in _DEFINITIONS.strip().splitlines():
        registry.define(definition)
    return registry


# A registry of only what oceans need starts in milliseconds, and cannot mistake a typing slip for an exotic unit.
_DEFINITIONS = f"""
kilo- = 1e3 = k-
centi- = 1e-2 = c-
milli- = 1e-3 = m-
micro- = 1e-6 = u- = µ- = μ-
meter = [length] = m = metre
second = [time] = s = sec
gram = [mass] = g
mole = [substance] = mol
kelvin = [temperature]; offset: 0
degC = kelvin; offset: 273.15
degF = 5 / 9 * kelvin; offset: 233.15 + 200 / 9
percent = 0.01
minute = 60 * second = min
hour = 3600 * second = h = hr
day = 86400 * second = d
week = 7 * day
month = {MONTH} * second
quarter = 3 * month
year = {YEAR} * second = yr
nmi = {NAUTICAL_MILE} * meter
foot = 0.3048 * meter = ft = feet
knot = nmi / hour
liter = 1e-3 * meter ** 3 = l = litre
metric_ton = 1e6 * gram = t
"""


def _parse(text: str) -> Any:
    spelt = text.strip().lower().replace("²", "2").replace("³", "3").replace("⁻¹", "-1").replace("⁻", "-")
    spelt = re.sub(r"(?<=m)_(?=s)", " ", spelt.strip("[]").replace("−", "-").replace("–", "-"))
    spelt = re.sub(r"[ _]per[ _]|^per[ _]", "/", spelt).replace("**", "^").replace("%", "percent")
    for pattern, name in _SPELLINGS.items():
        spelt = re.sub(rf"(?<![a-z_])(?:{pattern})(?![a-z_])", name, spelt)
    spelt = re.sub(r"(?<=[a-z])\^?[({]?(-?\d)[)}]?(?!\d)", r"^\1 ", re.sub(r"[.·]", " ", spelt))  # m2 s-1, m.s^(-1)
    spelt = re.sub("^/", "1/", spelt.strip()) or "1"
    if len(spelt) < 60 and _PLAIN.fullmatch(spelt.lower()):
        try:
            return _registry().parse_units(spelt)
        except Exception:  # pint's parser fails in many ways
            pass
    raise InputError(f"the units '{text:.60}' are not known. Write them like m/s, cm s-1, nmi^2/month or 1/year.")


@cache
def conversion(units: str, target: str) -> tuple[float, float]:
    """The factor and offset that take a value in `units` to `target`. A month is 30.4375 days."""
    if units == target:
        return 1.0, 0.0
    given, wanted = _parse(units), _parse(target)
    if given.dimensionality == wanted.dimensionality:
        offset = float(_registry().convert(0.0, given, wanted))
        return float(_registry().convert(1.0, given, wanted)) - offset, offset
    if target == "ml/l":
        for other, factor in _OXYGEN.items():
            if given.dimensionality == _parse(other).dimensionality:
                return conversion(units, other)[0] * factor, 0.0
    raise InputError(f"the units '{units}' cannot be converted to {target}. Give units of that kind.")


def convertible(units: str, target: str) -> bool:
    try:
        conversion(units, target)
    except InputError:
        return False
    return True
