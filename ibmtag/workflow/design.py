"""Choosing release sites: map every cell, search, simulate the choice again, report."""

import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ibmtag.analysis.results import Results
from ibmtag.analysis.search.atlas import Atlas
from ibmtag.analysis.search.choice import choose, searches
from ibmtag.analysis.search.responses import require_estimable, sampled_responses
from ibmtag.analysis.search.scenarios import OpenScenarios
from ibmtag.analysis.search.tables import atlas_table, choice_tables, warn_of_weak_choice
from ibmtag.analysis.search.trial import FreshTrial
from ibmtag.analysis.search.years import which_ocean
from ibmtag.common.errors import InputError, collect_warnings, printable
from ibmtag.common.parallel import progress_bar
from ibmtag.estimation.trials import Execution
from ibmtag.simulation.running.checkpoints import prune
from ibmtag.simulation.shared_paths import SharedPaths
from ibmtag.simulation.simulate import Simulation
from ibmtag.simulation.tallies import Tallies
from ibmtag.study import Study
from ibmtag.workflow.cluster import connect
from ibmtag.workflow.folder import output_folder
from ibmtag.workflow.outputs import build_results, write_outputs
from ibmtag.workflow.run import as_study

if TYPE_CHECKING:
    from distributed import Client

BEST_STUDY = "best-study.toml"


def design(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    *,
    fields: Any = None,
    sites: int | None = None,
    tags: int | None = None,
    years: str | int | Iterable[int] | None = None,
    months: int | None = None,
    seasons: int | Sequence[Sequence[int]] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    seed: int | None = None,
    animate: bool = False,
    report: bool = True,
    allow_code: bool = False,
    progress: bool = True,
) -> Results:
    """Choose release sites, and the split of tags among them, with the least total error against the region's fish.

    Fish are released in every sea cell and the best set of cells is sought. It is then tested with fresh random
    numbers, and in years or scenarios that the search did not see.

    Parameters
    ----------
    study
        A `Study`, or the path of a study file. Its ``[design]`` table gives the defaults of the next five.
    sites
        The number of sites in use at a time.
    tags
        The tags in each cohort, over all sites.
    years
        Years whose fishing the design must suit, as ``"2006-2013"`` or ``[2008, 2009]``.
    months
        The most months of the year in which ships sail. The search chooses which.
    seasons
        The number of equal seasons that may each have their own sites, or a list of the months of each.
    out
        A folder for the tables, the report and best-study.toml. A later call reuses the atlas that is kept there.
    fields
        A `Fields` or an `xarray.Dataset` that replaces the study's fields of the same names.
    client, workers, scheduler, threads
        Where the work runs, as for `run`. The result is the same.
    seed
        Replaces the study's seed.
    animate
        Whether the report has an animation of tagged fish spreading.
    report
        Whether to draw the figures and report.html.
    allow_code
        Whether the files of Python that the study names under ``[behaviour]`` may be run.
    progress
        Whether to show progress.

    Returns
    -------
    Results
        Those of a run of the recommended design, which is their `study`. Their `tables` also hold ``atlas``,
        ``chosen_sites``, ``scenario_errors``, ``overall_errors``, ``error_by_sites``, ``error_by_tags`` and, if the
        fishing changes from year to year, ``years``.

    Examples
    --------
    >>> results = ibmtag.design("study.toml", "design", sites=4, years="2006-2013")  # doctest: +SKIP
    >>> results.tables["overall_errors"].query("design == 'held out'")  # doctest: +SKIP
    """
    study = as_study(study, seed, fields, allow_code)
    given = {"sites": sites, "tags": tags, "years": years, "months": months, "seasons": seasons}
    study = study.changed(design={key: value for key, value in given.items() if value is not None})
    if out is not None and study.source.resolve() == (Path(out) / BEST_STUDY).resolve():
        raise InputError(f"{study.source}: would be replaced by the new design. Choose another folder, or rename it.")
    with collect_warnings() as warnings, ExitStack() as stack:
        scenarios = OpenScenarios(study)
        atlas = Atlas(scenarios)
        folder = None if out is None else stack.enter_context(output_folder(out))
        with connect(workers, scheduler, client, threads) as cluster:
            work = _Work(scenarios, folder.checkpoints("design") if folder else None, cluster, threads, progress)
            work.tell(which_ocean(scenarios.years))
            best, tables = _recommend(study, atlas, work)
            simulation, tallies = work.in_full(best)
        scenarios.warnings.say()
        results, areas = build_results(simulation, tallies, warnings, progress, Execution(None, threads, progress))
        results = replace(results, tables={**results.tables, **tables})
        if folder:
            with folder.publishing() as staging:
                write_outputs(results, areas, staging, animate, progress, report, threads)
            best.save(folder.path / BEST_STUDY)  # not published, or a `run` of it into this folder would remove it
            prune(folder.checkpoints("design"), keep=work.fingerprints)
    return results


@dataclass(frozen=True)
class _Work:
    """Runs the simulations of one command, and keeps their warnings and fingerprints."""

    scenarios: OpenScenarios
    checkpoints: Path | None
    cluster: Any
    threads: int | None
    progress: bool
    fingerprints: list[str] = field(default_factory=list)

    def tell(self, text: str) -> None:
        if self.progress and text:
            print(printable(text), file=sys.stderr)

    def screen(self, simulations: Sequence[SharedPaths], name: str) -> list[Tallies]:
        """From a simulation for each group of scenarios, the tallies of each scenario."""
        by_group = []
        for group, simulation in zip(self.scenarios.groups, simulations, strict=True):
            with self._announced(name + self.scenarios.title(group)):
                by_group.append(simulation.run_each(self.checkpoints, self.cluster, self.threads, self.progress))
            self.fingerprints.append(simulation.fingerprint)
        return self.scenarios.in_order(by_group)

    def in_full(self, study: Study) -> tuple[Simulation, Tallies]:
        with self._announced("the full run of the recommended design"):
            simulation = Simulation(study, self.scenarios.fields)
            self.fingerprints.append(simulation.fingerprint)
            return simulation, simulation.run(self.checkpoints, self.cluster, self.threads, self.progress)

    def _announced(self, name: str) -> AbstractContextManager[None]:
        self.tell(name[0].upper() + name[1:])
        return self.scenarios.warnings.about(name)


def _recommend(study: Study, atlas: Atlas, work: _Work) -> tuple[Study, dict[str, pd.DataFrame]]:
    scenarios, searched = atlas.scenarios, []
    work.tell(f"Candidates: {atlas.cells.lon.size:,} cells of {atlas.cells.size:g} degrees")
    mapped = work.screen(atlas.simulations, "the atlas")
    for world, simulated, tallies in zip(atlas.worlds, atlas.studies, mapped, strict=True):
        with world.blamed():
            searched.append(next(sampled_responses(simulated, tallies)))
            require_estimable(world.study, searched[-1].during(atlas.calendar.open).scored)
    with progress_bar("Searching", searches(atlas) + len(mapped), work.progress) as advance:
        choice = choose(atlas, searched, advance, work.threads)
        tags, cells = atlas.options.tags[choice.best.sites_at_once], []
        for scenario, tallies in enumerate(mapped):
            cells.append(atlas_table(atlas, scenario, tallies, tags))
            advance(1)
    del mapped
    trials = [FreshTrial(atlas, choice, group) for group in scenarios.groups]
    fresh = work.screen([trial.simulation for trial in trials], "the test with fresh random numbers")
    tables = choice_tables(atlas, searched, choice, scenarios.each(trials), fresh)
    warn_of_weak_choice(tables)
    return atlas.as_study(study, choice.best), {"atlas": pd.concat(cells, ignore_index=True), **tables}
