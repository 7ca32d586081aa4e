"""The `fish` that a user's function is given: a numba type whose attributes lie in the block's memory."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils, errors
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_getattr_generic, lower_setattr_generic, models, overload_method, register_model

from ibmtag.common.errors import suggest
from ibmtag.engine.block import BLOCK, CONTROLS, SIZE, Block, Record
from ibmtag.engine.compiling import compiled, inlined, intrinsic
from ibmtag.engine.hook import CLOCK, HOOK, KEPT_DRAWS
from ibmtag.engine.lanes import read, to_double, write
from ibmtag.engine.random_numbers import threefry, to_normals, to_uniform

BLOCK_TYPE, HOOK_TYPE = from_dtype(BLOCK), from_dtype(HOOK)
_UNIFORM, _NORMAL = 0, 1
_METHODS = ("random", "normal")
_INLINE: dict[str, Any] = {"jit_options": {"forceinline": True}}
_MEMBERS = ("block", "hook", "lane", "variables", "constants")


class FishAttribute(NamedTuple):
    """Where an attribute is. In `block` and `hook` the offset is that of a row in bytes; elsewhere it is an index."""

    member: str
    offset: int
    stored: Any = types.float64
    seen: Any = types.float64
    settable: bool = False


def lay_out(state: Sequence[str], fields: Sequence[str], parameters: Sequence[str]) -> dict[str, FishAttribute]:
    """Raises KeyError with a name that has two meanings."""
    block, hook = (dict(dtype.fields or {}) for dtype in (BLOCK, HOOK))
    single, rates = types.float32, ("fishing_mortality", "natural_mortality")
    local = [f"{field}{suffix}" for field in fields for suffix in ("", "_dx", "_dy")]
    slots = [
        *((name, FishAttribute("block", block[name][1])) for name in ("lon", "lat")),
        *((name, FishAttribute("block", block[name][1], single)) for name in rates),
        ("id", FishAttribute("block", block["id"][1], types.uint32, types.int64)),
        ("marked", FishAttribute("constants", 0, seen=types.boolean)),
        *((name, FishAttribute("constants", n)) for n, name in enumerate([*CLOCK, *parameters], 1)),
        *((name, FishAttribute("variables", n, settable=True)) for n, name in enumerate(state)),
        *((name, FishAttribute("hook", hook["local"][1] + 4 * SIZE * n, single)) for n, name in enumerate(local)),
    ]
    for n, name in enumerate(CONTROLS):
        slots.append((name, FishAttribute("block", block["controls"][1] + 4 * SIZE * n, single, settable=True)))
    names = [*_METHODS, *(name for name, _ in slots)]
    for name in names:
        if names.count(name) > 1:
            raise KeyError(name)
    return dict(slots)


class FishType(types.Type):
    def __init__(self, slots: dict[str, FishAttribute]) -> None:
        self.slots = slots
        self.constants = sum(slot.member == "constants" for slot in slots.values())
        super().__init__("fish")

    @property
    def key(self) -> Any:
        return tuple(self.slots.items())


@register_model(FishType)
class _FishModel(models.StructModel):
    """Constants are held by value, so that LLVM can move what depends only on them out of the loop over fish."""

    def __init__(self, manager: Any, kind: FishType) -> None:
        constants = types.UniTuple(types.float64, kind.constants)
        kinds = BLOCK_TYPE, HOOK_TYPE, types.intp, types.uintp, constants
        super().__init__(manager, kind, list(zip(_MEMBERS, kinds, strict=True)))


@infer_getattr
class _Attributes(AttributeTemplate):
    key = FishType

    def generic_resolve(self, fish: FishType, name: str) -> Any:  # type: ignore[override]
        if name in fish.slots:
            return fish.slots[name].seen
        if name in _METHODS:
            return None
        raise errors.TypingError(
            f"a fish has no '{name}'. {suggest(name, [*fish.slots, *_METHODS])} "
            "Fields, state variables and parameters must be named in per_fish(...)."
        )


def _place(context: Any, builder: Any, kind: FishType, fish: Any, slot: FishAttribute) -> Any:
    members = cgutils.create_struct_proxy(kind)(context, builder, value=fish)
    item = context.get_value_type(slot.stored).as_pointer()
    if slot.member == "variables":
        return builder.gep(builder.inttoptr(members.variables, item), [members.lane.type(slot.offset)])
    return builder.gep(cgutils.pointer_add(builder, getattr(members, slot.member), slot.offset, item), [members.lane])


@lower_getattr_generic(FishType)
def _get(context: Any, builder: Any, kind: FishType, fish: Any, name: str) -> Any:
    slot = kind.slots[name]
    if slot.member == "constants":
        value = builder.extract_value(fish, [_MEMBERS.index("constants"), slot.offset])
    else:
        value = builder.load(_place(context, builder, kind, fish, slot))
    return context.cast(builder, value, slot.stored, slot.seen)


@lower_setattr_generic(FishType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind, given = signature.args
    slot = kind.slots[name]
    if not slot.settable:
        settable = ", ".join(name for name, slot in kind.slots.items() if slot.settable)
        raise errors.TypingError(f"fish.{name} can only be read. A function can set {settable}.")
    value = context.cast(builder, arguments[1], given, slot.stored)
    builder.store(value, _place(context, builder, kind, arguments[0], slot))


def fish_maker(kind: FishType) -> Callable[..., Any]:
    """A compiled function from a tuple of the members to a fish."""

    @intrinsic
    def make(_: Any, members: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return cgutils.make_anonymous_struct(builder, cgutils.unpack_tuple(builder, arguments[0]))

        return kind(members), generate

    return make


@intrinsic
def _whereabouts(_: Any, fish: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        members = [builder.extract_value(arguments[0], index) for index in range(3)]
        return context.make_tuple(builder, signature.return_type, members)

    return types.Tuple([BLOCK_TYPE, HOOK_TYPE, types.intp])(fish), generate


@compiled
def _draw_pair(block: Block, hook: Record, kind: int, pair: int) -> None:
    """Each pair of each kind has a key of its own. The counter is the fish's id and the step, as for its walk."""
    key = np.uint32(hook.key[0] + kind), np.uint32(hook.key[1] + pair)
    a, b = threefry(key, read(block.id), np.uint32(hook.step))
    if kind == _NORMAL:
        x, y = to_normals(a, b)
        first, second = to_double(x), to_double(y)
    else:
        first, second = to_uniform(a), to_uniform(b)
    row = 2 * pair % KEPT_DRAWS
    write(hook.draws[kind, row], first)
    write(hook.draws[kind, row + 1], second)
    hook.drawn[kind, row // 2] = pair


@inlined
def _draw(fish: Any, kind: int) -> float:
    """The first fish to want a number draws it for the whole block."""
    block, hook, lane = _whereabouts(fish)
    number = hook.taken[kind]
    hook.taken[kind] = number + 1
    row = number & (KEPT_DRAWS - 1)
    if hook.drawn[kind, row >> 1] != number >> 1:
        _draw_pair(block, hook, kind, number >> 1)
    return hook.draws[kind, row, np.uintp(lane)]


@overload_method(FishType, "random", **_INLINE)
def _random(fish: Any) -> Any:
    def draw(fish: Any) -> Any:
        return _draw(fish, np.intp(_UNIFORM))

    return draw


@overload_method(FishType, "normal", **_INLINE)
def _normal(fish: Any) -> Any:
    def draw(fish: Any) -> Any:
        return _draw(fish, np.intp(_NORMAL))

    return draw
