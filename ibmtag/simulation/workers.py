"""What runs on a dask worker. The fields reach it once, as a plugin, and tasks carry only a chunk's numbers."""

import pickle
import threading
import uuid

from distributed import WorkerPlugin, get_worker

from ibmtag.fields import Fields
from ibmtag.simulation.plan import Chunk, Plan
from ibmtag.simulation.simulator import Simulator
from ibmtag.simulation.sums import Partial

_UNPACKING = threading.Lock()


class SimulatorPlugin(WorkerPlugin):
    """The scheduler also gives it to workers that join or restart later."""

    def __init__(self, plan: Plan, fields: Fields) -> None:
        self.name = f"ibmtag-{uuid.uuid4().hex}"
        self._packed = pickle.dumps((plan, fields))
        self._simulator: Simulator | None = None

    @property
    def simulator(self) -> Simulator:
        """Built by the first task, so that the worker's event loop never waits on files and errors reach the user."""
        with _UNPACKING:
            if self._simulator is None:
                self._simulator, self._packed = Simulator(*pickle.loads(self._packed)), b""
            return self._simulator


def run_on_worker(plugin_name: str, chunk: Chunk) -> Partial:
    plugin = get_worker().plugins[plugin_name]
    assert isinstance(plugin, SimulatorPlugin)
    return plugin.simulator.run(chunk)
