"""The speed of `ibmtag.track` on one thread and on more, and the time of its first compilation."""

import argparse
import os
import tempfile

ROUNDS = 15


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
        rounds = [[time_track(fields, starts, threads) for threads in counts] for _ in range(ROUNDS)]
        rates = [median(list(timings)).rate for timings in zip(*rounds, strict=True)]
        print(f"{case}: million particle-steps/s, median of {ROUNDS}")
        for threads, rate in zip(counts, rates, strict=True):
            print(f"  {threads} thread(s): {rate:6.1f}  ({rate / rates[0]:.2f} times one)")
        print(f"  1 thread, on fields not yet read: {unread.rate:.1f}")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:  # before numba is imported
        main()
