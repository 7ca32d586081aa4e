"""Work that holds the interpreter's lock, shared among copies of this process where that is safe."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from typing import Any

from ibmtag.common.errors import warn, withheld_warnings

MOST_PROCESSES = 8
WORTHWHILE_SECONDS = 1.0

_work: dict[str, Any] = {}  # filled only in the copies


def can_fork() -> bool:
    """A copy inherits the locks that other threads hold, and other systems' libraries do not survive a fork."""
    if threading.active_count() == 2:
        time.sleep(0.02)  # that of the last progress bar may be ending
    return sys.platform == "linux" and threading.active_count() == 1 and not multiprocessing.current_process().daemon


def forked_map(function: Callable[[Any], Any], items: Sequence[Any], cores: int) -> Iterator[Any]:
    """As `map`, for a function without side effects. The first item is done here, and shows whether copies pay.

    What the copies do not deliver is done here too, so an error is raised as it would be on one core.
    """
    if not items:
        return
    started = time.perf_counter()
    first = function(items[0])
    slow = (time.perf_counter() - started) * (len(items) - 1) >= WORTHWHILE_SECONDS
    yield first
    done, processes = 1, min(cores, MOST_PROCESSES, len(items) - 1)
    if slow and processes > 1 and can_fork():
        for result, warnings in _in_copies(function, items[1:], processes):
            for warning in warnings:
                warn(warning)
            yield result
            done += 1
    yield from map(function, items[done:])


def _in_copies(function: Callable[[Any], Any], items: Sequence[Any], processes: int) -> Iterator[tuple[Any, list[str]]]:
    with suppress(Exception):
        pool = ProcessPoolExecutor(
            processes, multiprocessing.get_context("fork"), _start, (function, items, os.getpid())
        )
        try:
            yield from pool.map(_do, range(len(items)))
        finally:
            pool.shutdown(cancel_futures=True)


def _start(function: Callable[[Any], Any], items: Sequence[Any], parent: int) -> None:
    def end_with_parent() -> None:  # or a killed run would leave copies that hold its folder's lock
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=end_with_parent, daemon=True).start()
    _work.update(function=function, items=items)


def _do(index: int) -> tuple[Any, list[str]]:
    with withheld_warnings() as warnings:
        return _work["function"](_work["items"][index]), warnings
