"""The main job: simulate, estimate, compare, report."""

import os
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from ibmtag.analysis.findings import analyse
from ibmtag.analysis.results import FILE_NAME, Results
from ibmtag.errors import InputError, collect_warnings
from ibmtag.progress import progress_bar
from ibmtag.regions import write_geojson
from ibmtag.simulation.backdrop import mean_fields, sample_tracks
from ibmtag.simulation.checkpoints import prune
from ibmtag.simulation.simulate import Simulation
from ibmtag.study import Study, load_study
from ibmtag.tables import write_csv
from ibmtag.workflow.cluster import connect
from ibmtag.workflow.folder import output_folder

if TYPE_CHECKING:
    from distributed import Client


def run(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    seed: int | None = None,
    animate: bool = False,
    progress: bool = True,
) -> Results:
    """Run a study, and write its results, tables and report to the folder `out` if one is given.

    The work runs on `threads` threads (default: all cores), or on `workers` new processes, the dask scheduler at the
    address `scheduler`, or a dask `client`. The result is the same. A run that was cut short resumes from `out`.
    """
    study = as_study(study, seed)
    if threads is not None and threads < 1:
        raise InputError(f"threads: {threads} is too few. Give 1 or more.")
    with collect_warnings() as warned:
        simulation = Simulation(study)
    with output_folder(out) if out is not None else nullcontext() as folder:
        checkpoints = folder.checkpoints("run") if folder else None
        with collect_warnings() as warned_later:
            with connect(workers, scheduler, client) as cluster:
                tallies = simulation.run(checkpoints, cluster, threads, progress)
            with progress_bar("Estimating", 1, progress) as advance:
                findings = analyse(study, tallies)
                plan, fields = simulation.plan, simulation.fields
                backdrop = [mean_fields(plan, fields), sample_tracks(plan, fields, simulation.simulator.frames)]
                advance(1)
        maps = xr.merge([findings.maps, *backdrop], join="exact", compat="identical")
        warnings = tuple(dict.fromkeys(warned + warned_later))
        results = Results(study, tallies, findings.tables, maps, warnings, fields.synthetic)
        if folder and checkpoints:
            with folder.publishing() as staging:
                write_geojson(findings.features, staging / "areas.geojson")
                write_results(results, staging, animate, progress)
            prune(checkpoints, keep=[simulation.fingerprint])
    return results


def as_study(study: Study | str | os.PathLike[str], seed: int | None = None) -> Study:
    loaded = study if isinstance(study, Study) else load_study(study)
    return loaded if seed is None else loaded.changed(seed=seed)


def write_results(results: Results, folder: Path, animate: bool, progress: bool) -> None:
    results.save(folder / FILE_NAME)
    for name, table in results.tables.items():
        write_csv(table, folder / f"{name}.csv")
