"""The main job: simulate, estimate, compare, report."""

import os
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from ibmtag.analysis.results import Results
from ibmtag.common.errors import collect_warnings
from ibmtag.simulation.running.checkpoints import prune
from ibmtag.simulation.simulate import Simulation
from ibmtag.study import Study, load_study
from ibmtag.workflow.cluster import connect
from ibmtag.workflow.folder import output_folder
from ibmtag.workflow.outputs import build_results, write_outputs

if TYPE_CHECKING:
    from distributed import Client


def run(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    *,
    fields: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    seed: int | None = None,
    animate: bool = False,
    report: bool = True,
    allow_code: bool = False,
    progress: bool = True,
) -> Results:
    """Run a study, and write its results, tables and report to the folder `out` if one is given.

    `fields`, a `Fields` or an `xarray.Dataset`, replaces the study's fields of the same names.
    The work runs on `threads` threads (default: all cores), or on `workers` new processes, the dask scheduler at the
    address `scheduler`, or a dask `client`. The result is the same. A run that was cut short resumes from `out`.
    """
    study = as_study(study, seed, fields, allow_code)
    with collect_warnings() as warnings, ExitStack() as stack:
        simulation = Simulation(study)
        folder = None if out is None else stack.enter_context(output_folder(out))
        with connect(workers, scheduler, client, threads) as cluster:
            tallies = simulation.run(folder.checkpoints("run") if folder else None, cluster, threads, progress)
        results, areas = build_results(simulation, tallies, warnings, progress)
        if folder:
            with folder.publishing() as staging:
                write_outputs(results, areas, staging, animate, progress, report, threads)
            prune(folder.checkpoints("run"), keep=[simulation.fingerprint])
    return results


def as_study(
    study: Study | str | os.PathLike[str], seed: int | None = None, fields: Any = None, allow_code: bool = False
) -> Study:
    loaded = study if isinstance(study, Study) else load_study(study)
    loaded = loaded.allowing_code(allow_code)
    loaded = loaded if fields is None else loaded.with_fields(fields)
    return loaded if seed is None else loaded.changed(seed=seed)
