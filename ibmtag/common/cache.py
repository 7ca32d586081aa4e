"""Keeping what is slow to make: arrays within a budget of memory, and compiled code."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import wraps
from typing import Any

from numpy.typing import NDArray


class ArrayCache:
    """Holds about `budget` bytes of read-only arrays, dropping those used longest ago. Threads may share it."""

    def __init__(self, budget: int) -> None:
        self.budget, self.bytes = budget, 0
        self._arrays: OrderedDict[Hashable, NDArray] = OrderedDict()
        # Two locks, so that finding an array never waits for another to be made.
        self._listing, self._making = threading.Lock(), threading.RLock()

    def get(self, key: Hashable, make: Callable[[], NDArray]) -> NDArray:
        if (array := self._kept(key)) is not None:
            return array
        with self._making:
            if (array := self._kept(key)) is None:  # unless another thread has just made it
                self._keep(key, array := make())
        return array

    def _kept(self, key: Hashable) -> NDArray | None:
        with self._listing:
            if key in self._arrays:
                self._arrays.move_to_end(key)
            return self._arrays.get(key)

    def _keep(self, key: Hashable, array: NDArray) -> None:
        array.flags.writeable = False
        with self._listing:
            self._arrays[key] = array
            self.bytes += array.nbytes
            while self.bytes > self.budget and len(self._arrays) > 1:
                self.bytes -= self._arrays.popitem(last=False)[1].nbytes

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled cache is empty."""
        return ArrayCache, (self.budget,)


def kept_on_disk(dispatcher: Any) -> Any:
    """A numba function, with its machine code saved wherever that is possible."""
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache can be written
        dispatcher.enable_caching()

    @wraps(dispatcher, updated=())
    def call(*arguments: Any) -> Any:
        try:
            return dispatcher(*arguments)
        except OSError:  # compiled but not saved, as on a full disk
            return dispatcher(*arguments)

    return call
