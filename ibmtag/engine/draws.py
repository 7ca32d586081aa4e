"""Random numbers as a pure function of a key, a particle and a step: Threefry-2x32 with 20 rounds."""

import numpy as np
from numpy import float32, int32, uint32
from numpy.typing import ArrayLike, NDArray

from ibmtag.engine.block import SIZE, Block
from ibmtag.engine.compiling import compiled, entry_point, inlined
from ibmtag.engine.elementary import HALF, TWO, cosine, logarithm, sine

Key = tuple[uint32, uint32]

_STEPS, _RELEASES = 0, 1


def random_key(seed: int, stream: int, purpose: int = _STEPS) -> Key:
    first, second = np.random.SeedSequence(seed, spawn_key=(stream, purpose)).generate_state(2)
    return uint32(first), uint32(second)


@inlined
def _four_rounds(a: uint32, b: uint32, turns: tuple[int, ...], add_a: uint32, add_b: uint32) -> Key:
    # Numba widens integer arithmetic to 64 bits; the casts let LLVM narrow it again.
    for turn in turns:
        a = uint32(a + b)
        b = uint32(uint32(b << turn) | uint32(b >> (32 - turn))) ^ a
    return uint32(a + add_a), uint32(b + add_b)


@inlined
def threefry(key: Key, particle: uint32, step: uint32) -> Key:
    k0, k1 = key
    k2 = uint32(k0 ^ k1 ^ 0x1BD11BDA)
    odd, even = (13, 15, 26, 6), (17, 29, 16, 24)
    a, b = _four_rounds(uint32(particle + k0), uint32(step + k1), odd, k1, uint32(k2 + 1))
    a, b = _four_rounds(uint32(a), uint32(b), even, k2, uint32(k0 + 2))
    a, b = _four_rounds(uint32(a), uint32(b), odd, k0, uint32(k1 + 3))
    a, b = _four_rounds(uint32(a), uint32(b), even, k1, uint32(k2 + 4))
    return _four_rounds(uint32(a), uint32(b), odd, k2, uint32(k0 + 5))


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
