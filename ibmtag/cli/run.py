"""The commands that simulate: a study's, and `power`."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import ibmtag
from ibmtag.cli.options import (
    AllowCode,
    Animate,
    NoReport,
    Out,
    Quiet,
    Scheduler,
    Seed,
    StudyFile,
    Threads,
    Workers,
    running,
)


def check(
    study: StudyFile,
    picture: Annotated[
        Path | None, typer.Option("--map", metavar="FILE", help="Where to draw the map. Default: STUDY-check.png here.")
    ] = None,
    allow_code: AllowCode = False,
) -> None:
    """Validate a study and map its fields. It shows how they were understood, and estimates time and memory."""
    print(ibmtag.check(study, picture or Path(f"{study.stem}-check.png"), allow_code=allow_code))


if TYPE_CHECKING:
    from ibmtag.analysis.results import StoredResults


def demo(
    out: Out = Path("ibmtag-demo"),
    threads: Threads = None,
    animate: Animate = False,
    no_report: NoReport = False,
    quiet: Quiet = False,
) -> None:
    """Run a whole study on the built-in synthetic ocean: Brownie's error, then the fitted simulator's."""
    from ibmtag.workflow.example import demo_study

    results = ibmtag.run(demo_study(), out, threads=threads, animate=animate, report=not no_report, progress=not quiet)
    print_finding(results, out, not no_report)
    print("`ibmtag init` writes this study's file for you to change.")


def init(folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write study.toml.")] = Path()) -> None:
    """Write a commented study file that runs as it is."""
    from ibmtag.workflow.example import write_example

    path = write_example(folder)
    print(f"Wrote {path}. Next: ibmtag check {path}")


def run(
    study: StudyFile,
    out: Out,
    workers: Workers = None,
    scheduler: Scheduler = None,
    threads: Threads = None,
    seed: Seed = None,
    animate: Animate = False,
    no_report: NoReport = False,
    allow_code: AllowCode = False,
    quiet: Quiet = False,
) -> None:
    """Simulate a study, estimate, compare and report. The same command resumes an interrupted run."""
    how = running(workers, scheduler, threads, quiet)
    results = ibmtag.run(study, out, seed=seed, animate=animate, report=not no_report, allow_code=allow_code, **how)
    print_finding(results, out, not no_report)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that holds results.nc.")],
    animate: Animate = False,
    quiet: Quiet = False,
) -> None:
    """Draw the report and figures again from results.nc alone."""
    folder = folder.parent if folder.name == "results.nc" else folder
    results = ibmtag.open_results(folder)
    ibmtag.write_report(results, folder, animate=animate, progress=not quiet)
    print_finding(results, folder)


def print_finding(results: "StoredResults", out: Path, report: bool = True) -> None:
    from ibmtag.report.pages.headline import describe

    for sentence in describe(results):
        print(textwrap.fill(sentence, 100, subsequent_indent="  " * sentence.startswith("- ")))
    print(f"Report: {out / 'report.html'}" if report else f"Tables: {out}. `ibmtag report {out}` draws the report.")


def power(
    experiment: Annotated[Path, typer.Argument(metavar="EXPERIMENT", help="The experiment file (TOML).")],
    out: Out,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Data sets to draw, instead of the file's.")
    ] = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    threads: Threads = None,
    quiet: Quiet = False,
) -> None:
    """Monte Carlo study of estimators and sample sizes."""
    how = running(workers, scheduler, threads, quiet)
    results = ibmtag.power(experiment, out, replicates=replicates, seed=seed, **how)
    print(f"{results}\n\nTables and figures are in {out}")
