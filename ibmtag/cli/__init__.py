"""The command line. It only parses, calls the public API and prints; commands import what they need when run."""

import io
import logging
import sys
import warnings
from typing import Annotated, Any

import typer

from ibmtag import __version__
from ibmtag.cli import design, fit, run
from ibmtag.common.errors import IbmtagWarning, InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (run.demo, run.init, run.check, run.run, design.design, run.report, fit.fit, run.power):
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
    show_other_warning = warnings.showwarning

    def show_warning(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, IbmtagWarning):
            print(f"warning: {message}", file=sys.stderr)
        else:
            show_other_warning(message, category, *place, **more)

    warnings.showwarning = show_warning
    if isinstance(sys.stdout, io.TextIOWrapper):  # a Windows pipe takes one code page, and names may be in any script
        sys.stdout.reconfigure(errors="replace")
    logging.getLogger("distributed.client").disabled = True  # it logs tracebacks of errors that are reported below
    try:
        app(prog_name="ibmtag")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(
            f"error: {error}\nEarlier results and finished chunks are kept: the same command resumes.", file=sys.stderr
        )
        sys.exit(1)
