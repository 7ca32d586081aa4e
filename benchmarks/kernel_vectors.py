"""Count vector and scalar arithmetic in the code generated for each pass. Exits with 1 if a pass is not vectorised.

Set NUMBA_CPU_NAME and NUMBA_CPU_FEATURES to see the code for an older CPU.
"""

import argparse
import os
import re
import sys
import tempfile

ARITHMETIC = re.compile(r"= f(?:add|sub|mul|div) (?:<(\d+) x )?(?:float|double)")


def main() -> bool:
    from kernel_workload import make_ocean, make_starts, time_track

    from ibmtag.engine import accumulator, coast, grid_mapping, mortality, movement, random_numbers

    ocean = make_ocean("open")
    time_track(ocean, make_starts(ocean))
    passes = [
        *(
            grid_mapping.find_cells,
            mortality.add_hazard,
            mortality.expose,
            mortality.update_fates,
            accumulator.accumulate,
        ),
        *(
            random_numbers.draw_normals,
            movement.aim_at_particles,
            movement.fetch_corners,
            movement.diffuse,
            movement.advect,
        ),
        coast.propose,
    ]
    print(f"{'pass':18}{'vector':>7}{'scalar':>7}{'lanes':>6}  widest register")
    vectorised = True
    for function in passes:
        signature = function.signatures[0]
        lanes = [int(width or 1) for width in ARITHMETIC.findall(function.inspect_llvm(signature))]
        registers = re.findall(r"[xyz]mm|(?<=\.)(?:4s|2d)\b", function.inspect_asm(signature))
        scalar = lanes.count(1)
        print(
            f"{function.__name__:18}{len(lanes) - scalar:7}{scalar:7}{max(lanes):6}  {max(registers, default='none')}"
        )
        vectorised &= max(lanes) > 1
    return vectorised


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:  # cached code cannot be inspected
        sys.exit(0 if main() else "A pass is not vectorised.")
