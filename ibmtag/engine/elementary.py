"""Elementary functions as polynomials, since a call to the C library stops a loop from being vectorised."""

from math import factorial
from typing import Any

from numpy import float32, int32

from ibmtag.engine.compiling import inlined
from ibmtag.engine.intrinsics import polynomial

ZERO, HALF, ONE, TWO = float32(0), float32(0.5), float32(1), float32(2)
SMALL_HAZARD = 0.125

_sine_series = polynomial([(-1) ** n / factorial(2 * n + 1) for n in range(6)])
_cosine_series = polynomial([(-1) ** n / factorial(2 * n) for n in range(7)])
_log_series = polynomial([2 / (2 * n + 1) for n in range(5)])
# (1 - exp(-z)) / z, the mean survival within a step, for z up to SMALL_HAZARD
small_exposure = polynomial([(-1) ** n / factorial(n + 1) for n in range(7)])
_ROOT_HALF_BITS = float32(0.5**0.5).view(int32)


@inlined
def clamp(value: Any, low: Any, high: Any) -> Any:
    """NaN becomes `low`, so that it can never turn into an index."""
    value = value if value > low else low
    return value if value < high else high


@inlined
def sine(angle: float32) -> float32:
    """For angles within a quarter turn of zero."""
    return angle * _sine_series(angle * angle)


@inlined
def cosine(angle: float32) -> float32:
    """For angles within a quarter turn of zero."""
    return _cosine_series(angle * angle)


@inlined
def logarithm(value: float32) -> float32:
    """For positive values: split off the power of two that leaves a number near 1."""
    bits = float32(value).view(int32)
    exponent = int32(bits - _ROOT_HALF_BITS) >> 23
    near_one = int32(bits - (exponent << 23)).view(float32)
    ratio = (near_one - ONE) / (near_one + ONE)
    return float32(int32(exponent)) * float32(0.6931471805599453) + ratio * _log_series(ratio * ratio)


@inlined
def exposure(hazard: float) -> float:
    """(1 - exp(-z)) / z for any finite z, from g(2z) = g(z) (1 - z g(z) / 2)."""
    part = hazard
    while part > SMALL_HAZARD:
        part *= 0.5
    mean = small_exposure(part)
    while part < hazard:
        mean *= 1 - 0.5 * part * mean
        part *= 2
    return mean
