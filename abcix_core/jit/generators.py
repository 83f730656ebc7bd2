"""The global random generators of Python, NumPy and Numba, from which user code may draw."""

import contextlib
import random
import secrets
from collections.abc import Iterator
from contextvars import ContextVar

import numpy as np
from numba import _helperlib

_NUMBAS = _helperlib.rnd_get_py_state_ptr, _helperlib.rnd_get_np_state_ptr
_entropy: ContextVar[random.Random | None] = ContextVar("entropy", default=None)


def _random_bits(count: int) -> int:
    """Stands where NumPy asks the system for a seed, as `default_rng()` does. Outside a run it asks the system."""
    source = _entropy.get()
    return source.getrandbits(count) if source else secrets.randbits(count)


np.random.bit_generator.randbits = _random_bits  # type: ignore[attr-defined]


@contextlib.contextmanager
def seeded_generators(seed: int) -> Iterator[None]:
    """Inside, compiled code and Python draw the same numbers from this seed. Afterwards all are as they were."""
    python, numpy = random.getstate(), np.random.get_state(legacy=False)
    numbas = [_helperlib.rnd_get_state(place()) for place in _NUMBAS]
    token = _entropy.set(random.Random(seed + 1))
    try:
        random.seed(seed)
        np.random.seed(seed % 2**32)
        *words, position = random.getstate()[1]
        _helperlib.rnd_set_state(_NUMBAS[0](), (position, words))
        _helperlib.rnd_seed(_NUMBAS[1](), seed % 2**32)
        yield
    finally:
        _entropy.reset(token)
        random.setstate(python)
        np.random.set_state(numpy)
        for place, state in zip(_NUMBAS, numbas, strict=True):
            _helperlib.rnd_set_state(place(), state)
