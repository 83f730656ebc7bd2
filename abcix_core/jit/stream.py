"""A run's random numbers, drawn in blocks."""

import hashlib
import math

import numpy as np

from abcix_core.jit.decorators import inlined, rarely_called
from abcix_core.jit.elementary import log, sin_pi
from abcix_core.jit.lanes import WIDTH, Lanes, load, zeros
from abcix_core.jit.record import FixedInt, Indices, Record, Vector, Words, record
from abcix_core.jit.sfc64 import fill_integers, fill_uniform

BLOCK = 512


@record
class RandomStream(Record):
    state: Words
    block: Vector
    cursor: int

    @rarely_called
    def refill(self) -> None:
        fill_uniform(self.state, self.block)

    @inlined
    def random(self) -> float:
        """Uniform in [0, 1)."""
        return float(self.block[np.uint64(take(self, 1))])

    @inlined
    def uniform(self, low: float, high: float) -> float:
        return low + (high - low) * self.random()

    @inlined
    def normal(self) -> float:
        """Standard normal (Box and Muller 1958)."""
        return math.sqrt(-2.0 * log(1.0 - self.random())) * sin_pi(2.0 * self.random())

    @inlined
    def integers(self, count: int) -> int:
        """Uniform in 0 .. count - 1."""
        return int(self.random() * count) & 0xFFFFFFFF  # the mask tells the compiler the sign

    @inlined
    def lanes(self) -> Lanes:
        """Uniform in [0, 1), one draw for each lane."""
        return load(self.block, take(self, WIDTH))


@record
class RandomIntegers(Record):
    """Uniform integers from 0 to `count` - 1. Cheaper than `RandomStream.integers`."""

    state: Words
    block: Indices
    cursor: int
    count: int
    scale: FixedInt
    scaled: Indices  # the block times the scale

    @rarely_called
    def refill(self) -> None:
        fill_integers(self.state, self.block, self.count, self.scaled, self.scale)

    @inlined
    def draw(self) -> int:
        return int(self.block[np.uint64(take(self, 1))]) + 0


@inlined
def take(source: RandomStream | RandomIntegers, count: int) -> int:
    """Use up `count` draws that lie side by side in the block. Returns the index of the first."""
    first = source.cursor
    if first + count > BLOCK:
        source.refill()
        first = 0
    source.cursor = first + count
    return first


@inlined
def take_lanes(integers: RandomIntegers, stream: RandomStream, most: int) -> tuple[int, int, int]:
    """`take` lanes from both, up to `most` draws or the end of a block. Returns where they begin, and how many."""
    at_integers, at_stream = take(integers, WIDTH), take(stream, WIDTH)
    count = min(most, (BLOCK - max(at_integers, at_stream)) & -WIDTH)
    integers.cursor, stream.cursor = at_integers + count, at_stream + count
    return at_integers, at_stream, count


def make_stream(seed: int, purpose: str) -> RandomStream:
    """Streams are independent of each other when their seed or their purpose differs."""
    mixed = hashlib.shake_128(f"{purpose}:{seed}".encode()).digest(4 * WIDTH * 8)
    return RandomStream(state=np.frombuffer(mixed, "<u8").astype(np.uint64), block=zeros(BLOCK), cursor=BLOCK)


def make_integers(stream: RandomStream, count: int, scale: int = 1) -> RandomIntegers:
    """They come from the stream's generator."""
    block, scaled = zeros(2, BLOCK // 2).view(np.uint32)
    return RandomIntegers(state=stream.state, block=block, cursor=BLOCK, count=count, scale=scale, scaled=scaled)
