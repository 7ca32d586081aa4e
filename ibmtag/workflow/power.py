"""A power study from its file to its tables and figures."""

import json
import operator
import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from ibmtag import __version__
from ibmtag.analysis.power.draws import Block, plan
from ibmtag.analysis.power.experiment import load_experiment
from ibmtag.analysis.power.results import PowerResults, study_power
from ibmtag.common.parallel import progress_bar, task_pool
from ibmtag.common.text import plain_data
from ibmtag.estimators.estimates import Estimates
from ibmtag.tables import write_csv
from ibmtag.workflow.cluster import connect
from ibmtag.workflow.folder import output_folder

if TYPE_CHECKING:
    from distributed import Client


def power(
    experiment: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> PowerResults:
    """Draw many data sets from known values, fit every model to each, and summarise how well each model does.

    Parameters
    ----------
    experiment : path or mapping
        A TOML file, or a mapping of its keys.
    out : path, optional
        A folder for the tables and figures.
    client : distributed.Client, optional
        A dask cluster to run on. Results depend on the seed, and not on where the work runs.
    replicates, seed : int, optional
        Replace those of the experiment.
    workers : int, optional
        Start this many local processes.
    scheduler : str, optional
        The address of a running dask scheduler.
    threads : int, optional
        Threads to use. By default, one for each core.
    progress : bool
        Show a progress bar.

    Returns
    -------
    PowerResults
        Bias, precision and coverage by scenario, model and parameter.

    Examples
    --------
    >>> truth = {"model": "brownie1", "released": [1000] * 3, "periods": 4, "S": 0.6, "f": 0.1}
    >>> results = power({"truth": truth, "models": ["brownie1"]}, replicates=200, progress=False)
    >>> results.summary.set_index("parameter").true["S1"].item()
    0.6
    """
    loaded = load_experiment(experiment, replicates=replicates, seed=seed)
    trials = plan(loaded)
    with nullcontext() if out is None else output_folder(out) as folder:
        with connect(workers, scheduler, client, threads) as connected:
            results = study_power(loaded, trials, partial(_run, client=connected, threads=threads, shown=progress))
        if folder:
            with folder.publishing("power") as staging:
                _write(results, staging)
    return results


def _run(
    blocks: Sequence[Block], title: str, client: "Client | None", threads: int | None, shown: bool
) -> list[list[Estimates]]:
    fits, make_runner = {}, partial(SimpleNamespace, run=operator.call)
    with (
        threadpool_limits(1),  # threaded linear algebra adds in an order that depends on the thread count
        progress_bar(title, sum(block.size for block in blocks), shown) as advance,
        task_pool(make_runner, client, threads) as pool,
    ):
        for block, found in pool(blocks):
            fits[id(block)] = found
            advance(block.size)
    return [fits[id(block)] for block in blocks]


def _write(results: PowerResults, folder: Path) -> None:
    from ibmtag.report.drawing.style import save_figure
    from ibmtag.report.figures.power import power_figures

    write_csv(results.summary, folder / "summary.csv")
    write_csv(results.selection, folder / "selection.csv")
    if len(results.tags_needed):
        write_csv(results.tags_needed, folder / "tags_needed.csv")
    record = {
        "experiment": results.experiment.settings.model_dump(exclude_none=True),
        "versions": {"ibmtag": __version__, "numpy": version("numpy"), "scipy": version("scipy")},
    }
    (folder / "experiment.json").write_text(json.dumps(plain_data(record), indent=2), "utf-8")
    for name, figure in power_figures(results):
        save_figure(figure, folder / "figures", name)
