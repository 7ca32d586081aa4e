"""The speed of `ibmtag.track` on one thread and on more, and the time of its first compilation."""

import argparse
import os
import tempfile

import numpy as np

ROUNDS = 31


def quartiles(values: np.ndarray, digits: int) -> str:
    low, middle, high = (f"{value:.{digits}f}" for value in np.percentile(values, [25, 50, 75]))
    return f"{middle} ({low} to {high})"


def main() -> None:
    import numba
    from kernel_workload import CASES, make_ocean, make_starts, median, time_track

    import ibmtag

    counts = [threads for threads in (1, 2, 4, 8, 16, 32, 64) if threads <= numba.get_num_threads()]
    for case in CASES:
        ocean = make_ocean(case)
        fields, starts = ibmtag.open_fields(ocean), make_starts(ocean)
        first = time_track(fields, starts)
        unread = median([time_track(ibmtag.open_fields(ocean), starts) for _ in range(3)])
        if case == CASES[0]:
            print(f"first call, with imports and compilation: {first.seconds:.1f} s")
        rates = np.array([[time_track(fields, starts, threads).rate for threads in counts] for _ in range(ROUNDS)])
        print(f"{case}: million particle-steps/s and gain over one thread, median (quartiles) of {ROUNDS} rounds")
        for threads, rate, gain in zip(counts, rates.T, rates.T / rates[:, 0], strict=True):
            print(f"  {threads} thread(s): {quartiles(rate, 1)}; gain {quartiles(gain, 2)}")
        print(f"  1 thread, on fields not yet read: {unread.rate:.1f}")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:  # before numba is imported
        main()
