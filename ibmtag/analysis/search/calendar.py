"""In which of a study's cohorts a design may release, and how those fall into months and seasons."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.dates import to_datetime64
from ibmtag.common.errors import InputError
from ibmtag.study import Study

Cohorts = NDArray[np.bool_]

ALWAYS = np.ones(1, bool)  # it broadcasts, since scenarios may differ in their number of cohorts


class ReleaseCalendar:
    """`releasing` marks the cohorts in which the study releases. A cohort belongs to the month of its first day."""

    def __init__(self, study: Study, releasing: Cohorts) -> None:
        self.releasing, settings, where = releasing, study.design, f"{study.source}: design"
        self.months = to_datetime64(study.time.release_times).astype("datetime64[M]").astype(int) % 12 + 1
        usable = releasing & ~np.isin(self.months, settings.closed_months)
        if not usable.any():
            raise InputError(f"{where}.closed_months: closes every month in which the study releases. List fewer.")
        open_months = np.unique(self.months[usable])
        sets = combinations(open_months, min(settings.months or 12, len(open_months)))
        self.choices = np.array([usable & np.isin(self.months, months) for months in sets])  # (choice, cohort)
        self.limited = len(self.choices) > 1
        if isinstance(settings.seasons, int):
            season = (self.months - self.months[0]) % 12 // (12 // settings.seasons)
        else:
            numbers = {month: number for number, months in enumerate(settings.seasons) for month in months}
            for month in sorted(set(open_months) - set(numbers)):
                raise InputError(f"{where}.seasons: month {month} is in no season. Add it to one, or to closed_months.")
            season = np.array([numbers.get(month, -1) for month in self.months])
        self.seasons: list[Cohorts] = [usable & (season == number) for number in dict.fromkeys(season[usable])]
        self.searched = self.limited or len(self.seasons) > 1  # whether there is anything to choose
        self.open: Cohorts = usable if self.searched or (usable != releasing).any() else ALWAYS
