"""The few operations that numba cannot express, in portable LLVM IR."""

from typing import Any

from llvmlite import ir
from numba import types

from ibmtag.engine.block import SIZE
from ibmtag.engine.compiling import intrinsic

LANES = 16  # LLVM splits these vectors to fit narrower registers
_FLOAT, _INT = ir.FloatType(), ir.IntType(32)
_QUAD, _WIDE = ir.VectorType(_FLOAT, 4), ir.VectorType(_FLOAT, LANES)


@intrinsic
def floats_at(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return types.CPointer(types.float32)(types.uintp), generate


def polynomial(coefficients: list[float]) -> Any:
    """Horner's rule, lowest power first, written out in full: an inner loop would stop the outer one vectorising."""

    @intrinsic
    def evaluate(_: Any, kind: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            (x,) = arguments
            total = x.type(coefficients[-1])
            for coefficient in coefficients[-2::-1]:
                total = builder.fadd(builder.fmul(total, x), x.type(coefficient))
            return total

        return kind(kind), generate

    return evaluate


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT, len(order)), order))


def _join(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        order = list(range(2 * parts[0].type.count))
        parts = [_shuffle(builder, low, high, order) for low, high in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


def _transpose(builder: Any, rows: list[Any]) -> list[Any]:
    """Transpose each 4 x 4 tile of four wide vectors."""

    def mix(pair: list[Any], picks: tuple[int, ...]) -> Any:
        order = [tile + pick % 4 + LANES * (pick // 4) for tile in range(0, LANES, 4) for pick in picks]
        return _shuffle(builder, pair[0], pair[1], order)

    halves = [[mix(rows[:2], picks), mix(rows[2:], picks)] for picks in ((0, 4, 1, 5), (2, 6, 3, 7))]
    return [mix(half, picks) for half in halves for picks in ((0, 1, 4, 5), (2, 3, 6, 7))]


@intrinsic
def gather_pairs(_: Any, out: Any, nodes: Any, first: Any, second: Any, first_weight: Any, second_weight: Any) -> Any:
    """For LANES particles, blend two tables' values at a node and its eastern neighbour.

    A table has two channels per node, so one 128-bit load fetches all four numbers. They go to four rows of a block,
    from the address `out`. `nodes`, `first` and `second` are addresses too.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out, nodes, *tables = arguments[:4]

        def at(address: Any, kind: Any, offset: int = 0) -> Any:
            return builder.inttoptr(builder.add(address, address.type(offset)), kind.as_pointer())

        indices = [builder.zext(builder.load(at(nodes, _INT, 4 * lane)), out.type) for lane in range(LANES)]

        def weighted(table: Any, weight: Any, lanes: list[Any]) -> Any:
            pairs = at(table, ir.IntType(64))
            quads = [builder.bitcast(builder.gep(pairs, [index]), _QUAD.as_pointer()) for index in lanes]
            single = builder.insert_element(ir.Constant(_WIDE, None), weight, _INT(0))
            values = _join(builder, [builder.load(quad, align=4) for quad in quads])
            return builder.fmul(values, _shuffle(builder, single, single, [0] * LANES))

        rows = [
            builder.fadd(*(weighted(*pair, indices[row::4]) for pair in zip(tables, arguments[4:], strict=True)))
            for row in range(4)
        ]
        for row, values in enumerate(_transpose(builder, rows)):
            builder.store(values, at(out, _WIDE, 4 * SIZE * row), align=4)
        return context.get_dummy_value()

    return types.void(*[types.uintp] * 4, types.float32, types.float32), generate
