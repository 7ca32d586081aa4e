"""Choosing release sites: map every cell, search, simulate the choice again, report."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ibmtag.analysis.results import Results
from ibmtag.analysis.search.atlas import Atlas
from ibmtag.analysis.search.choice import FreshTrial, choose, searches
from ibmtag.analysis.search.responses import require_estimable, sampled_responses
from ibmtag.analysis.search.scenarios import open_scenarios
from ibmtag.analysis.search.tables import atlas_table, choice_tables, warn_of_weak_choice
from ibmtag.common.errors import InputError, collect_warnings
from ibmtag.common.parallel import progress_bar
from ibmtag.simulation.running.checkpoints import prune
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
    workers: int | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    seed: int | None = None,
    animate: bool = False,
    progress: bool = True,
) -> Results:
    """Choose `sites` release sites and the split of `tags` per cohort. Both default to the study's `[design]` table.

    The results are those of a fresh run of the chosen design, which is their `study`, with the atlas and the search's
    tables added. They are written to the folder `out`, with best-study.toml, if one is given. The rest is as for `run`.
    """
    study = as_study(study, seed, fields)
    study = study.changed(design={key: n for key, n in {"sites": sites, "tags": tags}.items() if n is not None})
    if out is not None and study.source.resolve() == (Path(out) / BEST_STUDY).resolve():
        raise InputError(f"{study.source}: would be replaced by the new design. Choose another folder, or rename it.")
    with collect_warnings() as warnings, ExitStack() as stack:
        atlas = Atlas(open_scenarios(study))
        folder = None if out is None else stack.enter_context(output_folder(out))
        checkpoints = folder.checkpoints("design") if folder else None
        used = []
        with connect(workers, scheduler, client, threads) as cluster:

            def simulate(simulation: Simulation, title: str) -> Tallies:
                if progress:
                    print(title, file=sys.stderr)
                used.append(simulation.fingerprint)
                return simulation.run(checkpoints, cluster, threads, progress)

            best, tables = _recommend(study, atlas, simulate, progress)
            simulation = Simulation(best, atlas.worlds[0].fields)
            tallies = simulate(simulation, "The recommended design in full")
        results, areas = build_results(simulation, tallies, warnings, progress)
        results = replace(results, tables={**results.tables, **tables})
        if folder:
            with folder.publishing() as staging:
                write_outputs(results, areas, staging, animate, progress)
            best.save(folder.path / BEST_STUDY)  # not published, or a `run` of it into this folder would remove it
            prune(folder.checkpoints("design"), keep=used)
    return results


def _recommend(
    study: Study, atlas: Atlas, simulate: Callable[[Simulation, str], Tallies], progress: bool
) -> tuple[Study, dict[str, pd.DataFrame]]:
    def each_scenario(simulations: Sequence[Simulation], title: str) -> Iterator[Tallies]:
        for world, simulation in zip(atlas.worlds, simulations, strict=True):
            yield simulate(simulation, title + f", scenario '{world.name}'" * (len(simulations) > 1))

    mapped, searched = [], []
    maps = each_scenario(atlas.simulations, f"Atlas of {atlas.cells.lon.size:,} cells of {atlas.cells.size:g} degrees")
    for world, simulation, tallies in zip(atlas.worlds, atlas.simulations, maps, strict=True):
        mapped.append(tallies)
        with world.blamed():
            searched.append(next(sampled_responses(simulation.plan.study, tallies)))
            require_estimable(world.study, searched[-1].scored)
    with progress_bar("Searching", searches(atlas) + len(mapped), progress) as advance:
        choice = choose(atlas, searched, advance)
        tags, cells = atlas.options.tags[len(choice.best.sites)], []
        for scenario, tallies in enumerate(mapped):
            cells.append(atlas_table(atlas, scenario, tallies, tags))
            advance(1)
    trials = [FreshTrial(atlas, choice, scenario) for scenario in range(len(mapped))]
    fresh = list(each_scenario([trial.simulation for trial in trials], "The designs again, with fresh random numbers"))
    tables = choice_tables(atlas, searched, choice, trials, fresh)
    warn_of_weak_choice(tables)
    return atlas.as_study(study, choice.best), {"atlas": pd.concat(cells, ignore_index=True), **tables}
