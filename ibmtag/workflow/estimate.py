"""Fit the simulator to a programme's recaptures, and report."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pandas as pd
from threadpoolctl import threadpool_limits

from ibmtag.analysis.results import EstimateResults
from ibmtag.common.errors import collect_warnings, warn
from ibmtag.estimation.data_checks import check_tags
from ibmtag.estimation.estimate import estimate_from
from ibmtag.estimation.observed import observe
from ibmtag.estimation.parameters import fishing
from ibmtag.estimation.trials import Execution
from ibmtag.fields import Fields, build_fields
from ibmtag.fields.scanning import FileWatch
from ibmtag.simulation.checks.preflight import check_fishing
from ibmtag.simulation.checks.step_checks import warn_if_step_too_long
from ibmtag.simulation.fingerprint import fingerprint
from ibmtag.simulation.planning.programme import place_programme
from ibmtag.simulation.report_data import mean_fields
from ibmtag.simulation.running.checkpoints import prune
from ibmtag.study import Study
from ibmtag.tables.tags.programme import Programme
from ibmtag.workflow.cluster import connect
from ibmtag.workflow.folder import output_folder
from ibmtag.workflow.outputs import write_outputs
from ibmtag.workflow.run import as_study

if TYPE_CHECKING:
    from distributed import Client

FITTED_STUDY = "fitted-study.toml"
EVEN_FISHING = {"fishing_mortality": {"value": 1e-4, "units": "1/month"}}


def estimate(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    *,
    fields: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    seed: int | None = None,
    report: bool = True,
    allow_code: bool = False,
    progress: bool = True,
    announce: Callable[[str], None] | None = None,
) -> EstimateResults:
    """Fit the simulator to real recaptures, and give the rates of the region's unmarked fish.

    Parameters
    ----------
    study : Study or path
        Its `[programme]` names the releases and recaptures, and its `[estimate]` says what is fitted. Its values of
        catchability, mortality and movement are where the fit starts.
    out : path, optional
        A folder for the tables, results.nc, fitted-study.toml and report.html. An interrupted fit resumes from it.
    client : distributed.Client, optional
        A dask client to run on. The result is the same wherever the work runs.
    fields : Fields or xarray.Dataset, optional
        Replaces the study's fields of the same names.
    workers : int, optional
        Run on this many new worker processes.
    scheduler : str, optional
        Run on the dask scheduler at this address.
    threads : int, optional
        Threads of a run on this machine. Default: all cores.
    seed : int, optional
        Replaces the study's seed.
    report : bool
        Whether to draw the figures and the page in `out`.
    allow_code : bool
        Whether to run the Python code that a study file names as the behaviour of its fish.
    progress : bool
        Whether to show progress bars.
    announce : callable, optional
        It is given the lines that say what was read from the tables, before the fit starts. `print` will do.

    Returns
    -------
    EstimateResults
        `parameters` and `rates` are its main tables. The study at the fitted values is written to `out`.

    Examples
    --------
    >>> results = ibmtag.estimate("examples/ssap/study.toml", "ssap")  # doctest: +SKIP
    >>> results.rates.query("parameter == 'f'")  # doctest: +SKIP

    References
    ----------
    Sibert, J.R., Hampton, J., Fournier, D.A. and Bills, P.J. (1999). An advection-diffusion-reaction model for the
    estimation of fish movement parameters from tagging data, with application to skipjack tuna (Katsuwonus pelamis).
    Canadian Journal of Fisheries and Aquatic Sciences 56: 925-938. It fits the same model by finite differences.
    """
    study = given = as_study(study, seed, fields, allow_code)
    with collect_warnings() as warnings, ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))  # threaded algebra adds in an order that depends on the threads
        study, ocean, programme = _prepare(study)
        observed, programme = observe(programme, study, ocean)
        check_tags(observed, study, ocean)
        if announce:
            announce("\n".join(programme.notes))
        watch, name = FileWatch(ocean), fingerprint(study, ocean)
        folder = None if out is None else stack.enter_context(output_folder(out))
        checkpoints = folder.checkpoints("estimate") if folder else None
        with connect(workers, scheduler, client, threads) as cluster:
            execution = Execution(cluster, threads, progress, checkpoints and checkpoints / name, watch.check)
            found = estimate_from(observed, study, ocean, execution)
        fitted = found.fitted
        _check_step(fitted.study, fitted.fields)
        used = programme.releases.rename(columns={"time": "date"})[["release", "date", "lon", "lat", "released"]]
        notes = pd.DataFrame({"note": list(programme.notes)})
        tables = found.tables | {"releases_used": used, "left_out": programme.left_out, "notes": notes}
        maps = mean_fields(fitted.study, fitted.fields)
        results = EstimateResults(given, tables, maps, tuple(dict.fromkeys(warnings)), ocean.synthetic)
        if folder:
            with folder.publishing() as staging:
                write_outputs(results, None, staging, False, progress, report, threads)
            restored = {} if study is given else {"fields": dict.fromkeys(EVEN_FISHING)}
            # Not among the results, which a run of it in this folder would replace.
            fitted.study.changed(scenarios=given.to_dict().get("scenarios"), **restored).save(
                folder.path / FITTED_STUDY
            )
            prune(folder.checkpoints("estimate"), keep=[])
    return results


def _prepare(study: Study) -> tuple[Study, Fields, Programme]:
    """Movement alone can be fitted without effort, for which the study is given an even, slight fishing."""
    ocean = build_fields(study, study.source)
    programme = place_programme(study, ocean)
    if programme.releases["released"].isna().all() and not fishing(ocean):
        study = study.changed(fields=EVEN_FISHING)
        ocean = build_fields(study, study.source)
        warn(
            "The study has no effort, so fish are taken to be caught alike everywhere. If fishing is heavier near the "
            "releases, movement comes out too slow. Add [[fleets]] with their effort if you have it."
        )
    check_fishing(study, ocean)
    edges = study.time.edges[:: study.time.parts]
    ocean.require_cover(edges[0], edges[-1], edges[programme.releases["cohort"]])
    return study, ocean, programme


def _check_step(study: Study, fields: Fields) -> None:
    """At the fitted movement, which may be much faster than that at the start."""
    scan = fields.scan(study.time.edges[0], study.time.edges[-1], fingerprint=False)
    step = min(study.time.step.seconds, study.time.period.seconds)
    warn_if_step_too_long(fields.grid, step, scan.typical_speed, scan.typical_diffusivity, "time.step", scan.max_speed)
