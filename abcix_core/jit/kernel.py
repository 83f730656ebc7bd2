"""Entry points into compiled code, compiled once for each machine and kept on disk."""

import contextlib
import functools
import platform
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import filelock
import numba
from numba.core import errors, event

from abcix_core.jit.cache import cache_folder
from abcix_core.jit.record import Record


class _Announce(event.Listener):  # type: ignore[misc]
    """Says so when Numba really compiles, which it does not on a cache hit."""

    def __init__(self, dispatcher: Any, what: str) -> None:
        self.dispatcher, self.what = dispatcher, what

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is self.dispatcher:
            print(f"abcix: compiling {self.what}, once for this machine...", file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


class Kernel:
    """A function of one record, with its compiled twin in `native`."""

    def __init__(self, function: Callable[[Any], Any], argument: type[Record], what: str) -> None:
        self.function, self.argument, self.what = function, argument, what

    @functools.cached_property
    def native(self) -> Any:
        folder = cache_folder()
        if folder is not None:
            try:
                # Workers that start together wait here for the first one's result.
                with filelock.FileLock(folder / f"{platform.node()}-{self.function.__name__}.lock"):
                    return self._compile(folder)
            except errors.NumbaError:
                raise
            except Exception:  # a full disk, a damaged cache, a file system without locks
                for stale in folder.glob(f"*/*.{self.function.__name__}-*"):
                    with contextlib.suppress(OSError):
                        stale.unlink()
        return self._compile(None)

    def _compile(self, folder: Path | None) -> Any:
        dispatcher = numba.njit(_nrt=False, error_model="numpy", no_cfunc_wrapper=True)(self.function)
        if folder is not None:
            before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher.enable_caching()
            finally:
                numba.config.CACHE_DIR = before
        with event.install_listener("numba:compile", _Announce(dispatcher, self.what)):
            dispatcher.compile((self.argument._numba_type_,))
        return dispatcher

    def on(self, engine: str) -> Callable[[Any], Any]:
        """The function as `engine` runs it: "numba" or "numpy"."""
        return self.function if engine == "numpy" else self.native
