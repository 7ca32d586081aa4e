"""`ibmtag power`"""

from pathlib import Path
from typing import Annotated

import typer

from ibmtag.cli.options import Out, Quiet, Scheduler, Seed, Threads, Workers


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
    import ibmtag

    results = ibmtag.power(
        experiment,
        out,
        replicates=replicates,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        threads=threads,
        progress=not quiet,
    )
    print(f"{results}\n\nTables and figures are in {out}")
