"""The command line. It only parses, calls the public API and prints; commands import what they need when run."""

from typing import Annotated

import typer

from ibmtag import __version__
from ibmtag.cli import design, estimate, export, fit, run
from ibmtag.cli.terminal import run_in_terminal

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    run.demo,
    run.init,
    run.check,
    run.run,
    design.design,
    estimate.estimate,
    run.report,
    export.export,
    fit.fit,
    run.power,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ibmtag {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Plan and analyse fish tagging experiments."""


def main() -> None:
    run_in_terminal(app)
