"""Recaptures and rates from a truth that is known, on which to try the fit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ibmtag.estimation.cells import CountCells, zones_of
from ibmtag.estimation.fitting import expect, tag_sample
from ibmtag.estimation.observed import CELL, Observed
from ibmtag.estimation.parameters import fishing
from ibmtag.estimation.region import realise, region_sample, study_density
from ibmtag.estimation.sample import Floats
from ibmtag.estimation.trials import Execution, TrialValues, open_trials
from ibmtag.fields import Fields
from ibmtag.simulation.planning.plan import Plan
from ibmtag.study import Study

TRUTH_STREAM = 4_000_000  # the truth's particles are not the fit's


class TrueTags(NamedTuple):
    expected: Observed  # with expected numbers for counts
    rates: Floats  # the region's, shaped (parameter, period)

    def draw(self, rng: np.random.Generator) -> Observed:
        """One experiment. Each tag comes back at most once."""
        table, released = self.expected.recaptures, self.expected.released
        counts = np.zeros(len(table))
        for row, own in table.groupby("row").indices.items():
            chances = table["count"].to_numpy()[own] / released[row]
            counts[own] = rng.multinomial(round(released[row]), [*chances, 0])[:-1]
        return replace(self.expected, recaptures=table.assign(count=counts)[counts > 0])


def site_releases(study: Study, fields: Fields, sources: tuple[int, ...] | None = None) -> pd.DataFrame:
    """The study's releases of tags, or those of some of its sites and groups, as `Observed` holds them."""
    table = Plan.of(study, fields).releases.query("origin == 'site'")
    table = table if sources is None else table[table["site"].isin(sources)]
    return table.assign(row=table["cohort"], age=table["age"].fillna(fields.release_age)).reset_index(drop=True)


def true_tags(
    truth: Study,
    releases: pd.DataFrame,
    fitted: Study,
    fields: Fields,
    execution: Execution,
    effects: tuple[float, ...] = (),
) -> TrueTags:
    """Simulate `truth`, and count its recaptures in the zones and fleets of the study that will be `fitted`."""
    periods, trial = truth.time.periods, TrialValues(effects=effects)
    cells = CountCells(periods, periods, zones_of(fitted, fields.grid), tuple(each.name for each in fishing(fields)))
    with open_trials(truth, (), execution) as trials:
        ocean = trials.ocean(trial)
        names = tuple(hazard.name for hazard in fishing(ocean.fields))
        empty = Observed(replace(cells, fleets=names), releases, pd.DataFrame(columns=[*CELL, "count"], dtype=int))
        sample = tag_sample(empty, truth, ocean.fields, TRUTH_STREAM)
        (sums,) = expect(trials, "Simulating tags", empty, [trial], sample)
        unmarked = region_sample(ocean, empty.released, study_density(ocean, empty.released), TRUTH_STREAM + 1)
        (realised,) = realise(trials, "The true rates", [(trial, unmarked)])
    table = pd.DataFrame(dict(zip(CELL, empty.cells.indices(sums.keys), strict=True)))
    numbers = np.array([cells.fleets.index(name) if name in cells.fleets else -1 for name in names])
    table = table.assign(count=sums.values[..., 0].mean(axis=1), fleet_number=numbers[table["fleet_number"]])
    expected = Observed(cells, releases, table[table["fleet_number"] >= 0], fitted.estimate.skip_periods)
    return TrueTags(expected, realised.rates)
