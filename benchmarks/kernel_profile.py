"""Where a step's time goes, and the floor that its loads and arithmetic set on this processor.

Each pass is timed alone, over and over on one block, so that its data stay in the nearest cache. The floor counts the
vector operations in the generated code of the passes, and sets them against the processor's measured rate of additions
and multiplications. What the whole kernel takes beyond the passes is waiting for memory, and coasts.
"""

import argparse
import os
import re
import tempfile
import time
from typing import Any

import numpy as np

REPEATS = 20_000
OPERATION = re.compile(r"^\s+v(?!mov|broadcast|pbroadcast|zero)\w+\s.*%[xyz]mm", re.M)
LOAD = re.compile(r"^\s+v\w+\s+(?:\$\w+, )?[-\w]*\(", re.M)


def main() -> None:
    import numba
    from kernel_workload import PARTICLES, STEPS, make_ocean, make_starts, median, time_track

    import ibmtag
    from ibmtag.engine import coast, lanes, mortality, movement, particles, random_numbers, state

    ocean, calls, inside = make_ocean("open"), [], []
    fields, starts, kernel = ibmtag.open_fields(ocean), make_starts(ocean), particles.run_window

    def timed(*arguments: Any) -> None:
        calls[:] = [arguments]
        began = time.perf_counter()
        kernel(*arguments)
        inside.append(time.perf_counter() - began)

    particles.run_window = timed
    time_track(fields, starts)
    inside.clear()
    whole = median([time_track(fields, starts) for _ in range(9)]).seconds / (PARTICLES * STEPS) * 1e9
    in_kernel = sum(inside) / 9 / (PARTICLES * STEPS) * 1e9
    scratch, fish, order, key, (grid, shore), (steps, instants, layers, mixes), *_ = calls[-1]
    block, day, untraced = scratch[0], np.float32(86400), np.empty((0, 64), np.float32)
    load = state.load
    numba.njit(lambda *given: load(*given))(block, fish, order[:64])

    def nanoseconds(function: Any, *arguments: Any) -> float:
        @numba.njit
        def repeat(given: Any) -> None:
            for _ in range(REPEATS):
                function(*given)

        times = []
        for _ in range(6):
            began = time.perf_counter()
            repeat(arguments)
            times.append(time.perf_counter() - began)
        return min(times) / REPEATS / 64 * 1e9

    @numba.njit
    def four_chains(row: Any) -> None:
        """Four independent chains of 64 lanes, each of 200 operations."""
        a = lanes.read(row)
        b, c, d = a + 1, a + 2, a + 3
        for _ in range(100):
            a, b, c, d = a * 0.75 + 1, b * 0.75 + 1, c * 0.75 + 1, d * 0.75 + 1
        lanes.write(row, a + b + c + d)

    @numba.njit
    def one_chain(row: Any) -> None:
        """For processors whose registers cannot hold four."""
        a = lanes.read(row)
        for _ in range(100):
            a = a * 0.75 + 1
        lanes.write(row, a)

    passes = {
        "velocity, four stages": (movement.advect, block, grid, instants[1:4], day, False),
        "hazards": (mortality.find_hazards, block, grid, layers, mixes[0], untraced),
        "random walk": (movement.diffuse, block, grid, instants[1], day, False),
        "random numbers": (random_numbers.draw_normals, block, key, np.uint32(0)),
        "fates": (mortality.update_fates, block, steps[0]),
        "first point": (movement.aim_at_particles, block, grid),
        "move, far from land": (coast.move, block, grid, shore),
    }
    print("nanoseconds for each particle-step")
    total = 0.0
    for name, call in passes.items():
        block["dx"] = block["dy"] = 0
        block["alive"] = 1e300  # so that it never becomes denormal
        total += (taken := nanoseconds(*call))
        print(f"  {name:36}{taken:6.2f}")
    print(f"  {'waiting for memory, and coasts':36}{in_kernel - total:6.2f}")
    print(f"  {'outside the kernel':36}{whole - in_kernel:6.2f}\n  {'the whole call':36}{whole:6.2f}")

    def count(pattern: re.Pattern, function: Any) -> int:
        text = function.inspect_asm(function.signatures[0])
        return len(pattern.findall(text[: text.index(".Lfunc_end0")]))

    # How often a step runs the code of each: stages and hazards are loops, and some branches are not taken.
    runs = {movement.advect: 3.8, mortality.find_hazards: 2, movement.diffuse: 0.55, coast.move: 0.5}
    functions = [call[0] for call in passes.values()]
    operations, loads = (
        sum(runs.get(one, 1) * count(kind, one) for one in functions) / 64 for kind in (OPERATION, LOAD)
    )
    chains, vectors = (four_chains, 4 * 4) if lanes.GROUP == 64 else (one_chain, 8)  # AVX-512, or else 256 bits
    each = nanoseconds(chains, np.ones(64, np.float32)) * 64 / (200 * vectors)
    print(f"about {operations:.0f} vector operations and {loads:.0f} vector loads for each particle-step")
    print(f"at {each:.3f} ns each, and twice that for a load: {operations * each:.1f} and {2 * loads * each:.1f} ns")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:  # cached code cannot be inspected
        main()
