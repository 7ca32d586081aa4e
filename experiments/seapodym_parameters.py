"""ibmtag against SEAPODYM 4.1, both given the same parameter files and forcing.

FOLDER holds CASE.xml for each case below, the forcing that they name, and SEAPODYM's output in reference/CASE/.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import ibmtag
from ibmtag.common.dates import DAY
from ibmtag.common.units import NAUTICAL_MILE
from ibmtag.fields.reading.dym import raw_frame, read_header

CLASSES = {"class5": 5, "class9": 9, "class36": 36, "coast9": 9, "fast36": 36, "plateau20": 20}
SPEED = NAUTICAL_MILE / (30 * DAY)  # SEAPODYM writes nautical miles per step
START = "2000-01-01"


def open_case(folder: Path, case: str, age_class: int, **changes: object) -> ibmtag.Fields:
    changes = {"sigma_convention": "day", **changes}
    return ibmtag.open_fields(folder / f"{case}.xml", species={"release_age_months": age_class}, seapodym=changes)


def stored(path: Path) -> np.ndarray:
    header = read_header(path)
    return np.array([raw_frame(path, header, n)[::-1] for n in range(len(header.years))], float)


def field_errors(folder: Path, case: str) -> dict[str, float]:
    """The greatest difference at sea in twelve months, as a share of the field's greatest value."""
    fields = open_case(folder, case, CLASSES[case])
    months = [fields.snapshot(f"2000-{month:02}-15") for month in range(1, 13)]
    # SEAPODYM's grid is flat, with its y axis to the south. Its file of diffusivity is for that axis.
    flat = np.cos(np.radians(fields.grid.lat + fields.grid.dlat / 2))[:, None]
    ours = {
        "Ha_oldest": [one.habitat for one in months],
        "Vtot_x": [(one.u + one.taxis_u) / flat / SPEED for one in months],
        "Vtot_y": [-(one.v + one.taxis_v) / SPEED for one in months],
        "diffusion": [one.diffusivity_y / (SPEED * NAUTICAL_MILE) for one in months],
    }
    errors = {}
    for name, maps in ours.items():
        theirs = stored(folder / "reference" / case / f"skj_{name}.dym")
        errors[name] = np.abs(np.array(maps) - theirs)[:, ~fields.land].max() / np.abs(theirs).max()
    return errors


def after_a_year(folder: Path, case: str, age_class: int, particles: int = 200_000) -> tuple[float, float]:
    """Our survivors over SEAPODYM's, and the overlap of the two maps once each sums to 1.

    Class 5 starts everywhere, and class 9 in one cell. SEAPODYM's grid is flat, so its cells all weigh the same.
    """
    fields, rng = open_case(folder, case, age_class), np.random.default_rng(1)
    grid, first = fields.grid, stored(folder / "input/init/skj_cohorts.dym")[age_class] * ~fields.land
    row, column = np.divmod(rng.choice(first.size, particles, p=first.ravel() / first.sum()), grid.nx)
    lon, lat = grid.to_degrees(column + rng.random(particles), row + rng.random(particles))
    end = ibmtag.track(fields, lon, lat, START, "12 months", every="12 months").isel(obs=-1)
    x, y = grid.to_cells(end.lon, end.lat)
    ours = np.histogram2d(y, x, grid.shape, [(0, grid.ny), (0, grid.nx)], weights=end.survival.values)[0] / particles
    # The files count classes from 1, and the fish have by then moved up twelve times.
    theirs = stored(folder / "reference" / case / f"skj_age{age_class + 13}.dym")[11] / first.sum()
    return ours.sum() / theirs.sum(), np.minimum(ours / ours.sum(), theirs / theirs.sum()).sum()


def preset_departures(folder: Path, age_class: int) -> dict[str, float]:
    """The skipjack preset over SEAPODYM, given SEAPODYM's habitat and the current of its top layer."""
    fields, dates = open_case(folder, "class36", age_class), [f"2000-{month:02}-15" for month in range(1, 13)]
    theirs = xr.concat([fields.snapshot(date) for date in dates], "time")
    data = theirs[["habitat"]].assign({name: (theirs.u.dims, fields[f"{name}_layer0"].values) for name in "uv"})
    data.u.attrs = data.v.attrs = {"units": "m/s"}
    preset = ibmtag.open_fields(
        data, species={"preset": "skipjack", "release_length_cm": fields.length_at_age(age_class)}
    )
    ours = xr.concat([preset.snapshot(date) for date in dates], "time")
    return {
        "length": fields.length_at_age(age_class),
        "root mean square current": float(np.sqrt((ours.u**2 + ours.v**2).mean() / (theirs.u**2 + theirs.v**2).mean())),
        "median diffusivity": float((ours.diffusivity_y / theirs.diffusivity_y).median()),
    }


def preset_survivors(folder: Path, age_class: int = 9) -> float:
    """After a year without fishing, over SEAPODYM's. The preset's mortality is the same everywhere."""
    still = open_case(folder, "cohort", age_class).snapshot(START).habitat.drop_vars("time")
    preset = ibmtag.open_fields(still, species={"preset": "skipjack", "release_age_months": age_class})
    ours = ibmtag.track(preset, [200], [0], START, "12 months").survival[0, -1]
    first = stored(folder / "input/init/skj_cohorts.dym")[age_class].sum()
    return float(ours * first / stored(folder / f"reference/cohort/skj_age{age_class + 13}.dym")[11].sum())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    data = parser.parse_args().folder
    warnings.filterwarnings("ignore", ".*edge")
    for name in CLASSES:
        print(name, *(f"{field} {error:.1e}" for field, error in field_errors(data, name).items()))
    for name in "cohort", "fished":
        for own in 5, 9:
            print("{}, class {}: survivors {:.4f}, overlap {:.3f}".format(name, own, *after_a_year(data, name, own)))
    for own in 9, 20:
        print("preset:", *(f"{name} {value:.2f}" for name, value in preset_departures(data, own).items()))
    print(f"preset: survivors {preset_survivors(data):.3f}")
