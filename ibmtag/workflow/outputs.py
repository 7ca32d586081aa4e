"""From a finished simulation to results, and from results to files."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import shapely
import xarray as xr

from ibmtag.analysis.analyse import analyse
from ibmtag.analysis.remedies import remedy_table
from ibmtag.analysis.results import FILE_NAME, Results, StoredResults
from ibmtag.common.errors import InputError
from ibmtag.common.forking import forked_map
from ibmtag.common.parallel import progress_bar, usable_cores
from ibmtag.estimation.trials import Execution
from ibmtag.regions import write_geojson
from ibmtag.report.pages.page import write_page
from ibmtag.simulation.report_data import mean_fields, sample_tracks
from ibmtag.simulation.simulate import Simulation
from ibmtag.simulation.tallies import Tallies
from ibmtag.simulation.tracking.tag_records import sample_records
from ibmtag.tables import write_csv
from ibmtag.workflow.folder import output_folder

Areas = list[tuple[shapely.Geometry, dict[str, Any]]]


def build_results(
    simulation: Simulation,
    tallies: Tallies,
    warnings: Iterable[str],
    progress: bool,
    execution: Execution | None = None,
) -> tuple[Results, Areas]:
    """`warnings` is read last, so a list from `collect_warnings` also brings those of the analysis.

    `execution` says how many cores the analysis may use, and where a model that simulates for itself may do so.
    """
    plan, fields = simulation.plan, simulation.fields
    execution = execution or Execution(progress=progress)
    # A user's own model may use a library that does not survive a fork.
    built_in = all(type(model).__module__.startswith("ibmtag.") for model in plan.study.analysis.one_region_models)
    cores = (execution.threads or usable_cores()) if built_in else 1

    def each_design(function: Callable[[Any], Any], designs: Sequence[Any]) -> Iterator[Any]:
        with progress_bar("Estimating", len(designs), progress, ticking=False) as advance:
            for rows in forked_map(function, designs, cores):
                yield rows
                advance(1)

    analysis = analyse(plan.study, tallies, execution, each_design)
    analysis.tables["remedies"] = remedy_table(plan.study, tallies, analysis.tables)
    if plan.study.analysis.spatial.records:
        analysis.tables["tag_records"] = sample_records(simulation.runner)
    report_data = [mean_fields(plan.study, fields), sample_tracks(plan, fields, simulation.runner.frames)]
    simulation.watch.check()
    maps = xr.merge([analysis.maps, *report_data], join="exact", compat="identical")
    results = Results(plan.study, tallies, analysis.tables, maps, tuple(dict.fromkeys(warnings)), fields.synthetic)
    return results, analysis.features


def write_outputs(
    results: StoredResults,
    areas: Areas | None,
    folder: Path,
    animate: bool,
    progress: bool,
    report: bool = True,
    threads: int | None = None,
) -> None:
    """results.nc, a CSV file of each table, the areas if there are any to give, and the page with its figures."""

    @cache
    def write_data() -> None:
        with ThreadPoolExecutor(1) as aside:
            saving = aside.submit(results.save, folder / FILE_NAME)  # compression leaves the interpreter free
            for name, table in results.tables.items():
                write_csv(table, folder / f"{name}.csv")
            if areas is not None:
                write_geojson(areas, folder / "areas.geojson")
            saving.result()

    if report:
        write_page(results, folder, animate, progress, threads, write_data)
    write_data()  # unless that was done while the figures were drawn


def write_report(
    results: StoredResults, out: str | os.PathLike[str], *, animate: bool = False, progress: bool = True
) -> None:
    """Draw report.html and figures/ from stored results alone.

    Parameters
    ----------
    results : Results or EstimateResults
        What `run`, `design`, `estimate` or `open_results` returns.
    out : path
        The folder to write in. Other results there are kept.
    animate : bool
        Also draw a GIF of tagged fish spreading, if the results hold sample tracks.
    progress : bool
        Show a progress bar.

    Examples
    --------
    >>> ibmtag.write_report(ibmtag.open_results("results"), "results")  # doctest: +SKIP
    """
    if not isinstance(results, StoredResults):
        raise InputError(f"results: cannot report on a {type(results).__name__}. Give what `open_results` returns.")
    with output_folder(out) as output, output.publishing(keep_earlier=True) as staging:
        write_page(results, staging, animate, progress)
