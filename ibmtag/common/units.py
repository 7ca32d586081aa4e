"""The one place where units are converted."""

import re
from functools import cache
from typing import Any

from ibmtag.common.dates import DAY, MONTH, YEAR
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
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?![\d.,])\s*(.*?)\s*")

# The commonest units, with their kind and size, which spare a run the half second that pint takes to start.
COMMON = {
    **dict.fromkeys(["m/s", "m s-1", "m.s-1", "m/sec", "meter second-1"], ("speed", 1.0)),
    **dict.fromkeys(["m^2/s", "m2/s", "m2 s-1"], ("diffusivity", 1.0)),
    **dict.fromkeys(["degC", "degrees_C", "degree_Celsius", "Celsius"], ("temperature", 1.0)),
    **{"1": ("number", 1.0), "1/m^2": ("density", 1.0), "1/km^2": ("density", 1e-6), "kg/m^2": ("biomass", 1.0)},
    **{"1/s": ("rate", 1.0), "1/day": ("rate", 1 / DAY), "1/month": ("rate", 1 / MONTH), "1/year": ("rate", 1 / YEAR)},
    **{"day": ("time", DAY), "days": ("time", DAY), "month": ("time", MONTH), "months": ("time", MONTH)},
}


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
    if units in COMMON and target in COMMON:
        (kind, size), (other, unit) = COMMON[units], COMMON[target]
        if kind == other:
            return size / unit, 0.0
        raise _inconvertible(units, target)
    given, wanted = _parse(units), _parse(target)
    if given.dimensionality == wanted.dimensionality:
        offset = float(_registry().convert(0.0, given, wanted))
        return float(_registry().convert(1.0, given, wanted)) - offset, offset
    if target == "ml/l":
        for other, factor in _OXYGEN.items():
            if given.dimensionality == _parse(other).dimensionality:
                return conversion(units, other)[0] * factor, 0.0
    raise _inconvertible(units, target)


def _inconvertible(units: str, target: str) -> InputError:
    return InputError(f"the units '{units}' cannot be converted to {target}. Give units of that kind.")


def convertible(units: str, target: str) -> bool:
    try:
        conversion(units, target)
    except InputError:
        return False
    return True


def split_quantity(text: str) -> tuple[float, str]:
    """The number and the units, perhaps none, of text such as "0.1/year" or "500 m^2/s"."""
    if not (found := _QUANTITY.fullmatch(text[:200])):
        raise InputError(f'{text!r:.60} is not a number. Write it with a decimal point, as in 0.1 or "0.1/year".')
    return float(found[1]), re.sub("^/ *", "1/", found[2])


def per_month(rate: Any) -> Any:
    """A rate that is written with units, as a number per month. Anything else is left as it is."""
    if not isinstance(rate, str):
        return rate
    number, units = split_quantity(rate)
    if re.search("%|per ?cent", units):
        raise InputError(
            f"{rate!r:.60} may be a share or a rate. Give the instantaneous rate: to lose 10% in a year is "
            '"0.105/year", which is -ln(1 - 0.1).'
        )
    if units and not convertible(units, "1/month"):
        raise InputError(f'{rate!r:.60} is not a rate. Write a number per month, or text such as "0.1/year".')
    return number * conversion(units or "1/month", "1/month")[0]
