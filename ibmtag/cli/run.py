"""The commands that run a study or redraw its report."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import ibmtag
from ibmtag.cli.options import Animate, Out, Quiet, Scheduler, Seed, StudyFile, Threads, Workers

if TYPE_CHECKING:
    from ibmtag.analysis.results import Results


def demo(out: Out = Path("ibmtag-demo"), animate: Animate = False, quiet: Quiet = False) -> None:
    """Run a whole study on the built-in synthetic ocean. It needs no files."""
    from ibmtag.workflow.example import EXAMPLE

    _conclude(ibmtag.run(EXAMPLE, out, animate=animate, progress=not quiet), out)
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
    quiet: Quiet = False,
) -> None:
    """Simulate a study, estimate, compare and report. The same command resumes an interrupted run."""
    results = ibmtag.run(
        study,
        out,
        workers=workers,
        scheduler=scheduler,
        threads=threads,
        seed=seed,
        animate=animate,
        progress=not quiet,
    )
    _conclude(results, out)


def _conclude(results: "Results", out: Path) -> None:
    print(f"Report: {out / 'report.html'}")
