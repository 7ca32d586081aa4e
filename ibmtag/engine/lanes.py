"""`Lanes`: a number for each particle of a block, which compiled code treats as one value.

Its operators become vector instructions, several independent ones at a time, which a processor can overlap. A loop over
particles would leave it waiting for each result in turn. A plain number beside a `Lanes` takes that one's precision.
A `Lanes` may also hold one particle or a `Group`, so that the same code, with the same rounding, can serve just a few.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer, infer_global
from numba.extending import lower_builtin, models, overload, register_model

from ibmtag.engine.block import SIZE
from ibmtag.engine.compiling import intrinsic, target_features

WIDTH = 16  # LLVM splits these vectors to fit narrower registers
INDEX = ir.IntType(32)
# Lanes at a time for code with so many values that they would not fit in the registers. No digit depends on it.
GROUP = SIZE if "+avx512f" in target_features() else 8

Lanes = Any  # in annotations


class Group(NamedTuple):
    """GROUP lanes in a row."""

    first: int


class LanesType(types.Type):
    def __init__(self, dtype: Any, count: int = SIZE) -> None:
        self.dtype, self.count, self.width = dtype, count, min(count, WIDTH)
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        vector = ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.width)
        super().__init__(manager, kind, ir.ArrayType(vector, kind.count // kind.width))


def shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(INDEX, len(order)), order))


def repeat(builder: Any, value: Any, width: int = WIDTH) -> Any:
    single = builder.insert_element(ir.Constant(ir.VectorType(value.type, width), None), value, INDEX(0))
    return shuffle(builder, single, single, [0] * width)


def constant(like: Any, value: float) -> Any:
    return like.type([value] * like.type.count if isinstance(like.type, ir.VectorType) else value)


def call_llvm(builder: Any, name: str, *values: Any, result: Any = None) -> Any:
    kind = values[0].type
    suffix = f"v{kind.count}{kind.element.intrinsic_name}" if isinstance(kind, ir.VectorType) else kind.intrinsic_name
    signature = ir.FunctionType(result or kind, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}"), values)


def parts_of(context: Any, builder: Any, value: Any, kind: Any, like: Any = None) -> list[Any]:
    """The vectors of a `Lanes`, or of a plain number that is repeated to fill one of the type `like`."""
    if isinstance(kind, LanesType):
        return [builder.extract_value(value, part) for part in range(value.type.count)]
    return [repeat(builder, context.cast(builder, value, kind, like.dtype), like.width)] * (like.count // like.width)


def _define(function: Any, emit: Callable[..., Any], result: Any = None, first: int = 0) -> None:
    """Compile `function` of some `Lanes` as `emit(builder, *vectors)`. Arguments from `first` on share one type."""

    def shared_type(kinds: Any) -> Any:
        found = {kind for kind in kinds[first:] if isinstance(kind, LanesType)}
        return found.pop() if len(found) == 1 else None

    class Typing(AbstractTemplate):
        key = function

        def generic(self, kinds: Any, _: Any) -> Any:
            like = shared_type(kinds)
            return like and LanesType(result or like.dtype, like.count)(*kinds)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        like = shared_type(signature.args)
        parts = [parts_of(context, builder, *pair, like) for pair in zip(values, signature.args, strict=True)]
        return cgutils.pack_array(builder, [emit(builder, *vectors) for vectors in zip(*parts, strict=True)])

    infer_global(function, types.Function(infer(Typing)))
    lower_builtin(function, LanesType, types.VarArg(types.Any))(generate)
    for plain in types.Number, types.Boolean:
        lower_builtin(function, plain, LanesType)(generate)


def _lanewise(emit: Callable[..., Any], result: Any = None, first: int = 0) -> Any:
    def function(*_: Any) -> Any:
        raise TypeError("this works only in compiled code")

    _define(function, emit, result, first)
    return function


def _is_whole(vector: Any) -> bool:
    return isinstance(vector.type.element, ir.IntType)


def _arithmetic(whole: str, real: str) -> Callable[..., Any]:
    return lambda builder, *values: getattr(builder, whole if _is_whole(values[0]) else real)(*values)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: (builder.icmp_signed if _is_whole(a) else builder.fcmp_ordered)(sign, a, b)


def _conversion(dtype: Any, element: Any, from_whole: str, from_real: str) -> Any:
    convert = _arithmetic(from_whole, from_real)
    return _lanewise(lambda builder, value: convert(builder, value, ir.VectorType(element, value.type.count)), dtype)


def _pick(sign: str) -> Any:
    """It takes two plain numbers as well."""
    function = _lanewise(lambda builder, a, b: builder.select(_comparison(sign)(builder, a, b), a, b))

    @overload(function, strict=False)
    def plain(a: Any, b: Any) -> Any:
        if not (isinstance(a, LanesType) or isinstance(b, LanesType)):
            return (lambda a, b: a if a > b else b) if sign == ">" else (lambda a, b: a if a < b else b)

    return function


for _name, _instructions in {
    "add": ("add", "fadd"),
    "sub": ("sub", "fsub"),
    "mul": ("mul", "fmul"),
    "truediv": ("", "fdiv"),
    "and": ("and_", ""),
    "or": ("or_", ""),
    "xor": ("xor", ""),
    "lshift": ("shl", ""),
    "rshift": ("ashr", ""),
}.items():
    for _prefix in "", "i":
        _define(getattr(operator, f"__{_prefix}{_name}__"), _arithmetic(*_instructions))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), _comparison(_sign), types.boolean)
_define(operator.neg, lambda builder, a: builder.sub(constant(a, 0), a) if _is_whole(a) else builder.fneg(a))
_define(operator.invert, lambda builder, a: builder.xor(a, constant(a, -1)))

where = _lanewise(lambda builder, *values: builder.select(*values), first=1)
larger, smaller = _pick(">"), _pick("<")  # NaN gives way to the second
magnitude = _lanewise(lambda builder, value: call_llvm(builder, "fabs", value))
floor = _lanewise(lambda builder, value: call_llvm(builder, "floor", value))
square_root = _lanewise(lambda builder, value: call_llvm(builder, "sqrt", value))
rotate_left = _lanewise(lambda builder, bits, turn: call_llvm(builder, "fshl", bits, bits, turn))
to_int = _conversion(types.int32, INDEX, "", "fptosi")
to_long = _conversion(types.int64, ir.IntType(64), "", "fptosi")
to_single = _conversion(types.float32, ir.FloatType(), "sitofp", "fptrunc")
to_double = _conversion(types.float64, ir.DoubleType(), "sitofp", "fpext")
bits_of = _conversion(types.int32, INDEX, "", "bitcast")
from_bits = _conversion(types.float32, ir.FloatType(), "bitcast", "")


@intrinsic
def any_of(_: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        found = reduce(builder.or_, parts_of(context, builder, arguments[0], kind))
        return call_llvm(builder, "vector.reduce.or", found, result=found.type.element)

    return types.boolean(kind), generate


@intrinsic
def bit_set(_: Any, kind: Any) -> Any:
    """A word whose bit p tells whether lane p is true."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, parts = ir.IntType(64), parts_of(context, builder, arguments[0], kind)
        pieces = [builder.zext(builder.bitcast(part, ir.IntType(WIDTH)), word) for part in parts]
        return reduce(builder.or_, [builder.shl(piece, word(WIDTH * n)) for n, piece in enumerate(pieces)])

    return types.int64(kind), generate


@intrinsic
def count_bits(_: Any, kind: Any) -> Any:
    return types.int64(kind), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


def _is_group(lane: Any) -> bool:
    return isinstance(lane, types.BaseNamedTuple)


def lanes_type(dtype: Any, lane: Any) -> LanesType:
    """`lane` is the type of an optional argument: the number of one particle, or a `Group`."""
    return LanesType(dtype, 1 if isinstance(lane, types.Integer) else GROUP if _is_group(lane) else SIZE)


def first_item(context: Any, builder: Any, signature: Any, arguments: Any, row: int) -> Any:
    """The address in the argument `row` of the particle that the last argument names, or else of the first."""
    start = context.make_array(signature.args[row])(context, builder, arguments[row]).data
    if _is_group(signature.args[-1]):
        return builder.gep(start, [builder.extract_value(arguments[-1], 0)])
    return builder.gep(start, [arguments[-1]]) if isinstance(signature.args[-1], types.Integer) else start


def _places(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    parts = context.get_value_type(lanes_type(signature.args[0].dtype, signature.args[-1]))
    start = builder.bitcast(first_item(context, builder, signature, arguments, 0), parts.element.as_pointer())
    return [builder.gep(start, [INDEX(part)]) for part in range(parts.count)]


@intrinsic
def read(_: Any, row: Any, lane: Any = None) -> Any:
    """All of a contiguous array of SIZE numbers, or only what `lane` names."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = _places(context, builder, signature, arguments)
        return cgutils.pack_array(builder, [builder.load(place, align=4) for place in places])

    return lanes_type(row.dtype, lane)(row, lane or types.none), generate


@intrinsic
def write(_: Any, row: Any, kind: Any, lane: Any = None) -> Any:
    """The reverse of `read`. A plain number is repeated."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = parts_of(context, builder, arguments[1], kind, lanes_type(row.dtype, lane))
        for part, place in zip(parts, _places(context, builder, signature, arguments), strict=True):
            builder.store(part, place, align=4)
        return context.get_dummy_value()

    return types.void(row, kind, lane or types.none), generate
