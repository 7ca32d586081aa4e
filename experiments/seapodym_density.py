"""Particles against SEAPODYM's own solution of the density equation, for a skipjack cohort with no mortality.

FOLDER holds the files skj_cohort_{advection_x,advection_y,diffusion,density}_20080115-20100715.nc of the Pacific
Community's OFP-Ikamoana repository.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import tomli_w

import ibmtag

PARTICLES = 300_000
START = "2008-01-15"


def open_cohort(folder: Path) -> ibmtag.Fields:
    def field(name: str, units: str, scale: float = 1) -> dict:
        path = folder.resolve() / f"skj_cohort_{name}_20080115-20100715.nc"
        time = {"dimension": "mean_age", "start": START, "every": "1 month"}
        return {"path": str(path), "units": units, "scale": scale, "time": time}

    fields = {
        "u": field("advection_x", "nmi/month"),
        "v": field("advection_y", "nmi/month", -1),  # stored positive southward
        "diffusivity": field("diffusion", "nmi^2/month"),
        "density": field("density", "1/km^2"),
    }
    with tempfile.TemporaryDirectory() as scratch:
        recipe = Path(scratch, "cohort.toml")
        recipe.write_text(tomli_w.dumps({"fields": fields}), "utf-8")
        return ibmtag.open_fields(recipe)


def agreement(folder: Path, seed: int = 1) -> dict[int, tuple[float, float]]:
    """By month: the correlation of the two maps of density over the sea, and their overlap once normalised."""
    fields = open_cohort(folder)
    grid, sea, rng = fields.grid, ~fields.land, np.random.default_rng(seed)
    solution = np.nan_to_num(fields.density.values) * sea
    fish = (solution[0] * grid.areas).ravel()
    row, column = np.divmod(rng.choice(fish.size, PARTICLES, p=fish / fish.sum()), grid.nx)
    lon, lat = grid.to_degrees(column + rng.random(PARTICLES), row + rng.random(PARTICLES))
    tracks = ibmtag.track(fields, lon, lat, START, "12 months", every="6 months", seed=seed)

    scores = {}
    for obs, month in ((1, 6), (2, 12)):
        x, y = grid.to_cells(tracks.lon[:, obs], tracks.lat[:, obs])
        counts = np.histogram2d(y, x, grid.shape, [(0, grid.ny), (0, grid.nx)])[0]
        maps = np.array([(counts / grid.areas)[sea], solution[month][sea]])
        maps /= maps.sum(axis=1, keepdims=True)
        scores[month] = np.corrcoef(maps)[0, 1], maps.min(axis=0).sum()
    return scores


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    for month, (correlation, overlap) in agreement(parser.parse_args().folder).items():
        print(f"month {month}: correlation {correlation:.3f}, overlap {overlap:.3f}")
