"""Elementary functions as polynomials, which work on whole vectors and give the same bits on every machine."""

from math import factorial
from typing import Any

from numpy import float32, int32

from ibmtag.engine.compiling import inlined
from ibmtag.engine.intrinsics import polynomial
from ibmtag.engine.lanes import Lanes, bits_of, from_bits, larger, smaller, to_single

ZERO, ONE = float32(0), float32(1)
SMALL_HAZARD = 0.125

_sine_series = polynomial([(-1) ** n / factorial(2 * n + 1) for n in range(6)])
_cosine_series = polynomial([(-1) ** n / factorial(2 * n) for n in range(7)])
_log_series = polynomial([2 / (2 * n + 1) for n in range(5)])
# (1 - exp(-z)) / z, the mean survival within a step, for z up to SMALL_HAZARD
small_exposure = polynomial([(-1) ** n / factorial(n + 1) for n in range(7)])
_ROOT_HALF_BITS = float32(0.5**0.5).view(int32)


@inlined
def clamp(value: Any, low: Any, high: Any) -> Any:
    """For `Lanes` or plain numbers. NaN becomes `low`, so that it can never turn into an index."""
    return smaller(larger(value, low), high)


@inlined
def sine(angle: Lanes) -> Lanes:
    """For angles within a quarter turn of zero."""
    return angle * _sine_series(angle * angle)


@inlined
def cosine(angle: Lanes) -> Lanes:
    """For angles within a quarter turn of zero."""
    return _cosine_series(angle * angle)


@inlined
def logarithm(value: Lanes) -> Lanes:
    """For positive values: split off the power of two that leaves a number near 1."""
    exponent = (bits_of(value) - _ROOT_HALF_BITS) >> 23
    near_one = from_bits(bits_of(value) - (exponent << 23))
    ratio = (near_one - 1) / (near_one + 1)
    return to_single(exponent) * 0.6931471805599453 + ratio * _log_series(ratio * ratio)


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
