"""The generator behind the random streams: eight interleaved SFC64s that fill a block at a time.

Python uses NumPy's own SFC64, so equal bits from both engines prove the compiled one.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from abcix_core.jit.decorators import primitive
from abcix_core.jit.lanes import VECTOR, WIDTH, broadcast, element, shuffle
from abcix_core.jit.record import Indices, Vector, Words

_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
_HALVES = ir.VectorType(cgutils.int32_t, 2 * WIDTH)
_ONE = 0x3FF0000000000000  # the bits of 1.0


def _every(word: int) -> Any:
    return _WORDS([word] * WIDTH)


def _words(state: Words, count: int) -> Words:
    words, generator = np.empty(count, np.uint64), np.random.SFC64(0)
    for lane in range(WIDTH):
        generator.state = {**generator.state, "state": {"state": state[lane::WIDTH].copy()}}
        words[lane::WIDTH] = generator.random_raw(count // WIDTH)
        state[lane::WIDTH] = generator.state["state"]["state"]
    return words


def _filler(kind: Any, convert: Callable[..., Any]) -> Callable[..., Any]:
    """Code for `f(state, block, *rest)`. `convert(builder, words, *rest)` gives each block's next vector."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        def lanes(n: int, start: Any, kind: Any) -> Any:
            return builder.bitcast(element(context, builder, sig.args[n], args[n], start), kind.as_pointer())

        stored = [lanes(0, cgutils.intp_t(n * WIDTH), _WORDS) for n in range(4)]
        state = [cgutils.alloca_once_value(builder, builder.load(place, align=8)) for place in stored]
        size = context.make_array(sig.args[1])(context, builder, args[1]).nitems
        with cgutils.for_range_slice(builder, size.type(0), size, size.type(kind.count)) as (start, _):
            a, b, c, counter = (builder.load(word) for word in state)
            out = builder.add(builder.add(a, b), counter)
            turned = builder.or_(builder.shl(c, _every(24)), builder.lshr(c, _every(40)))
            builder.store(builder.xor(b, builder.lshr(b, _every(11))), state[0])
            builder.store(builder.add(c, builder.shl(c, _every(3))), state[1])
            builder.store(builder.add(turned, out), state[2])
            builder.store(builder.add(counter, _every(1)), state[3])
            for n, vector in convert(builder, out, *args[2:]).items():
                builder.store(vector, lanes(n, start, kind), align=4)
        for word, place in zip(state, stored, strict=True):
            builder.store(builder.load(word), place, align=8)
        return context.get_dummy_value()

    return emit


def _to_uniform(builder: Any, words: Any) -> Any:
    above_one = builder.or_(builder.lshr(words, _every(12)), _every(_ONE))
    return {1: builder.fsub(builder.bitcast(above_one, VECTOR), VECTOR([1.0] * WIDTH))}


@primitive(lambda *kinds: types.none, _filler(VECTOR, _to_uniform))
def fill_uniform(state: Words, block: Vector) -> None:
    """Draws from U[0, 1), of 52 bits each."""
    block[:] = (_words(state, len(block)) >> np.uint64(12)) * 2.0**-52


def _to_integers(builder: Any, words: Any, count: Any, scaled: Any, scale: Any) -> Any:
    factor = builder.and_(broadcast(builder, count), _every(0xFFFFFFFF))
    halves = builder.and_(words, _every(0xFFFFFFFF)), builder.lshr(words, _every(32))
    low, high = (builder.bitcast(builder.mul(half, factor), _HALVES) for half in halves)
    drawn = shuffle(builder, low, [n + 1 if n % 2 == 0 else 2 * WIDTH + n for n in range(2 * WIDTH)], high)
    scales = shuffle(builder, broadcast(builder, builder.trunc(scale, cgutils.int32_t)), [0] * 2 * WIDTH)
    return {1: drawn, 3: builder.mul(drawn, scales)}


@primitive(lambda *kinds: types.none, _filler(_HALVES, _to_integers))
def fill_integers(state: Words, block: Indices, count: int, scaled: Indices, scale: int) -> None:
    """Draws from 0 .. count - 1, from 32 bits each. No chance is off by more than 2^-32."""
    halves = _words(state, len(block) // 2).view(np.uint32)
    block[:] = halves.astype(np.uint64) * np.uint64(count) >> np.uint64(32)
    scaled[:] = block * np.uint32(scale)
