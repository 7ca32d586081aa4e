"""Which years a study's data cover, and what stands for the ocean in each."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ibmtag.common.dates import add_months, to_datetime64
from ibmtag.common.errors import InputError, withheld_warnings
from ibmtag.fields import Fields
from ibmtag.fields.other_fishing import OtherFishing, ShiftedHazard, changes_with_years, fishing_of
from ibmtag.study import Study
from ibmtag.study.design import MOST_YEARS, years_text

ENOUGH_TO_START = 8  # years


class YearOfFishing(NamedTuple):
    """The study under the fishing of the `year` in which it would start, and in the ocean of the year `ocean`."""

    year: int
    ocean: int
    study: Study
    fields: Fields


def own_year(study: Study) -> int:
    return study.time.start.year


def fishing_dates(study: Study, year: int) -> tuple[float, float]:
    """The start and end of the study, had it started in that year."""
    start, end = (add_months(edge, 12 * (year - own_year(study))) for edge in study.time.edges[[0, -1]])
    return start, end


def open_years(study: Study, fields: Fields) -> list[YearOfFishing]:
    """Those of `design.years`. The ocean moves to a year if it has data of its own for the whole study then."""
    where, found = f"{study.source}: design.years", []
    changing = changes_with_years(fields)
    for year in study.design.years:
        if not _fished(study, fields, year):
            covered = [other for other in _nearby(study) if _fished(study, fields, other)]
            raise InputError(
                f"{where}: the fishing data do not cover a study that starts in {year}, or hold no fishing then. "
                f"They cover studies that start in {years_text(covered) or 'no year near the study'}. "
                "List only those, or give more data."
            )
        later = year - own_year(study)
        moved = study.changed(time={"start": str(to_datetime64(fishing_dates(study, year)[0]))}) if later else study
        if not later or (changing.ocean and _ocean_covers(moved, fields)):
            found.append(YearOfFishing(year, year, moved, fields))
        elif changing.fishing:
            fishing = [ShiftedHazard(hazard, later) for hazard in fishing_of(fields)]
            found.append(YearOfFishing(year, own_year(study), study, OtherFishing(fields, fishing)))
        else:
            raise InputError(
                f"{where}: {year} would only repeat {own_year(study)}, since the fishing is the same every year and "
                "the ocean has no data of its own for it. Give effort by date, or leave out the years."
            )
    return found


def years_table(study: Study, fields: Fields, listed: list[YearOfFishing]) -> pd.DataFrame:
    """The listed years, and the others nearby that the fishing covers. `ocean` is missing for the others."""
    oceans = {each.year: each.ocean for each in listed}
    others = _nearby(study) if changes_with_years(fields).fishing else []
    years = sorted({*oceans, *(year for year in others if _fished(study, fields, year))})
    return pd.DataFrame(
        {
            "year": np.array(years, np.int64),
            "listed": np.isin(years, list(oceans)),
            "ocean": np.array([oceans.get(year, np.nan) for year in years], float),
        }
    )


def which_ocean(years: pd.DataFrame) -> str:
    """A sentence from the `years_table`, or nothing if no year is listed."""
    listed = years[years.listed]
    moved, kept = listed[listed.ocean == listed.year], listed[listed.ocean != listed.year]
    own = f"its own ocean in {years_text(moved.year)}" * bool(len(moved))
    if kept.empty:
        return "Each year has its own fishing and its own ocean." * bool(len(listed))
    return (
        f"Each year has its own fishing{', and ' * bool(own)}{own}. The fields have no data of their own for "
        f"{years_text(kept.year)}, so the study's ocean of {kept.ocean.iloc[0]:.0f} is kept there."
    )


def years_to_try(years: pd.DataFrame, own: int) -> list[int]:
    """The listed years of the `years_table` and the nearest others, twice as many in all; or none, if none is new."""
    listed = years.year[years.listed].tolist()
    distance = (years.year[~years.listed] - np.mean(listed or [own])).abs().sort_values(kind="stable")
    wanted = min(max(2 * len(listed), ENOUGH_TO_START), MOST_YEARS) - len(listed)
    wider = sorted(listed + years.year[distance.index[:wanted]].tolist())
    return wider if len(wider) > max(len(listed), 1) else []


def _nearby(study: Study) -> list[int]:
    year = own_year(study)
    return list(range(max(year - MOST_YEARS, 1), min(year + MOST_YEARS, 9000) + 1))


def _fished(study: Study, fields: Fields, year: int) -> bool:
    """Whether the data of every fleet cover that year's study, and some fleet fishes in it."""
    try:
        edges = np.linspace(*fishing_dates(study, year), study.time.periods + 1)
        blends = [(hazard, hazard.blend(edges, edges[0])) for hazard in fishing_of(fields)]
        return any(hazard.frame(key).any() for hazard, blend in blends for pair in blend.keys for key in pair)
    except InputError:
        return False


def _ocean_covers(study: Study, fields: Fields) -> bool:
    try:
        with withheld_warnings():
            fields.require_cover(study.time.edges[0], study.time.edges[-1], study.time.release_times)
    except InputError:
        return False
    return True
