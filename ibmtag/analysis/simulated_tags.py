"""A run's tags as an assessment model takes them, so that the model can be tried on a known truth."""

import os
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.analysis.results import Results, open_results
from ibmtag.common.dates import Duration, to_datetime64, to_seconds
from ibmtag.common.errors import InputError, require_seed, suggest, warn
from ibmtag.study.schema import Study
from ibmtag.study.sites import IDEAL
from ibmtag.tables.assessments.tags import AssessmentTags

_SEASON_MONTHS = (1, 2, 3, 4, 6, 12)
_GROUP = ["year", "season", "region"]


def simulated_tags(
    results: Results | str | os.PathLike[str],
    design: str | None = None,
    *,
    season: str | None = None,
    seed: int | None = None,
    expected: bool = False,
) -> AssessmentTags:
    """Draw one tagging experiment from a run, for `write_assessment_tags`.

    A release group is the tags of one season and one of the study's `[[regions]]`. Each region has one fishery, which
    is all its fleets together and has the region's number. A study without regions has one region.

    Parameters
    ----------
    results : Results or path
        A run, or its folder.
    design : str, optional
        A name in the table `designs`. By default, the design with the most tags other than the ideal release.
    season : str, optional
        The assessment's time step, such as "3 months". By default the study's period, or a month if that is shorter.
        A period belongs to the season in which it starts.
    seed : int, optional
        For the draw. By default the study's.
    expected : bool
        Give the expected recaptures, which are fractional, and draw nothing.

    Returns
    -------
    AssessmentTags
        Recaptures are those that were reported. Every tag has the length and age of the study's `[species]`, if any.

    Examples
    --------
    >>> simulated_tags("results", season="3 months", seed=1).recaptures  # doctest: +SKIP
    """
    run = results if isinstance(results, Results) else open_results(results)
    if not isinstance(run, Results) or "recaptures" not in run.tables:
        raise InputError(f"{results!s:.200}: holds no simulated recaptures. Give the results of `ibmtag run`.")
    study, seed = run.study, run.study.seed if seed is None else seed
    require_seed(seed)
    design, rows, regions = _expected(run, design)
    months = _season_months(study, season)
    year, within = _seasons(study, months)

    cohorts = rows.drop_duplicates(["cohort", "region"])
    cohorts = cohorts.assign(year=year[cohorts["cohort"] - 1], season=within[cohorts["cohort"] - 1])
    cohorts["release"] = cohorts.groupby(_GROUP).ngroup() + 1
    releases = cohorts.groupby(["release", *_GROUP], as_index=False)["released"].sum()
    rows = rows.merge(cohorts[["cohort", "region", "release"]])
    rows = rows.assign(year=year[rows["period"] - 1], season=within[rows["period"] - 1], count=rows["recaptures"])
    recaptures = rows.groupby(["release", "year", "season", "fleet"], as_index=False)["count"].sum()
    if not expected:
        releases["released"], recaptures["count"] = _draw(releases, recaptures, np.random.default_rng(seed))
    releases, recaptures = releases[releases["released"] > 0], recaptures[recaptures["count"] > 0]
    if releases.empty:
        raise InputError(f"design '{design}' releases no whole tag. Give it more tags, or ask for `expected`.")

    fish = _fish(study)
    notes = (
        f"Simulated tags of the design '{design}' in '{study.name}'{', on a synthetic ocean' * run.synthetic}.",
        "Recaptures are " + ("expected numbers." if expected else f"one random draw, with seed {seed}."),
        "Regions, and their fisheries: " + ", ".join(f"{i} is '{name}'" for name, i in regions.items()) + ".",
        f"Recaptures were simulated up to season {within[-1]} of {year[-1]}.",
    )
    return AssessmentTags(
        releases.assign(programme="SIM", **fish).reset_index(drop=True),
        recaptures.assign(**fish).reset_index(drop=True),
        (float(months),) * (12 // months),
        study.name,
        notes,
    )


def _expected(run: Results, design: str | None) -> tuple[str, pd.DataFrame, dict[str, int]]:
    """One design's expected recaptures by cohort, region, period and fleet, and each region's number."""
    regional = "regional_recaptures" in run.tables
    rows = run.tables["regional_recaptures" if regional else "recaptures"]
    tags = run.tables["designs"].set_index("design")["tags"]
    offered = tags[tags.index.isin(rows["design"])]
    if design is None:
        design = str(offered.mask(offered.index == IDEAL, -1).idxmax())
    if design not in offered.index:
        hint = 'Run again with `designs = "all"` in [analysis.spatial].' if design in tags.index else ""
        raise InputError(f"the run has no recaptures of a design '{design}'. {hint or suggest(design, offered.index)}")
    rows = rows[rows["design"] == design]
    if not regional:
        return design, rows.assign(region=1, fleet=1), {"the whole ocean": 1}
    numbers = _region_numbers([region.name for region in run.study.regions], rows["recapture_region"])
    region, fleet = (rows[column].map(numbers) for column in ("release_region", "recapture_region"))
    return design, rows.assign(region=region, fleet=fleet), numbers


def _region_numbers(named: list[str], others: Iterable[str]) -> dict[str, int]:
    """In the study's order, unless its regions are named by an assessment's own numbers."""
    own = all(re.fullmatch("[1-9][0-9]{0,3}", name) for name in named)
    numbers = {name: int(name) if own else i for i, name in enumerate(named, 1)}
    for name in dict.fromkeys(others):
        numbers.setdefault(name, max(numbers.values(), default=0) + 1)
    return numbers


def _season_months(study: Study, season: str | None) -> int:
    period = study.time.period
    length = Duration.parse(season) if season else period if period.months >= 1 else Duration.parse("1 month")
    if length.months not in _SEASON_MONTHS or length.seconds < period.seconds:
        raise InputError(
            f"`season` (--season) cannot be {length}. Give 1, 2, 3, 4, 6 or 12 months, and at least the study's period."
        )
    if not period.months or length.months % period.months:
        warn(f"Periods of {period} do not fill seasons of {length} evenly. Each goes to the season in which it starts.")
    return int(length.months)


def _seasons(study: Study, months: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The year and season in which each period starts."""
    starts = [study.time.period.after(to_seconds(study.time.start), i) for i in range(study.time.periods)]
    year, month = np.divmod([to_datetime64(start).astype("datetime64[M]").astype(int) for start in starts], 12)
    return year + 1970, month // months + 1


def _draw(releases: pd.DataFrame, recaptures: pd.DataFrame, random: np.random.Generator) -> tuple[NDArray, NDArray]:
    """Whole tags, each of which meets one fate."""
    whole, counts = np.rint(releases["released"].to_numpy()), np.zeros(len(recaptures))
    for release, rows in recaptures.groupby("release").indices.items():
        chances = recaptures["count"].to_numpy()[rows] / releases["released"].iloc[release - 1].clip(1e-300)
        chances /= max(chances.sum(), 1)
        counts[rows] = random.multinomial(int(whole[release - 1]), [*chances, 0])[:-1]
    return whole, counts


def _fish(study: Study) -> dict[str, float]:
    """The age in years and the length in cm at release, as far as the study gives them."""
    species = study.species
    if species is None or (months := species.release_age) is None:
        return {}
    return {"age": months // 12} | ({"length": round(float(species.growth.length(months)))} if species.growth else {})
