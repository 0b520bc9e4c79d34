"""One sfc64 generator for each run, seeded from the job's key and the run's number."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from ...native.language import cold, from_bits, hot, kernel
from ...native.pointers import U64
from .run import Run, Stream
from .tables import Tables

_3, _11, _12, _24, _27, _30, _31, _40 = map(np.uint64, (3, 11, 12, 24, 27, 30, 31, 40))
_ONE, _LAYER = np.uint64(1), np.uint64(255)
_GOLDEN, _MIX_A, _MIX_B = map(
    np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)
_UNIT_EXPONENT = 0x3FF0000000000000
_TAIL, _AREA = 7.69711747013104972, 0.0039496598225815571993  # of the 256-layer ziggurat


@hot
def next_bits(stream: Stream) -> U64:
    """One step of sfc64."""
    b, c = stream.b, stream.c
    result = stream.a + b + stream.counter
    stream.counter += _ONE
    stream.a = b ^ (b >> _11)
    stream.b = c + (c << _3)
    stream.c = ((c << _24) | (c >> _40)) + result
    return result


@kernel
def _mixed(z: U64) -> U64:
    z = (z ^ (z >> _30)) * _MIX_A
    z = (z ^ (z >> _27)) * _MIX_B
    return z ^ (z >> _31)


@kernel
def seed_stream(stream: Stream, key_a: U64, key_b: U64, number: int) -> None:
    """Mixing is one-to-one, so no two streams of a job start alike."""
    stream.a = _mixed(key_a + np.uint64(number) * _GOLDEN)
    stream.b = _mixed(key_b + stream.a)
    stream.c = _mixed(key_a ^ stream.b)
    stream.counter = _ONE
    stream.mirror = np.uint64(0)
    for _ in range(12):
        next_bits(stream)


@hot
def _open_unit(bits: U64) -> float:
    """An odd multiple of 2^-53: never 0 or 1, and flipping the bits gives exactly 1 − u."""
    return from_bits(np.int64(bits >> _12) | _UNIT_EXPONENT) - (1.0 - 2.0**-53)


@hot
def uniform(stream: Stream) -> float:
    """Strictly between 0 and 1."""
    return _open_unit(next_bits(stream) ^ stream.mirror)


@functools.cache
def ziggurat() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The right edges of 256 layers of equal area under exp(−x), and the curve's height there."""
    edges = [_AREA / math.exp(-_TAIL), _TAIL]
    while len(edges) < 256:
        edges.append(-math.log(_AREA / edges[-1] + math.exp(-edges[-1])))
    edges.append(0.0)
    return np.array(edges), np.array([math.exp(-edge) for edge in edges])


@cold
def _beyond_core(stream: Stream, tables: Tables, layer: int, x: float) -> float:
    if layer == 0:
        return _TAIL - math.log(uniform(stream))
    below, above = tables.exp_heights[layer], tables.exp_heights[layer + 1]
    if below + uniform(stream) * (above - below) < math.exp(-x):
        return x
    return -math.log(uniform(stream))  # starting afresh, by any exact method, is exact


@hot
def exponential(run: Run) -> float:
    """By the ziggurat, which is quick but cannot be mirrored."""
    bits = next_bits(run.stream)
    layer = int(np.int64(bits & _LAYER))
    edges = run.tables.exp_edges
    x = _open_unit(bits) * edges[layer]
    return x if x < edges[layer + 1] else _beyond_core(run.stream, run.tables, layer, x)
