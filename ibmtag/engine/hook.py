"""The kernel's side of a behaviour. It calls the compiled function by address, so it is itself compiled only once."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from ibmtag.engine.block import ADDED_DIFFUSIVITY, CONTROLS, SIZE, Block, Record
from ibmtag.engine.compiling import compiled, intrinsic
from ibmtag.engine.domain import Geometry
from ibmtag.engine.grid_mapping import find_degrees
from ibmtag.engine.lanes import any_of, read, write
from ibmtag.engine.movement import sample

CLOCK = ("dt", "days", "time", "age", "length_cm")
MOST_FIELDS, MOST_PARAMETERS = 20, 100
KEPT_DRAWS = 16  # of each kind; a fish may take more in a step, but slowly
LARGEST_CONTROL = 1e12

# The working memory of one behaviour on one thread.
HOOK = np.dtype(
    [
        ("function", np.uintp),
        ("key", np.uint32, 2),
        ("first_variable", np.intp),
        ("fields", np.intp),
        ("refused", np.intp),  # 1 + the control that was given an impossible value
        ("running", np.intp),
        ("step", np.intp),
        ("constants", float, 1 + len(CLOCK) + MOST_PARAMETERS),  # whether the fish are marked, the clock, parameters
        ("local", np.float32, (MOST_FIELDS, 3, SIZE)),  # each field's value and slopes
        # Uniform and normal numbers: how many this fish has taken, and which pairs the block has drawn.
        ("taken", np.intp, 2),
        ("drawn", np.intp, (2, KEPT_DRAWS // 2)),
        ("draws", float, (2, KEPT_DRAWS, SIZE)),
    ],
    align=True,
)
_UNCHANGED = tuple(CONTROLS.values())
_CLOCK_SIZE = len(CLOCK)


class HookArrays(NamedTuple):
    hooks: NDArray[np.void]
    variables: NDArray[np.float64]  # (particle, state variable)
    clock: NDArray[np.float64]  # (step, CLOCK)
    local: NDArray[np.void]  # (step, field): frames and weights


@intrinsic
def _call(_: Any, address: Any, given: Any) -> Any:
    """Call a numba function that returns nothing, and pass on what it raises."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention, kinds = context.call_conv, list(given)
        function = builder.inttoptr(arguments[0], convention.get_function_type(types.none, kinds).as_pointer())
        values = cgutils.unpack_tuple(builder, arguments[1])
        status, _ = convention.call_function(builder, function, types.none, kinds, values)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.void(address, given), generate


@compiled
def behave(block: Block, grid: Geometry, chosen: NDArray[np.intp], arrays: HookArrays, step: Record, n: int) -> None:
    """Let each behaviour set the controls for step `n`. The hazards have been found, and the particles aimed at."""
    find_degrees(block, grid)
    write(block.fishing_mortality, read(block.fishing) * (1 / step.seconds))
    write(block.natural_mortality, read(block.natural) * (1 / step.seconds))
    for control in range(len(_UNCHANGED)):
        write(block.controls[control], _UNCHANGED[control])
    first_field = 0
    for index in range(len(arrays.hooks)):
        hook = arrays.hooks[index]
        for field in range(hook.fields):
            value, slope_x, slope_y = sample(block, arrays.local[n, first_field + field])
            write(hook.local[field, 0], value)
            write(hook.local[field, 1], slope_x * read(block.columns_per_metre))
            write(hook.local[field, 2], slope_y * grid.rows_per_metre)
        first_field += hook.fields
        for item in range(_CLOCK_SIZE):
            hook.constants[1 + item] = arrays.clock[n, item]
        hook.step, hook.running = step.number, 1
        _call(hook.function, (block, hook, chosen, arrays.variables))
        for control in range(len(_UNCHANGED)):
            value, lowest = read(block.controls[control]), 0.0 if control >= ADDED_DIFFUSIVITY else -LARGEST_CONTROL
            if any_of(~((value >= lowest) & (value <= LARGEST_CONTROL))):
                hook.refused = 1 + control
                raise ValueError
        hook.running = 0
