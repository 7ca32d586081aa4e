"""What runs on a dask worker. All that tasks share reaches it once, as a plugin, and a task carries only its own."""

import threading
import uuid
from collections.abc import Callable
from typing import Any

import cloudpickle
from distributed import WorkerPlugin, get_worker

from ibmtag.common.code_version import CODE_VERSION
from ibmtag.common.errors import InputError

_UNPACKING = threading.Lock()


class RunnerPlugin(WorkerPlugin):
    """The scheduler also gives it to workers that join or restart later."""

    def __init__(self, make_runner: Callable[[], Any]) -> None:
        self.name, self.packed, self.runner = f"ibmtag-{uuid.uuid4().hex}", cloudpickle.dumps(make_runner), None
        self.code_version = CODE_VERSION


def run_on_worker(plugin_name: str, task: Any) -> Any:
    """The first task builds the runner, so that the worker's event loop never waits on files, and errors are seen."""
    plugin: Any = get_worker().plugins[plugin_name]
    _require_version(get_worker().address, CODE_VERSION, plugin.code_version)  # it may have joined late
    with _UNPACKING:
        if plugin.runner is None:
            plugin.runner, plugin.packed = cloudpickle.loads(plugin.packed)(), b""
    return plugin.runner.run(task)


def require_same_code(client: Any) -> None:
    """Ask the workers that are there now."""

    def their_version() -> str:  # sent by value, since a worker may have any ibmtag or none
        try:
            from ibmtag.common import code_version
        except ImportError:
            return "none, or an early release"
        return code_version.CODE_VERSION

    for address, version in client.run(their_version, on_error="ignore").items():
        _require_version(address, version, CODE_VERSION)


def _require_version(address: str, theirs: str, ours: str) -> None:
    if theirs != ours:
        raise InputError(
            f"worker {address} has other ibmtag code ({theirs}) than this command ({ours}), and their results would "
            "be mixed. Install the same ibmtag everywhere, and restart the workers."
        )
