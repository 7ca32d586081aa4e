"""A programme's releases, put on a study's grid and into its periods."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common.dates import MONTH, date_text, to_seconds
from ibmtag.common.errors import InputError, suggest, warn
from ibmtag.common.grid import RegularGrid
from ibmtag.fields import Fields
from ibmtag.regions import Region
from ibmtag.simulation.planning.seeding import ReleaseDistribution, area_distribution, site_distribution
from ibmtag.study import Study
from ibmtag.study.programme import Programme

LONGEST = 0.99  # of the greatest length, which a fish on a growth curve never quite reaches
OFFSHORE = 0.01  # of a cell: how far from the coast a point is put when it moves to sea
NAMED_IN_MESSAGES = 5


def place_programme(study: Study, fields: Fields) -> Programme:
    """Read the study's programme, and keep the releases that can be simulated.

    A release on land moves to the nearest sea within a cell. The others that cannot be simulated, and their
    recaptures, are counted in `left_out`. The releases gain `cohort`, their period counted from 0, and `age` in months.
    Their `area` is the name of one of the study's regions wherever they have no position.
    """
    where = f"{study.source}: programme"
    if study.programme is None:
        raise InputError(f'{where} is missing. Add [programme] with releases = "releases.csv".')
    programme = study.programme.read()
    releases = programme.releases.reset_index(drop=True)
    seconds = to_seconds(releases["time"].to_numpy())
    releases["cohort"] = np.searchsorted(study.time.edges[:: study.time.parts], seconds, side="right") - 1
    releases["area"] = _area_names(releases, study, where)
    causes = _causes(releases, study, fields)
    moved = _move_to_sea(releases, causes, fields)
    kept = causes == ""
    if not kept.any():
        raise InputError(
            f"{where}: no release can be simulated ({_by_cause(causes)}). The grid covers {fields.grid.bounds_text}, "
            f"and the periods start on {date_text(study.time.edges[0])}. Check the table, [time] and the fields."
        )
    if moved.any():
        warn(f"programme: moved from a land cell to the nearest sea: {_listed(releases['release'][moved])}.")
    if not kept.all():
        warn(f"programme: {(~kept).sum():,} of {kept.size:,} releases are left out: {_by_cause(causes)}.")

    programme = replace(programme, releases=releases.assign(cause=causes))
    for cause in pd.unique(causes[~kept]):
        programme = programme.without_releases(programme.releases["cause"] == cause, cause)
    releases = programme.releases.drop(columns="cause")
    return replace(programme, releases=releases.assign(age=_ages(releases, fields)))


def release_distribution(row: Any, fields: Fields, study: Study) -> ReleaseDistribution:
    """Where the fish of a row of placed releases start: evenly in the sea of its box, or by density in its area."""
    if np.isnan(row.lon):
        time = row.time if isinstance(row.time, float) else to_seconds(row.time)
        distribution = area_distribution(_areas(study)[row.area], density_for(fields, time, row.age), fields.grid)
        if distribution is None:
            raise InputError(
                f"{study.source}: programme: fields.density has no fish in '{row.area}' on {date_text(time)}, "
                "when some are released there. Check the density, or give the release a position."
            )
        return distribution
    distribution = site_distribution(row, fields.grid, fields.land)
    assert distribution, "releases are put at sea before the simulation"
    return distribution


def density_for(fields: Fields, time: float, age: float) -> NDArray[np.float64]:
    """The density of fish of one age, in months."""
    return fields.density_at(time, time - (age - fields.release_age) * MONTH)


def _areas(study: Study) -> dict[str, Region]:
    return {region.name: region for region in (study.region, *study.regions)}


def _area_names(releases: pd.DataFrame, study: Study, where: str) -> pd.Series:
    """Assessment files number their regions, so a number that is no region's name counts through `regions`."""
    written, areas = releases["area"].fillna("").astype(str), _areas(study)
    by_name = {name.casefold(): name for name in areas} | {name: name for name in areas}
    by_number = {str(number): region.name for number, region in enumerate(study.regions, 1)}
    if any(name.isdigit() for name in areas):
        by_number = {}
    names, counted = {}, []
    for area in written[releases["lon"].isna()].unique():
        if name := by_name.get(area) or by_name.get(area.casefold()):
            names[area] = name
        elif area in by_number:
            names[area] = by_number[area]
            counted.append(f"{area} is '{names[area]}'")
        else:
            raise InputError(
                f"{where}: fish are released in the area {area!r:.60}, which is not one of the study's [[regions]]. "
                f"{suggest(area, areas)}"
            )
    if counted:
        warn(f"programme: areas are numbered, and were taken in the order of [[regions]]: {', '.join(counted)}.")
    return written.map(lambda area: names.get(area, area))


def _causes(releases: pd.DataFrame, study: Study, fields: Fields) -> NDArray[np.object_]:
    """Why each release cannot be simulated, or an empty text."""
    grid, time, in_area = fields.grid, study.time, releases["lon"].isna().to_numpy()
    x, y = grid.to_cells(releases["lon"], releases["lat"])
    on_grid = (x < grid.nx) & (y >= 0) & (y < grid.ny)
    for name in releases["area"][in_area].unique():
        holds_sea = area_distribution(_areas(study)[name], np.where(fields.land, 0.0, 1.0), grid) is not None
        on_grid[in_area & (releases["area"] == name).to_numpy()] = holds_sea
    cohort = releases["cohort"].to_numpy()
    tests = {
        "a position off the grid": ~on_grid,
        "a date before the first period": cohort < 0,
        "a date after the last period": cohort >= time.periods,
        "a date after the periods of release (time.releases)": cohort >= time.cohorts,
    }
    return np.select(list(tests.values()), list(tests), "").astype(object)


def _move_to_sea(releases: pd.DataFrame, causes: NDArray[np.object_], fields: Fields) -> NDArray[np.bool_]:
    """Change the positions of releases that hold no sea, or else their `causes`. Return which have moved."""
    moved = np.zeros(len(releases), bool)
    lon, lat = (releases[axis].to_numpy(float, copy=True) for axis in ("lon", "lat"))
    ashore = (causes == "") & fields.grid.sample(fields.land, lon, lat, False).astype(bool)
    for row in releases[ashore].itertuples():
        if site_distribution(row, fields.grid, fields.land) is not None:
            continue
        if shift := _shift_to_sea(row, fields.grid, fields.land):
            lon[row.Index] += shift[0]
            lat[row.Index] += shift[1]
            moved[row.Index] = True
        else:
            causes[row.Index] = "a position on land, more than a cell from the sea"
    releases["lon"], releases["lat"] = lon, lat
    return moved


def _shift_to_sea(row: Any, grid: RegularGrid, land: NDArray[np.bool_]) -> tuple[float, float] | None:
    """The shortest move, in degrees east and north, that puts the release's box into a neighbouring cell of sea."""
    x, y = grid.to_cells(row.lon, row.lat)
    column, line = (np.ravel(axis) for axis in np.meshgrid(int(x) + np.arange(-1, 2), int(y) + np.arange(-1, 2)))
    sea = ~grid.sample(land, *grid.to_degrees(column + 0.5, line + 0.5), True).astype(bool)
    if not sea.any():
        return None
    half_x, half_y = np.clip(np.nan_to_num(row.size) / 2 / np.array([grid.dlon, grid.dlat]), OFFSHORE, 0.5)
    east = (np.clip(x, column + half_x, column + 1 - half_x) - x)[sea] * grid.dlon
    north = (np.clip(y, line + half_y, line + 1 - half_y) - y)[sea] * grid.dlat
    nearest = np.hypot(east * np.cos(np.radians(row.lat)), north).round(9).argmin()
    return float(east[nearest]), float(north[nearest])


def _ages(releases: pd.DataFrame, fields: Fields) -> NDArray[np.float64]:
    """From the lengths, where there are any. Without a growth curve, nothing in the study depends on length."""
    ages = np.full(len(releases), fields.release_age)
    lengths = releases["length_cm"].to_numpy(float)
    known = ~np.isnan(lengths)
    if not known.any():
        return ages
    if not fields.has_growth:
        warn("programme: the lengths at release are not used, since the study has no growth. Add [species.growth].")
        return ages
    shortest, longest = fields.length_at_age(0), LONGEST * fields.length_at_age(1e4)
    if (beyond := (lengths < shortest) | (lengths > longest)).any():
        warn(
            f"programme: the growth curve gives ages for {shortest:.4g} to {longest:.4g} cm. The nearer of those "
            f"lengths is taken for {_listed(releases['release'][beyond])}."
        )
    distinct, which = np.unique(np.clip(lengths[known], shortest, longest), return_inverse=True)
    ages[known] = np.maximum([fields.age_at_length(length) for length in distinct], 0)[which]
    return ages


def _by_cause(causes: NDArray[np.object_]) -> str:
    return "; ".join(
        f"{count:,} with {cause}" for cause, count in pd.Series(causes[causes != ""]).value_counts().items()
    )


def _listed(names: pd.Series) -> str:
    shown = ", ".join(f"{str(name)!r:.40}" for name in names[:NAMED_IN_MESSAGES])
    more = f" and {len(names) - NAMED_IN_MESSAGES:,} more" * (len(names) > NAMED_IN_MESSAGES)
    return f"release{'s' * (len(names) > 1)} {shown}{more}"
