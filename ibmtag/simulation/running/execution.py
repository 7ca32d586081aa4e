"""Chunks as dask tasks whose sums are added in a tree, on this machine's threads or on a cluster."""

import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import dask.threaded
from dask.callbacks import Callback

from ibmtag.fields import Fields
from ibmtag.simulation.planning.plan import Chunk, Plan
from ibmtag.simulation.running.chunk_runner import ChunkRunner
from ibmtag.simulation.running.sums import Partial, merge

if TYPE_CHECKING:
    from distributed import Client

FAN_IN = 4

OnChunk = Callable[[Chunk, Partial], None]


def tree(run: Callable[[Chunk], Partial], chunks: Sequence[Chunk]) -> tuple[dict, dict[Any, Chunk], Any]:
    """A task graph, the chunk behind each of its leaves, and the key of the total."""
    token = uuid.uuid4().hex
    leaves = {(f"simulate-{token}", number): chunk for number, chunk in enumerate(chunks)}
    graph: dict[Any, tuple] = {key: (partial(run, chunk),) for key, chunk in leaves.items()}
    level: list[Any] = list(leaves)
    while len(level) > 1:
        groups = [level[start : start + FAN_IN] for start in range(0, len(level), FAN_IN)]
        level = [(f"add-{token}", len(graph) + number) for number in range(len(groups))]
        graph |= {key: (merge, *group) for key, group in zip(level, groups, strict=True)}
    return graph, leaves, level[0]


def on_threads(runner: ChunkRunner, chunks: Sequence[Chunk], done: OnChunk, threads: int) -> Partial:
    graph, leaves, total = tree(runner.run, chunks)

    def after_task(key: Any, result: Partial, *_: Any) -> None:
        if key in leaves:
            done(leaves[key], result)

    return dask.threaded.get(graph, total, num_workers=threads, callbacks=[Callback(posttask=after_task)._callback])


def on_cluster(plan: Plan, fields: Fields, chunks: Sequence[Chunk], done: OnChunk, client: "Client") -> Partial:
    from distributed import as_completed

    from ibmtag.simulation.running.workers import RunnerPlugin, run_on_worker

    plugin = RunnerPlugin(plan, fields)
    graph, leaves, total = tree(partial(run_on_worker, plugin.name), chunks)
    client.register_plugin(plugin)
    futures: dict[Any, Any] = {}
    try:
        keys = list(dict.fromkeys([*leaves, total]))
        futures.update(zip(keys, client.get(graph, keys, sync=False), strict=True))
        # Each chunk comes home to be saved, so workers need no folder in common with this process.
        for future in as_completed([futures[key] for key in leaves], loop=client.loop):
            done(leaves[future.key], future.result())
            if future.key != total:
                futures.pop(future.key).release()
        return futures[total].result()
    finally:
        if client.status == "running":
            for future in futures.values():
                future.release()  # the scheduler drops work that nobody wants
            with suppress(OSError):
                client.unregister_worker_plugin(plugin.name)
