"""Checks of a study against its fields. They come before any long work."""

from itertools import islice

import numpy as np

from ibmtag.common import limits
from ibmtag.common.errors import InputError, warn
from ibmtag.estimators.spatial.names import ELSEWHERE
from ibmtag.fields import Fields
from ibmtag.fields.catalog import DIFFUSIVITIES
from ibmtag.simulation.planning.plan import Plan
from ibmtag.simulation.planning.seeding import cells_touching, site_distribution
from ibmtag.study import Study


def check_spatial(plan: Plan, fields: Fields) -> None:
    if plan.study.analysis.spatial_models:
        _check_models(plan.study, fields)
    if plan.study.analysis.spatial.records and plan.detail:
        _check_records(plan)


def _check_records(plan: Plan) -> None:
    key, tags = f"{plan.study.source}: analysis.spatial.records", np.rint(plan.sources.tags).sum()
    if not tags:
        raise InputError(f"{key}: no site releases a whole tag. Add [[sites]], or leave out records.")
    limits.require_within(tags, limits.TABLE_ROWS, f"{key}: tags", "Release fewer, or leave out records.")


def _check_models(study: Study, fields: Fields) -> None:
    lon, lat = (axis[~fields.land] for axis in np.meshgrid(fields.grid.lon, fields.grid.lat))
    covered = np.any([region.contains(lon, lat) for region in study.regions], axis=0)
    names = [region.name for region in study.regions] + [ELSEWHERE] * (not covered.all())
    for model in study.analysis.spatial_models:
        try:
            model.require_suits(study.time, names if study.regions else [])
        except InputError as error:
            raise InputError(f"{study.source}: analysis.models: {error}") from None


FEWEST_IN_REGION = 100
MOST_CHUNKS = 500_000


def check_sites(study: Study, fields: Fields) -> None:
    grid = fields.grid
    for number, site in enumerate(study.sites, 1):
        where = f"{study.source}: sites[{number}] '{site.name}' at lon {site.lon:g}, lat {site.lat:g}"
        x, y = grid.to_cells(site.lon, site.lat)
        if not (x < grid.nx and 0 <= y < grid.ny):
            raise InputError(f"{where} is off the grid ({grid.bounds_text}). Correct lon and lat, or use wider fields.")
        if site_distribution(site, grid, fields.land) is None:
            raise InputError(f"{where} is on land in these fields. Move it to sea, or raise its size.")
        if fields.land[int(y), int(x)]:
            warn(f"site '{site.name}' is centred on land in these fields; fish are released in the sea of its box.")


def check_regions(plan: Plan, fields: Fields) -> None:
    study, grid = plan.study, fields.grid
    named = {"region": study.region, **{f"regions[{n}]": region for n, region in enumerate(study.regions, 1)}}
    touching = {}
    for key, region in named.items():
        try:
            touching[key] = cells_touching(region, grid)
        except InputError as error:
            raise InputError(f"{study.source}: {key}: {error}") from None
        if not (touching[key] & ~fields.land).any():
            raise InputError(
                f"{study.source}: {key} holds no sea of the grid ({grid.bounds_text}). "
                "Give corners as [lon, lat] on it."
            )
    covered = min(study.region.geometry.area / (touching["region"].sum() * grid.dlon * grid.dlat), 1)  # of those cells
    fewest = float(study.particles.unmarked)
    for cohort in plan.releases.cohort.unique():
        fish = fields.density_at(plan.release(cohort), plan.release(cohort)) * grid.areas
        inside = fish[touching["region"]].sum()
        if not inside > 0:
            raise InputError(
                f"{study.source}: fields.density has no fish in the region at release {cohort + 1}. "
                "Check the density, or move the region."
            )
        fewest = min(fewest, study.particles.unmarked * covered * inside / fish.sum())
    if fewest < 1:
        raise InputError(
            f"{study.source}: region: holds so few of the fish that no unmarked particle is expected to start in it. "
            "Widen it, or raise particles.unmarked."
        )
    if fewest < FEWEST_IN_REGION:
        warn(f"only about {fewest:.0f} unmarked particles start in the region. Raise particles.unmarked.")


def check_fishing(study: Study, fields: Fields) -> None:
    if not any(hazard.kind == "fishing" for hazard in fields.hazards):
        raise InputError(
            f"{study.source}: nothing catches fish, so no tag returns. Add [[fleets]] or [fields.fishing_mortality]."
        )


def check_size(plan: Plan) -> None:
    limits.require_within(
        plan.tally_bytes,
        limits.TALLY_BYTES,
        f"{plan.study.source}: bytes of tallies",
        "Use fewer releases, periods, parts or sites, or fields over a smaller area.",
    )


def check_chunks(plan: Plan) -> None:
    if next(islice(plan.chunks(), MOST_CHUNKS, None), None):
        raise InputError(
            f"{plan.study.source}: particles: they make more chunks than the limit of {MOST_CHUNKS:,}. "
            "Raise particles.chunk, or use fewer particles."
        )


def warn_if_biology_is_missing(study: Study, fields: Fields, typical_diffusivity: float) -> None:
    """A value of 0 that is written down is taken as meant, and a user's own behaviour may supply either."""
    if study.behaviour.model_fields_set:
        return
    if not any(hazard.kind == "natural" for hazard in fields.hazards):
        warn('These fish never die naturally. Give a rate under [fields], as in natural_mortality = "0.2/year".')
    if not typical_diffusivity and not fields.read_names & set(DIFFUSIVITIES):
        warn('These fish never swim at random. Give a value under [fields], as in diffusivity = "1000 m^2/s".')
