"""Checks of spatial models and tag records that wait for the fields, or for `design` to choose the sites."""

import numpy as np

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.fields import Fields
from ibmtag.simulation.planning.plan import Plan
from ibmtag.study import Study
from ibmtag.study.spatial import ELSEWHERE, require_suits


def check_spatial(plan: Plan, fields: Fields) -> None:
    if plan.study.analysis.spatial_models:
        _check_models(plan.study, fields)
    if plan.study.analysis.spatial.records and plan.detail:
        _check_records(plan.study)


def _check_records(study: Study) -> None:
    key, tags = f"{study.source}: analysis.spatial.records", np.rint(study.releases).sum()
    if not tags:
        raise InputError(f"{key}: no site releases a whole tag. Add [[sites]], or leave out records.")
    limits.require_within(tags, limits.TABLE_ROWS, f"{key}: tags", "Release fewer, or leave out records.")


def _check_models(study: Study, fields: Fields) -> None:
    lon, lat = (axis[~fields.land] for axis in np.meshgrid(fields.grid.lon, fields.grid.lat))
    covered = np.any([region.contains(lon, lat) for region in study.regions], axis=0)
    names = [region.name for region in study.regions] + [ELSEWHERE] * (not covered.all())
    for model in study.analysis.spatial_models:
        try:
            require_suits(model, names, study.time)
        except InputError as error:
            raise InputError(f"{study.source}: analysis.models: {error}") from None
