"""Polynomials, and reading tables at a different place for each particle, in portable LLVM IR.

Indices are read from memory one by one. That is quicker than taking them out of a vector, and than gather instructions.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ibmtag.engine.compiling import intrinsic
from ibmtag.engine.lanes import INDEX, WIDTH, LanesType, constant, first_item, lanes_type, parts_of, repeat, shuffle


def polynomial(coefficients: list[float]) -> Any:
    """Horner's rule, lowest power first, for a `Lanes` or a plain number."""

    @intrinsic
    def evaluate(_: Any, kind: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            many = isinstance(kind, LanesType)
            parts = parts_of(context, builder, arguments[0], kind) if many else arguments
            totals = [constant(x, coefficients[-1]) for x in parts]
            for term in coefficients[-2::-1]:
                totals = [
                    builder.fadd(builder.fmul(t, x), constant(x, term)) for t, x in zip(totals, parts, strict=True)
                ]
            return cgutils.pack_array(builder, totals) if many else totals[0]

        return kind(kind), generate

    return evaluate


def _indices(builder: Any, start: Any, lanes: Iterable[int]) -> list[Any]:
    """Atomic loads are ones that LLVM does not turn back into a vector."""
    places = [builder.gep(start, [INDEX(lane)]) for lane in lanes]
    return [builder.zext(builder.load_atomic(place, "monotonic", 4), ir.IntType(64)) for place in places]


def _load(builder: Any, table: Any, item_bytes: int, index: Any, kind: Any) -> Any:
    items = builder.inttoptr(table, ir.ArrayType(ir.IntType(8), item_bytes).as_pointer())
    return builder.load(builder.bitcast(builder.gep(items, [index]), kind.as_pointer()), align=1)


def _gatherer(dtype: Any, item_bytes: int) -> Any:
    @intrinsic
    def gather(_: Any, table: Any, cells: Any, lane: Any = None) -> Any:
        """`table` is an address, and `cells` is a row of the block."""
        kind = lanes_type(dtype, lane)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            vector, parts = context.get_value_type(kind).element, []
            start = first_item(context, builder, signature, arguments, 1)
            for first in range(0, kind.count, kind.width):
                found = vector(ir.Undefined)
                for place in range(kind.width):
                    (index,) = _indices(builder, start, [first + place])
                    value = _load(builder, arguments[0], item_bytes, index, vector.element)
                    found = builder.insert_element(found, value, INDEX(place))
                parts.append(found)
            return cgutils.pack_array(builder, parts)

        return kind(types.uintp, cells, lane or types.none), generate

    return gather


gather_floats, gather_ints = _gatherer(types.float32, 4), _gatherer(types.int32, 4)
gather_bytes = _gatherer(types.int32, 1)  # each with the three bytes that follow it


@intrinsic
def prefetch(_: Any, address: Any) -> Any:
    """Ask for memory that will soon be read, without waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = builder.inttoptr(arguments[0], ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, INDEX, INDEX, INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [pointer, INDEX(0), INDEX(2), INDEX(1)])  # to read, into the second cache, as data
        return context.get_dummy_value()

    return types.void(types.uintp), generate


def _join(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        order = list(range(2 * parts[0].type.count))
        parts = [shuffle(builder, low, high, order) for low, high in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


def _transpose(builder: Any, rows: list[Any]) -> list[Any]:
    """Transpose each 4 x 4 tile of four vectors."""

    def mix(pair: list[Any], picks: tuple[int, ...]) -> Any:
        order = [tile + pick % 4 + WIDTH * (pick // 4) for tile in range(0, WIDTH, 4) for pick in picks]
        return shuffle(builder, pair[0], pair[1], order)

    halves = [[mix(rows[:2], picks), mix(rows[2:], picks)] for picks in ((0, 4, 1, 5), (2, 6, 3, 7))]
    return [mix(half, picks) for half in halves for picks in ((0, 1, 4, 5), (2, 3, 6, 7))]


def _blend(builder: Any, frames: Any, weights: Any, indices: list[Any], channels: int) -> Any:
    """Some particles' corners side by side in one vector, linear in time. One load fetches all four corners."""
    corners = ir.VectorType(ir.FloatType(), 4 * channels)
    terms = []
    for frame, weight in zip(
        cgutils.unpack_tuple(builder, frames), cgutils.unpack_tuple(builder, weights), strict=True
    ):
        values = _join(builder, [_load(builder, frame, 4 * channels, index, corners) for index in indices])
        terms.append(builder.fmul(values, repeat(builder, weight)))
    return builder.fadd(*terms)


def _between(builder: Any, low: Any, high: Any, share: Any) -> Any:
    return builder.fadd(low, builder.fmul(builder.fsub(high, low), share))


def _interpolator(emit: Callable[..., list[Any]], results: int) -> Any:
    @intrinsic
    def interpolate(_: Any, frames: Any, weights: Any, nodes: Any, east: Any, north: Any) -> Any:
        """`frames` are two addresses. `nodes` is a row of the block, with twice the index of each south-west node."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            start = context.make_array(nodes)(context, builder, arguments[2]).data

            def blend(first: int, lanes: Iterable[int], channels: int) -> Any:
                indices = _indices(builder, start, (first + n for n in lanes))
                return _blend(builder, arguments[0], arguments[1], indices, channels)

            shares = zip(*(parts_of(context, builder, value, east) for value in arguments[3:]), strict=True)
            parts = [emit(builder, partial(blend, WIDTH * part), *share) for part, share in enumerate(shares)]
            columns = [cgutils.pack_array(builder, column) for column in zip(*parts, strict=True)]
            return context.make_tuple(builder, signature.return_type, columns)

        return types.UniTuple(east, results)(frames, weights, nodes, east, north), generate

    return interpolate


def _scalar_field(builder: Any, blend: Any, east: Any, north: Any) -> list[Any]:
    """The value, and its slopes per cell eastward and northward."""
    south_west, north_west, south_east, north_east = _transpose(
        builder, [blend(range(row, WIDTH, 4), 1) for row in range(4)]
    )
    slopes = builder.fsub(south_east, south_west), builder.fsub(north_east, north_west)
    low, high = _between(builder, south_west, south_east, east), _between(builder, north_west, north_east, east)
    return [_between(builder, low, high, north), _between(builder, *slopes, north), builder.fsub(high, low)]


def _vector_field(builder: Any, blend: Any, east: Any, north: Any) -> list[Any]:
    """Both channels. A particle's numbers stay together until they have been blended eastward."""
    rows = []
    for row in range(4):
        halves = blend([row, row + 4], 2), blend([row + 8, row + 12], 2)
        sides = [shuffle(builder, *halves, [n // 4 * 8 + n % 4 + side for n in range(WIDTH)]) for side in (0, 4)]
        share = shuffle(builder, east, east, [n // 4 * 4 + row for n in range(WIDTH)])
        rows.append(_between(builder, sides[0], sides[1], share))
    corners = _transpose(builder, rows)
    return [_between(builder, corners[channel], corners[channel + 2], north) for channel in range(2)]


# Bilinear in space and linear in time, in tables that `Domain.pack` has laid out.
interpolate_scalar, interpolate_vector = _interpolator(_scalar_field, 3), _interpolator(_vector_field, 2)
