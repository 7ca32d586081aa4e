"""Random numbers as a pure function of a key, a particle and a step: Threefry-2x32 with 20 rounds."""

from typing import Any

import numpy as np
from numba import types
from numpy import float32, int32, uint32
from numpy.typing import ArrayLike, NDArray

from ibmtag.engine.block import SIZE, Block
from ibmtag.engine.compiling import compiled, entry_point, intrinsic
from ibmtag.engine.elementary import HALF, TWO, cosine, logarithm, sine

Key = tuple[uint32, uint32]

_STEPS, _RELEASES = 0, 1


def random_key(seed: int, stream: int, purpose: int = _STEPS) -> Key:
    first, second = np.random.SeedSequence(seed, spawn_key=(stream, purpose)).generate_state(2)
    return uint32(first), uint32(second)


@intrinsic
def threefry(_: Any, key: Any, particle: Any, step: Any) -> Any:
    """In LLVM IR, since numba would widen the arithmetic to 64 bits and leave the rounds as a loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = arguments[1].type
        keys = [builder.extract_value(arguments[0], index) for index in range(2)]
        keys.append(builder.xor(builder.xor(*keys), word(0x1BD11BDA)))
        a, b = builder.add(arguments[1], keys[0]), builder.add(arguments[2], keys[1])
        for group in range(1, 6):
            for turn in (13, 15, 26, 6) if group % 2 else (17, 29, 16, 24):
                a = builder.add(a, b)
                b = builder.xor(builder.or_(builder.shl(b, word(turn)), builder.lshr(b, word(32 - turn))), a)
            a = builder.add(a, keys[group % 3])
            b = builder.add(b, builder.add(keys[(group + 1) % 3], word(group)))
        return context.make_tuple(builder, signature.return_type, (a, b))

    pair = types.UniTuple(types.uint32, 2)
    return pair(pair, types.uint32, types.uint32), generate


@compiled
def draw_normals(block: Block, key: Key, step: uint32) -> None:
    """Box and Muller's transform. The angle covers half a turn, and a spare bit mirrors it."""
    for p in range(SIZE):
        a, b = threefry(key, block.id[p], step)
        radius = np.sqrt(-TWO * logarithm((float32(int32(a >> 1)) + HALF) * float32(2.0**-31)))
        angle = float32(int32(b)) * float32(np.pi * 2.0**-32)
        block.normal_x[p] = (-radius if a & 1 else radius) * cosine(angle)
        block.normal_y[p] = radius * sine(angle)


@entry_point
def _fill_uniforms(key: Key, ids: NDArray[uint32], draw: uint32, out: NDArray[np.float64]) -> None:
    for p in range(len(ids)):
        a, b = threefry(key, ids[p], draw)
        out[p, 0] = (a + 0.5) * 2.0**-32
        out[p, 1] = (b + 0.5) * 2.0**-32


def uniforms(seed: int, stream: int, ids: ArrayLike, draw: int) -> NDArray[np.float64]:
    """Two numbers strictly between 0 and 1 for each id, independent of those that move the particles."""
    particles = np.array(ids, uint32).ravel()
    out = np.empty((len(particles), 2))
    _fill_uniforms(random_key(seed, stream, _RELEASES), particles, uint32(draw), out)
    return out
