"""Random numbers for kernels: SplitMix64, with its state passed in so that threads never share a stream."""

import numpy as np

from cpsched.engine.jit import Array, inline


def new_stream(rng: np.random.Generator) -> Array:
    return rng.integers(2**63, size=1, dtype=np.uint64)


@inline
def scramble(value: int | np.integer) -> np.uint64:
    bits = np.uint64(value)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def _draw(stream: Array) -> np.int64:
    """32 random bits."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    return np.int64(scramble(stream[0]) >> np.uint64(32))


@inline
def below(stream: Array, limit: int) -> int:
    return int((_draw(stream) * limit) >> 32)


@inline
def uniform(stream: Array) -> float:
    """A number strictly between 0 and 1."""
    return (float(_draw(stream)) + 0.5) / 2**32
