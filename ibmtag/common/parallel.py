"""Independent tasks on this machine's threads or on a dask cluster, and a bar that shows their progress."""

from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn, TimeRemainingColumn

from ibmtag.common.errors import printable


def usable_cores() -> int:
    """Those that this process may use, under its affinity, a container's CPU quota and numba's number of threads."""
    import dask.system
    import numba

    return min(dask.system.cpu_count(), numba.get_num_threads())


@contextmanager
def progress_bar(title: str, total: float, shown: bool, ticking: bool = True) -> Iterator[Callable[[float], None]]:
    """Yield a function that moves the bar on by an amount. Unless `ticking`, it has no thread to redraw it."""
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
    )
    with Progress(
        *columns, console=Console(stderr=True), disable=not shown, refresh_per_second=4, auto_refresh=ticking
    ) as bar:
        task = bar.add_task(printable(title), total=total)
        yield lambda amount: bar.update(task, advance=amount, refresh=not ticking)


Pool = Callable[[Iterable[Any]], Iterator[tuple[Any, Any]]]
"""Runs tasks, and yields each with its result as it finishes."""


@contextmanager
def task_pool(make_runner: Callable[[], Any], client: Any = None, threads: int | None = None) -> Iterator[Pool]:
    """Each process calls `make_runner` once, and then `run(task)` on what that returns, perhaps from several threads.

    Results come home to this process, so workers need no folder in common with it.
    """
    pending: dict[Any, Any] = {}
    if client is None:
        runner, executor = make_runner(), futures.ThreadPoolExecutor(threads or usable_cores(), "ibmtag")
    else:
        import distributed

        from ibmtag.common.workers import RunnerPlugin, require_same_code, run_on_worker

        require_same_code(client)
        client.register_plugin(plugin := RunnerPlugin(make_runner))

    def run(tasks: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        if client is None:
            pending.update({executor.submit(runner.run, task): task for task in tasks})
        else:
            pending.update({client.submit(run_on_worker, plugin.name, task, pure=False): task for task in tasks})
        for future in distributed.as_completed(pending, loop=client.loop) if client else futures.as_completed(pending):
            yield pending.pop(future), future.result()

    try:
        yield run
    finally:
        if client is None:
            executor.shutdown(cancel_futures=True)
        elif client.status == "running":
            with suppress(OSError):
                client.cancel(list(pending))
                client.unregister_worker_plugin(plugin.name)
