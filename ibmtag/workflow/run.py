"""The main job: simulate, estimate, compare, report."""

import os
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from ibmtag.analysis.results import Results
from ibmtag.common.errors import collect_warnings
from ibmtag.estimation.trials import Execution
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
    """Simulate a study, and measure how wrong each design's estimates will be.

    The result is the same wherever the work runs. Give at most one of `client`, `workers`, `scheduler` and `threads`.

    Parameters
    ----------
    study : Study or path
        The study, or its TOML file.
    out : path, optional
        A folder for results.nc, the tables and the report. A run that was cut short resumes from it.
    client : distributed.Client, optional
        Simulate on this dask client's workers.
    fields : Fields or xarray.Dataset, optional
        These replace the study's fields of the same names.
    workers : int, optional
        Simulate on so many worker processes, started here.
    scheduler : str, optional
        Simulate on the dask scheduler at this address, such as "tcp://HOST:8786".
    threads : int, optional
        Use so many cores of this machine. The default is all that this process may use.
    seed : int, optional
        This replaces the study's seed.
    animate : bool
        Also draw a GIF of tagged fish spreading.
    report : bool
        If false, skip the figures and the page. `write_report` can draw them later.
    allow_code : bool
        Run the Python files that the study names under `[behaviour]`. Allow this only for a study that you trust.
    progress : bool
        Show progress bars.

    Returns
    -------
    Results
        The tables, maps and tallies. Its `bias` has each estimate beside the value that the fish really met.

    References
    ----------
    Scutt Phillips et al. (2024). Optimising the design and analysis of capture-mark-recapture experiments using
    individual-based models. Frontiers in Marine Science 11:1497812.

    Examples
    --------
    >>> results = ibmtag.run("study.toml", out="results")  # doctest: +SKIP
    >>> results.tables["designs"].sort_values("rank")  # doctest: +SKIP
    """
    study = as_study(study, seed, fields, allow_code)
    with collect_warnings() as warnings, ExitStack() as stack:
        simulation = Simulation(study)
        folder = None if out is None else stack.enter_context(output_folder(out))
        with connect(workers, scheduler, client, threads) as cluster:
            tallies = simulation.run(folder.checkpoints("run") if folder else None, cluster, threads, progress)
            trials = folder.checkpoints("simulator") if folder else None
            execution = Execution(cluster, threads, progress, trials, simulation.watch.check)
            results, areas = build_results(simulation, tallies, warnings, progress, execution)
        if folder:
            with folder.publishing() as staging:
                write_outputs(results, areas, staging, animate, progress, report, threads)
            prune(folder.checkpoints("run"), keep=[simulation.fingerprint])
            prune(folder.checkpoints("simulator"), keep=[])
    return results


def as_study(
    study: Study | str | os.PathLike[str], seed: int | None = None, fields: Any = None, allow_code: bool = False
) -> Study:
    loaded = study if isinstance(study, Study) else load_study(study)
    loaded = loaded.allowing_code(allow_code)
    loaded = loaded if fields is None else loaded.with_fields(fields)
    return loaded if seed is None else loaded.changed(seed=seed)
