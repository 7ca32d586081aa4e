"""`ibmtag.track` against Parcels 3.1.4 with JIT kernels on one core, in turns, with the same physics.

Needs the `benchmark` extra and a C compiler. Exits with 1 if mean survival or capture differ by more than 0.5%.
"""

import argparse
import math
import sys
import time
from typing import Any

import numpy as np
import parcels
import xarray as xr
from kernel_workload import CASES, STEPS, Timing, make_ocean, make_starts, median, time_track
from parcels import ParcelsRandom

import ibmtag

DAY = 86400.0
TOLERANCE = 0.005


def swim(particle: Any, fieldset: Any, time: Any) -> None:
    """Parcels turns this into C. To spare it work, slopes are one-sided and a step that ends on land is rejected."""
    x, y, dt, middle = particle.lon, particle.lat, particle.dt, time + particle.dt / 2
    fishing = fieldset.F[middle, 0, y, x]
    total = fishing + fieldset.M[middle, 0, y, x]
    lost = particle.survival * (1 - math.exp(-total * dt / 86400))
    particle.capture += lost * fishing / total
    particle.survival -= lost

    u1, v1 = fieldset.UV[time, 0, y, x]
    u2, v2 = fieldset.UV[middle, 0, y + v1 * dt / 2, x + u1 * dt / 2]
    u3, v3 = fieldset.UV[middle, 0, y + v2 * dt / 2, x + u2 * dt / 2]
    u4, v4 = fieldset.UV[time + dt, 0, y + v3 * dt, x + u3 * dt]

    per_metre_y = 1 / 111194.9
    per_metre_x = per_metre_y / math.cos(y * math.pi / 180)
    k = fieldset.K[middle, 0, y, x]
    drift_x = (fieldset.K[middle, 0, y, x + 0.01] - k) / 0.01 * per_metre_x
    drift_y = (fieldset.K[middle, 0, y + 0.01, x] - k) / 0.01 * per_metre_y - k * math.tan(y * math.pi / 180) / 6371000
    spread = math.sqrt(2 * k * dt)
    dx = (u1 + 2 * u2 + 2 * u3 + u4) * dt / 6 + (
        drift_x * dt + spread * ParcelsRandom.normalvariate(0, 1)
    ) * per_metre_x
    dy = (v1 + 2 * v2 + 2 * v3 + v4) * dt / 6 + (
        drift_y * dt + spread * ParcelsRandom.normalvariate(0, 1)
    ) * per_metre_y
    if math.fabs(x + dx - 205) > 83 or math.fabs(y + dy - 5) > 43:  # Parcels fails if it samples beyond the grid
        dx = 0
        dy = 0
    if fieldset.land[time, 0, y + dy, x + dx] < 0.5:
        particle_dlon += dx  # noqa: F821, F841
        particle_dlat += dy  # noqa: F821, F841


class Peer:
    """One particle set is used again and again, since Parcels compiles afresh for each new one."""

    def __init__(self, ocean: xr.Dataset, starts: np.ndarray) -> None:
        names = {"U": "u", "V": "v", "K": "diffusivity", "F": "fishing_mortality", "M": "natural_mortality"}
        data = {name: ocean[ours].values.copy() for name, ours in names.items()}
        axes = {"lon": ocean.lon.values, "lat": ocean.lat.values}
        seconds = (ocean.time.values - ocean.time.values[0]) / np.timedelta64(1, "s")
        fields = parcels.FieldSet.from_data(data, {**axes, "time": seconds}, mesh="spherical")
        fields.add_field(parcels.Field("land", ocean.land.values.astype(np.float32), **axes, mesh="spherical"))
        fields.F.interp_method = fields.M.interp_method = fields.land.interp_method = "nearest"
        fish = parcels.JITParticle.add_variables([parcels.Variable(name) for name in ("survival", "capture")])
        self.starts = starts
        self.particles = parcels.ParticleSet(fields, fish, lon=starts[0], lat=starts[1], time=0)
        self.kernel = self.particles.Kernel(swim)
        ParcelsRandom.seed(1)
        self.run(1)

    def run(self, steps: int) -> Timing:
        state = self.particles.particledata.data
        for name, value in (("lon", self.starts[0]), ("lat", self.starts[1]), ("time", 0)):
            state[name][:] = state[f"{name}_nextloop"][:] = value
        state["survival"][:], state["capture"][:] = 1, 0
        began = time.perf_counter()
        self.particles.execute(self.kernel, runtime=steps * DAY, dt=DAY, verbose_progress=False)
        seconds = time.perf_counter() - began
        return Timing(seconds, state["survival"].mean(dtype=float), state["capture"].mean(dtype=float))


def compare(case: str, rounds: int) -> bool:
    ocean = make_ocean(case)
    starts = make_starts(ocean)
    fields, peer = ibmtag.open_fields(ocean), Peer(ocean, starts)
    time_track(fields, starts)
    turns = [(median([time_track(fields, starts) for _ in range(5)]), peer.run(STEPS)) for _ in range(rounds)]
    ours, theirs = (median(list(timings)) for timings in zip(*turns, strict=True))
    print(f"{case}: {ours.rate / theirs.rate:.1f} times Parcels {parcels.__version__}, median of {rounds} rounds")
    for name, timing in (("ibmtag", ours), ("Parcels", theirs)):
        means = f"survival {timing.survival:.5f}, capture {timing.capture:.5f}"
        print(f"  {name:8}{timing.rate:7.2f} million particle-steps/s; {means}")
    return np.allclose(ours[1:], theirs[1:], rtol=TOLERANCE, atol=0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", choices=CASES, help="default: both")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    agreed = [compare(case, options.rounds) for case in ([options.case] if options.case else CASES)]
    sys.exit(0 if all(agreed) else "The two programs disagree.")
