"""A user's function of one fish, compiled to run on a block, with errors that point at the user's line."""

import linecache
import re
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.np.unsafe.ndarray import to_fixed_tuple
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.engine.block import ADDED_DIFFUSIVITY, CONTROLS, Block, Record
from ibmtag.engine.compiling import compiled
from ibmtag.engine.fish import BLOCK_TYPE, HOOK_TYPE, FishType, fish_maker, lay_out
from ibmtag.engine.hook import CLOCK, HOOK, KEPT_DRAWS, LARGEST_CONTROL, MOST_FIELDS, MOST_PARAMETERS
from ibmtag.engine.random_numbers import FIRST_BEHAVIOUR, random_key
from ibmtag.engine.window import Window

_SIGNATURE = types.none(BLOCK_TYPE, HOOK_TYPE, types.intp[::1], types.float64[:, ::1])
_UNREPEATABLE = re.compile(r"numba_get_(np|py)_random_state")
_OPTIONS: dict[str, Any] = {
    "forceinline": True,
    "error_model": "numpy",
    "boundscheck": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_drivers: dict[Hashable, Any] = {}  # never dropped, since kernels hold their addresses
_compiling = threading.Lock()


class Behaviour(NamedTuple):
    """`code` is the same for two functions only if they do the same."""

    function: Callable[[Any], None]
    code: Hashable
    state: Mapping[str, float]
    fields: Sequence[str]
    parameters: Mapping[str, float]
    marked_only: bool

    @property
    def where(self) -> str:
        code = self.function.__code__
        return f"{code.co_filename}, line {code.co_firstlineno} ({self.function.__name__})"

    def address(self) -> int:
        """Of the machine code, which is compiled once in each process, whatever the values of the parameters."""
        key = self.code, tuple(self.state), tuple(self.fields), tuple(self.parameters)
        with _compiling:
            if key not in _drivers:
                _drivers[key] = _compile(self)
        return int(_drivers[key].library.get_pointer_to_function(_drivers[key].fndesc.llvm_func_name))


class Steering:
    """The behaviours that act on one set of particles, in order."""

    def __init__(self, behaviours: Sequence[Behaviour], seed: int, stream: int, marked: bool) -> None:
        purposes = [(n, one) for n, one in enumerate(behaviours, FIRST_BEHAVIOUR) if marked or not one.marked_only]
        self.behaviours = [one for _, one in purposes]
        self.fields = [name for one in self.behaviours for name in one.fields]
        self.first_state = np.array([value for one in self.behaviours for value in one.state.values()], float)
        self._hooks, variables = np.zeros(len(purposes), HOOK), 0
        for hook, (purpose, one) in zip(self._hooks, purposes, strict=True):
            hook["function"], hook["key"] = one.address(), random_key(seed, stream, purpose)
            hook["first_variable"], hook["fields"] = variables, len(one.fields)
            constants = [marked, *[0] * len(CLOCK), *one.parameters.values()]
            hook["constants"][: len(constants)] = constants
            variables += len(one.state)

    def require_fit(self, window: Window) -> None:
        shapes = (len(window.steps), len(CLOCK)), (len(window.steps), len(self.fields))
        if self.behaviours and (window.clock.shape, window.local.shape) != shapes:
            raise ValueError("the window lacks what the behaviours read")

    @contextmanager
    def hooks(self) -> Iterator[NDArray[np.void]]:
        """Working memory for one call of the kernel. What goes wrong within a behaviour is put down to it."""
        hooks = np.ndarray(len(self._hooks), HOOK, bytearray(self._hooks.tobytes()))  # `copy` goes field by field
        try:
            yield hooks
        except Exception as error:
            for hook, one in zip(hooks, self.behaviours, strict=True):
                if hook["running"]:
                    raise InputError(f"{one.where}, in step {hook['step'] + 1}: {_failure(hook, error)}") from error
            raise


def _failure(hook: Record, error: Exception) -> str:
    if not hook["refused"]:
        return f"{type(error).__name__}: {error}"
    control = hook["refused"] - 1
    return (
        f"gave fish.{list(CONTROLS)[control]} a value that is {'negative, ' if control >= ADDED_DIFFUSIVITY else ''}"
        f"NaN or beyond {LARGEST_CONTROL:g}. Look for a division by zero, or for fish.length_cm without a growth curve."
    )


def _compile(behaviour: Behaviour) -> Any:
    where = behaviour.where
    limits.require_within(len(behaviour.fields), MOST_FIELDS, f"{where}: fields", "Use fewer.")
    limits.require_within(len(behaviour.parameters), MOST_PARAMETERS, f"{where}: parameters", "Use fewer.")
    try:
        kind = FishType(lay_out(list(behaviour.state), behaviour.fields, list(behaviour.parameters)))
    except KeyError as name:
        raise InputError(f"{where}: fish.{name.args[0]} would have two meanings. Choose another name.") from None
    function: Any = numba.njit(**_OPTIONS)(behaviour.function)
    try:
        function.compile((kind,))
    except Exception as error:  # numba's errors have no common base
        raise InputError(_explain(error, behaviour)) from error
    if function.nopython_signatures[0].return_type != types.none:
        raise InputError(f"{where}: returns a value, which nothing would use. Set fish.swim_u and the like instead.")
    make_fish, count = fish_maker(kind), kind.constants

    @compiled
    def drive(block: Block, hook: Record, chosen: NDArray[np.intp], variables: NDArray[np.float64]) -> None:
        constants: Any = to_fixed_tuple(hook.constants, count)  # type: ignore[call-arg]
        start = np.intp(variables.ctypes.data) + 8 * hook.first_variable
        for pair in range(KEPT_DRAWS // 2):
            hook.drawn[0, pair] = hook.drawn[1, pair] = -1
        for lane in range(len(chosen)):
            hook.taken[0] = hook.taken[1] = 0
            function(make_fish((block, hook, lane, np.uintp(start + variables.strides[0] * chosen[lane]), constants)))

    drive.compile(_SIGNATURE)
    result = drive.overloads[_SIGNATURE.args]
    if _UNREPEATABLE.search(result.library.get_llvm_str()):
        raise InputError(
            f"{where}: draws from the random module or NumPy's, so a run could not be repeated. "
            "Use fish.random() and fish.normal()."
        )
    return result


def _explain(error: Exception, behaviour: Behaviour) -> str:
    """Numba's message has the cause in its first lines, and then the places that it was compiling, innermost first."""
    code, text = behaviour.function.__code__, re.sub(r"\x1b\[[\d;]*m", "", str(error))
    place, line = getattr(error, "loc", None), code.co_firstlineno
    if found := re.search(rf"(?:at|from) {re.escape(code.co_filename)} \((\d+)\)", text):
        line = int(found[1])
    elif place and place.filename == code.co_filename:
        line = place.line
    lines = [one.strip() for one in text.splitlines() if one.strip() and not one.startswith("Failed in ")]
    cause = " ".join(lines[:2] if lines and lines[0].endswith(":") else lines[:1])
    if "Untyped global name" in cause:
        cause += ". A function that it calls needs @numba.njit above it, and other values must be numbers or arrays."
    source = linecache.getline(code.co_filename, line).strip()
    shown = f"`{source:.100}`" if source else behaviour.function.__name__
    return f"{code.co_filename}, line {line} ({shown}): cannot be compiled: {cause:.500}"
