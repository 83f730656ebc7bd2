"""A user's parts of the colony loop. They have the signatures of the built-in ones."""

from collections.abc import Mapping

from numba.core import types

from abcix_core.colony import Colony, Plugs
from abcix_core.errors import InputError
from abcix_core.native.hooks import NO_HOOK, Hook, NotCompiledError, caller, make_hook
from abcix_core.settings import Plugged, Value
from abcix_core.stream import Stream

_COLONY, _RNG = Colony._numba_type_, Stream._numba_type_
_PARTS = {
    "perturbation": (types.none(_COLONY, types.int64, _RNG), "(colony, i, rng) and return nothing"),
    "selection": (
        types.boolean(_COLONY, types.int64, types.float64, _RNG),
        "(colony, i, value, rng) and return True or False",
    ),
    "cooling": (types.float64(_COLONY), "(colony) and return the next temperature"),
}

call_perturbation, call_selection, call_cooling = (caller(signature.return_type) for signature, _ in _PARTS.values())


def part_hook(name: str, part: Plugged, engine: str = "numba") -> Hook:
    signature, shape = _PARTS[name]
    try:
        return make_hook(part.function, signature if engine == "numba" else None)
    except NotCompiledError as error:
        raise InputError(f"{part} cannot be compiled: {error}. A {name} rule must take {shape}") from None


def make_plugs(settings: Mapping[str, Value], engine: str) -> Plugs:
    parts = {name: settings.get(name) for name in _PARTS}
    return Plugs(**{n: part_hook(n, p, engine) if isinstance(p, Plugged) else NO_HOOK for n, p in parts.items()})
