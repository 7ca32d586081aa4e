"""Random numbers as a pure function of a key, a particle and a step: Threefry-2x32 with 20 rounds."""

import numpy as np
from numpy import int32, uint32
from numpy.typing import ArrayLike, NDArray

from ibmtag.engine.block import SIZE, Block
from ibmtag.engine.compiling import compiled, entry_point, inlined
from ibmtag.engine.elementary import cosine, logarithm, sine
from ibmtag.engine.lanes import Lanes, bits_of, from_bits, read, rotate_left, square_root, to_double, to_single, write

Key = tuple[uint32, uint32]

_STEPS, _RELEASES, FIRST_BEHAVIOUR = 0, 1, 2  # purposes


def random_key(seed: int, stream: int, purpose: int = _STEPS) -> Key:
    first, second = np.random.SeedSequence(seed, spawn_key=(stream, purpose)).generate_state(2)
    return uint32(first), uint32(second)


@inlined
def _round(a: Lanes, b: Lanes, turn: int) -> tuple[Lanes, Lanes]:
    return a + b, rotate_left(b, turn) ^ (a + b)


@inlined
def _four_rounds(a: Lanes, b: Lanes, turns: tuple[int, ...]) -> tuple[Lanes, Lanes]:
    """Written out, because a loop's turns would not be constants, and only AVX-512 rotates quickly by a variable."""
    a, b = _round(a, b, turns[0])
    a, b = _round(a, b, turns[1])
    a, b = _round(a, b, turns[2])
    return _round(a, b, turns[3])


@inlined
def threefry(key: Key, ids: Lanes, step: uint32) -> tuple[Lanes, Lanes]:
    keys = key[0], key[1], uint32(key[0] ^ key[1] ^ 0x1BD11BDA)
    odd, even = (13, 15, 26, 6), (17, 29, 16, 24)
    a, b = _four_rounds(ids + keys[0], ids * 0 + step + keys[1], odd)
    a, b = _four_rounds(a + keys[1], b + (keys[2] + 1), even)
    a, b = _four_rounds(a + keys[2], b + (keys[0] + 2), odd)
    a, b = _four_rounds(a + keys[0], b + (keys[1] + 3), even)
    a, b = _four_rounds(a + keys[1], b + (keys[2] + 4), odd)
    return a + keys[2], b + (keys[0] + 5)


@inlined
def to_normals(a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
    """Box and Muller's transform. The angle covers half a turn, and a spare bit mirrors it."""
    radius = square_root(-2 * logarithm((to_single((a >> 1) & 0x7FFFFFFF) + 0.5) * 2.0**-31))
    angle = to_single(b) * (np.pi * 2.0**-32)
    return from_bits(bits_of(radius) ^ (a << 31)) * cosine(angle), radius * sine(angle)


@inlined
def to_uniform(bits: Lanes) -> Lanes:
    return (to_double(bits ^ -(2**31)) + (2**31 + 0.5)) * 2.0**-32


@compiled
def draw_normals(block: Block, key: Key, step: uint32) -> None:
    a, b = threefry(key, read(block.id), step)
    x, y = to_normals(a, b)
    write(block.normal_x, x)
    write(block.normal_y, y)


@entry_point
def _fill_uniforms(key: Key, ids: NDArray[int32], draw: uint32, out: NDArray[np.float64]) -> None:
    for block in range(len(ids)):
        a, b = threefry(key, read(ids[block]), draw)
        write(out[0, block], to_uniform(a))
        write(out[1, block], to_uniform(b))


def uniforms(seed: int, stream: int, ids: ArrayLike, draw: int) -> NDArray[np.float64]:
    """Two numbers strictly between 0 and 1 for each id, independent of those that move the particles."""
    particles = np.array(ids, uint32).ravel()
    blocks = np.resize(particles.view(int32), (-(-len(particles) // SIZE), SIZE))
    out = np.empty((2, *blocks.shape))
    _fill_uniforms(random_key(seed, stream, _RELEASES), blocks, uint32(draw), out)
    return np.ascontiguousarray(out.reshape(2, -1)[:, : len(particles)].T)
