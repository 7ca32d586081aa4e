"""Invented climate, habitat and fishing as formulas of place and time. `year` is a decimal year, such as 2008.04."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibmtag.common.dates import MONTH
from ibmtag.common.grid import RegularGrid

# Longitude, latitude and typical monthly F of the grounds around the release sites of Scutt Phillips et al. (2024).
GROUNDS = ((150.5, -4.3, 0.16), (150.5, -6.7, 0.09), (155.7, -5.3, 0.11), (158.5, -8.5, 0.09))
WESTERN_SHORE = 120  # degrees east; the seas beyond it are backwaters
_WAVES = 24


def season(year: float) -> float:
    """1 in the northern summer, -1 in the southern."""
    return float(np.cos(2 * np.pi * (year - 0.62)))


def oscillation(year: float) -> float:
    """Between -1 and 1, like La Niña and El Niño. Its periods share no multiple, so no year repeats another."""
    return float(np.dot([0.5, 0.3, 0.2], np.sin(2 * np.pi * (year - 2008.6) / np.array([3.71, 5.33, 2.39]))))


def bell(x: ArrayLike, centre: ArrayLike, width: ArrayLike) -> NDArray[np.float64]:
    return np.exp(-0.5 * (np.subtract(x, centre) / width) ** 2)


def ripples(lon: NDArray, lat: NDArray, wavelength: float, pattern: int, year: float = 0, period: float = 1) -> NDArray:
    """Irregular complex waves on (lat, lon), whose real part has mean 0 and variance 1 and drifts westward.

    `wavelength` (degrees) and `period` (years) are typical values. Each `pattern` number gives other waves.
    """
    # Multiples of irrational numbers scatter like random draws, and do not depend on a library's generator.
    count = pattern * _WAVES + np.arange(1, _WAVES + 1)
    heading, size, pace, start = np.sqrt([2, 3, 5, 7])[:, None] * np.array([count, count, count, count**2]) % 1
    wavenumber = 2 * np.pi / wavelength * 2.5 ** (size - 0.5)
    phase = 2 * np.pi * (start + year / period * (0.5 + pace))
    zonal = np.exp(1j * (np.outer(lon, wavenumber * np.sin(np.pi * heading)) + phase))
    meridional = np.exp(1j * np.outer(lat, wavenumber * np.cos(np.pi * heading)))
    return meridional @ zonal.T * np.sqrt(2 / _WAVES)


def habitat(grid: RegularGrid, year: float) -> NDArray[np.float64]:
    """A warm pool that follows the sun, shifts east in warm years, and fades before the rim of the grid."""
    lon, lat = grid.lon, grid.lat[:, None]
    centre, sun = 159 + 9 * oscillation(year), 2.5 * season(year)
    to_rim = np.where(lon < centre, centre - WESTERN_SHORE, grid.east - centre)
    pool = bell(lon, centre, 0.36 * to_rim) * bell(lat, sun - 1.5, 8)
    forage = ripples(lon, grid.lat, wavelength=14, pattern=0, year=year, period=0.9).real
    # A high plateau with steep flanks holds fish in: they swim slowly on it and climb back when they stray.
    return np.tanh(3 * pool * np.exp(0.15 * forage)) * (0.95 + 0.04 * np.tanh(forage))


def density(grid: RegularGrid, year: float) -> NDArray[np.float64]:
    """Fish per square metre: about 10 per square kilometre in the best habitat."""
    return 1e-5 * habitat(grid, year) ** 4


def fishing_mortality(grid: RegularGrid, year: float) -> NDArray[np.float64]:
    """Per second. A fleet follows the warm pool, and each coastal ground has good and bad years of its own."""
    lon, lat, warmth = grid.lon, grid.lat[:, None], oscillation(year)
    monthly = 0.04 * bell(lon, 160 + 12 * warmth, 14) * bell(lat, season(year) - 2, 5)
    monthly += 0.015 * bell(lon, 255, 16) * bell(lat, 4, 7)
    for number, (east, north, typical) in enumerate(GROUNDS):
        fortune = 0.6 * oscillation(year + 1.1 * number) + 0.25 * season(year + 0.2 * number)
        monthly += typical * np.exp(fortune) * bell(lon, east + 0.6 * warmth, 1.5) * bell(lat, north, 0.9)
    lasting = ripples(lon, grid.lat, wavelength=11, pattern=1, year=year, period=3).real
    passing = ripples(lon, grid.lat, wavelength=4.5, pattern=2, year=year, period=0.35).real
    monthly *= 1 + np.tanh(0.45 * lasting + 0.55 * passing)
    return np.maximum(monthly - 0.002, 0) / MONTH  # boats do not visit the poorest water at all
