"""What runs on a dask worker. All that tasks share reaches it once, as a plugin, and a task carries only its own."""

import threading
import uuid
from collections.abc import Callable
from typing import Any

import cloudpickle
from distributed import WorkerPlugin, get_worker

_UNPACKING = threading.Lock()


class RunnerPlugin(WorkerPlugin):
    """The scheduler also gives it to workers that join or restart later."""

    def __init__(self, make_runner: Callable[[], Any]) -> None:
        self.name, self.packed, self.runner = f"ibmtag-{uuid.uuid4().hex}", cloudpickle.dumps(make_runner), None


def run_on_worker(plugin_name: str, task: Any) -> Any:
    """The first task builds the runner, so that the worker's event loop never waits on files, and errors are seen."""
    plugin: Any = get_worker().plugins[plugin_name]
    with _UNPACKING:
        if plugin.runner is None:
            plugin.runner, plugin.packed = cloudpickle.loads(plugin.packed)(), b""
    return plugin.runner.run(task)
