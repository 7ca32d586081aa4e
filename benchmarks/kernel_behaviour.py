"""The speed of `ibmtag.track` with per-fish behaviours, as a share of its speed without, in turns on one thread."""

import argparse
from typing import Any

import numpy as np
from kernel_workload import make_ocean, make_starts, time_track

import ibmtag
from ibmtag import behaviours
from ibmtag.fields.fish.per_fish import per_fish

ROUNDS = 9


@per_fish(state={"east": 0, "north": 0})
def persistent_walk(fish: Any) -> None:
    fish.east = 0.8 * fish.east + 0.06 * fish.normal()
    fish.north = 0.8 * fish.north + 0.06 * fish.normal()
    fish.swim_u, fish.swim_v = fish.east, fish.north


def main() -> None:
    ocean = make_ocean("open")
    ocean["objects"] = 1e-3 * np.sin(ocean.lon / 3) ** 2 * np.cos(ocean.lat / 3) ** 2
    starts, plain = make_starts(ocean), ibmtag.open_fields(ocean)
    for behaviour in persistent_walk, *(getattr(behaviours, name) for name in behaviours.__all__):
        steered, shares = ibmtag.open_fields(ocean, behaviour=behaviour), []
        for _ in range(ROUNDS):
            # The first call with other fields packs their frames again.
            without, with_it = ([time_track(fields, starts) for _ in range(2)][-1] for fields in (plain, steered))
            shares.append(with_it.rate / without.rate)
        print(f"{behaviour.name:24}{np.median(shares):5.2f} of the speed without it, median of {ROUNDS} rounds")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()
