"""How output, warnings and errors reach the terminal."""

import atexit
import gc
import io
import logging
import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any, TextIO

from ibmtag.common.errors import IbmtagWarning, InputError, printable


class _Printable:
    """A stream through which no command can print the control characters of a user's text."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        return self._stream.write(printable(text) if isinstance(text, str) else text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def run_in_terminal(app: Callable[..., Any]) -> None:
    # The libraries make millions of objects that last. Sweeping them often, and again at exit, only costs time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    show_other_warning = warnings.showwarning

    def show_warning(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, IbmtagWarning):
            print(f"warning: {printable(message)}", file=sys.stderr)
        else:
            show_other_warning(message, category, *place, **more)

    warnings.showwarning = show_warning
    if isinstance(sys.stdout, io.TextIOWrapper):  # a Windows pipe takes one code page, and names may be in any script
        sys.stdout.reconfigure(errors="replace")
    logging.getLogger("distributed.client").disabled = True  # it logs tracebacks of errors that are reported below
    try:
        with redirect_stdout(_Printable(sys.stdout)):  # type: ignore[type-var]
            app(prog_name="ibmtag")
    except InputError as error:
        print(f"error: {printable(error)}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}." if error.filename else error
        kept = "Earlier results and finished chunks are kept: the same command resumes."
        print(f"error: {printable(cause)}\n{kept}", file=sys.stderr)
        sys.exit(1)
