"""What runs on a dask worker. The fields reach it once, as a plugin, and tasks carry only a chunk's numbers."""

import pickle
import threading
import uuid

import cloudpickle
from distributed import WorkerPlugin, get_worker

from ibmtag.fields import Fields
from ibmtag.simulation.planning.plan import Chunk, Plan
from ibmtag.simulation.running.chunk_runner import ChunkRunner
from ibmtag.simulation.running.sums import Partial

_UNPACKING = threading.Lock()


class RunnerPlugin(WorkerPlugin):
    """The scheduler also gives it to workers that join or restart later."""

    def __init__(self, plan: Plan, fields: Fields) -> None:
        self.name = f"ibmtag-{uuid.uuid4().hex}"
        self._packed = cloudpickle.dumps((plan, fields))  # a model may be defined in a notebook
        self._runner: ChunkRunner | None = None

    @property
    def runner(self) -> ChunkRunner:
        """Built by the first task, so that the worker's event loop never waits on files and errors reach the user."""
        with _UNPACKING:
            if self._runner is None:
                self._runner, self._packed = ChunkRunner(*pickle.loads(self._packed)), b""
            return self._runner


def run_on_worker(plugin_name: str, chunk: Chunk) -> Partial:
    plugin = get_worker().plugins[plugin_name]
    assert isinstance(plugin, RunnerPlugin)
    return plugin.runner.run(chunk)
