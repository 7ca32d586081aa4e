"""The command that looks at a study without running it."""

from pathlib import Path
from typing import Annotated

import typer

import ibmtag
from ibmtag.cli.options import StudyFile


def check(
    study: StudyFile,
    picture: Annotated[
        Path | None, typer.Option("--map", metavar="FILE", help="Where to draw the map. Default: STUDY-check.png here.")
    ] = None,
) -> None:
    """Validate a study and map its fields. It shows how they were understood, and estimates time and memory."""
    print(ibmtag.check(study, picture or Path(f"{study.stem}-check.png")))
