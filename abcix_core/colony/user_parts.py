"""A user's parts of the colony loop. They see the colony through a facade, so they cannot corrupt it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from numba.core import types

from abcix_core.colony.state import Colony, Plugs
from abcix_core.errors import InputError
from abcix_core.jit.decorators import inlined, whole
from abcix_core.jit.facade import Facade
from abcix_core.jit.hooks import NO_HOOK, Compiled, Hook, caller, compile_function, python_hook
from abcix_core.jit.stream import Stream
from abcix_core.settings import Plugged, Value


@inlined
def move(colony: Colony, j: int, x: float) -> None:
    if math.isnan(x):
        colony.void = 1
    colony.move(whole(j), float(x))


@inlined
def partner(colony: Colony, i: int) -> int:
    return colony.partner(whole(i))


@inlined
def integers(rng: Stream, count: int) -> int:
    if not 0 < count <= 0xFFFFFFFF:
        raise ValueError("rng.integers(n) takes an n from 1 to 2**32 - 1")
    return rng.integers(count)


def _colony(moves: bool) -> Facade:
    methods: dict[str, Callable[..., Any]] = {"partner": partner, "better": Colony.better, "progress": Colony.progress}
    arrays = "x", "value", "counter", "rate", "best_x", "lower", "upper"
    return Facade(
        "colony",
        Colony,
        fields=("size", "dimension", "temperature", "cycle", "settings", *arrays),
        writable=("trial_rate",),
        methods=methods | ({"move": move} if moves else {}),
        withheld={"move": "only a perturbation may call colony.move"},
    )


_MOVER, _ONLOOKER = _colony(moves=True), _colony(moves=False)
_RNG = Facade(
    "rng",
    Stream,
    methods={"random": Stream.random, "uniform": Stream.uniform, "normal": Stream.normal, "integers": integers},
)


@dataclass(frozen=True)
class _Role:
    result: Any
    arguments: tuple[Any, ...]  # facades and Numba types
    shape: str

    @property
    def signature(self) -> Any:
        return self.result(*(each.numba_type if isinstance(each, Facade) else each for each in self.arguments))


_ROLES = {
    "perturbation": _Role(types.none, (_MOVER, types.int64, _RNG), "(colony, i, rng) and return nothing"),
    "selection": _Role(
        types.boolean, (_ONLOOKER, types.int64, types.float64, _RNG), "(colony, i, value, rng) and return True or False"
    ),
    "cooling": _Role(types.float64, (_ONLOOKER,), "(colony) and return the next temperature"),
}

call_perturbation, call_selection, call_cooling = (caller(role.result) for role in _ROLES.values())


def compile_part(name: str, part: Plugged) -> Compiled:
    """Its `refusal`, if it has one, is a reason to run uncompiled. Any other reason is an error."""
    code = compile_function(part.function, _ROLES[name].signature, ieee=True)
    if code is None or (code.refusal and not code.doubts.unchecked):
        reason = code.refusal if code else "it is not a plain function"
        if "setitem(readonly array" in reason or "Cannot modify readonly" in reason:
            reason = f"{reason.partition(':')[0]}: it writes to an array that is read-only"
        raise InputError(f"{part} cannot be compiled: {reason}. A {name} rule must take {_ROLES[name].shape}")
    return code


def _uncompiled(name: str, part: Plugged) -> Hook:
    def call(*arguments: Any) -> Any:
        pairs = zip(_ROLES[name].arguments, arguments, strict=True)
        try:
            return part.function(
                *(kind.of(value, part) if isinstance(kind, Facade) else value for kind, value in pairs)
            )
        except ValueError as error:
            if "read-only" in str(error) and not isinstance(error, InputError):
                raise InputError(f"{part}: it writes to an array that is read-only") from error
            raise

    return python_hook(call)


class UserParts:
    """Those of one run."""

    def __init__(self, settings: Mapping[str, Value], engine: str) -> None:
        parts = {name: part for name in _ROLES if isinstance(part := settings.get(name), Plugged)}
        codes = {name: compile_part(name, part) for name, part in parts.items()} if engine == "numba" else {}
        hooks = {name: codes[name].hook if codes else _uncompiled(name, part) for name, part in parts.items()}
        self.plugs = Plugs(**{name: hooks.get(name, NO_HOOK) for name in _ROLES})
        self._watched = [(parts[name], code, code.doubts.count) for name, code in codes.items()]

    def objection(self) -> str:
        """Why a compiled run with these parts cannot be trusted, so far. Empty if it can."""
        for part, code, doubts in self._watched:
            reason = code.refusal or (code.doubts.last if code.doubts.count != doubts else "")
            if not (reason or code.is_true_to(part.function)):
                reason = "a value that it refers to changed during the run"
            if reason:
                return f"{part} is called as Python, which is slow: {reason}."
        return ""
