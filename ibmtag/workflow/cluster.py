"""Where work runs: on this process's threads, on worker processes started here, or on someone's scheduler."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from ibmtag.common import limits
from ibmtag.common.errors import InputError, warn

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 5
IGNORE_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"  # this process stops its workers


@contextmanager
def connect(
    workers: int | None = None, scheduler: str | None = None, client: "Client | None" = None, threads: int | None = None
) -> Iterator["Client | None"]:
    """Yield a dask client, or None for local threads. What is opened here is closed here; a given client is not."""
    if sum(choice is not None for choice in (workers, scheduler, client, threads)) > 1:
        raise InputError("threads, workers, scheduler and client each say where to run. Give only one of them.")
    for name, number in ("threads", threads), ("workers", workers):
        if number is not None and not 1 <= number <= limits.LOCAL_WORKERS:
            raise InputError(f"{name}: {number} is not from 1 to {limits.LOCAL_WORKERS}. Give the number of cores.")
    with ExitStack() as stack:
        if workers is not None:
            client = stack.enter_context(_start_workers(workers))
        elif scheduler is not None:
            client = stack.enter_context(_reach(scheduler))
        if client is not None:
            stack.enter_context(_explaining_losses())
        yield client


@contextmanager
def _explaining_losses() -> Iterator[None]:
    from distributed import KilledWorker

    try:
        yield
    except KilledWorker:
        raise ConnectionError("workers died again and again on one task. Give them more memory.") from None
    except CancelledError:
        raise ConnectionError("the scheduler was lost or cancelled the work.") from None


def _start_workers(workers: int) -> "Client":
    from distributed import Client

    try:
        return Client(
            n_workers=workers,
            threads_per_worker=1,  # a chunk runs on the thread that takes it, so N workers use N cores
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            preload=[IGNORE_CTRL_C],
            silence_logs=logging.CRITICAL,
            set_as_default=False,
        )
    except RuntimeError as error:
        raise InputError(
            f"workers: they did not start ({error}). Each one imports your script, so put the script's work under "
            '`if __name__ == "__main__":`, or leave `workers` out to use threads.'
        ) from None


def _reach(address: str) -> "Client":
    from distributed import Client

    remedy = "Check that `dask scheduler` runs there, and give its address as tcp://HOST:PORT."
    if not address.strip():
        raise InputError(f"scheduler: the address is empty. {remedy}")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(f"scheduler {address} cannot be reached ({error}). {remedy}") from None
    if not client.nthreads():
        warn(f"scheduler {address} has no workers yet. The work starts when one joins.")
    return client
