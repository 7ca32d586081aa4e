"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file (TOML).")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Run on N dask worker processes started here.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the dask scheduler at this address.")]
Threads = Annotated[int | None, typer.Option(metavar="N", help="Threads of a run on this machine. Default: all cores.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Use this seed instead of the file's.")]
Animate = Annotated[bool, typer.Option("--animate", help="Also draw an animation of tagged fish spreading.")]
NoReport = Annotated[
    bool, typer.Option("--no-report", help="Skip the figures and the page. `ibmtag report` can draw them later.")
]
AllowCode = Annotated[
    bool, typer.Option("--allow-code", help="Run the Python files that the study names under [behaviour].")
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress bars.")]


def running(workers: int | None, scheduler: str | None, threads: int | None, quiet: bool) -> dict[str, Any]:
    return {"workers": workers, "scheduler": scheduler, "threads": threads, "progress": not quiet}
