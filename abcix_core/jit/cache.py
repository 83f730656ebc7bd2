"""Where compiled code is kept. The installation itself is never written to."""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import platformdirs
from llvmlite import binding

from abcix_core.jit.fingerprint import source_digest


def _cache_roots() -> Iterator[Path]:
    for variable in ("ABCIX_CACHE_DIR", "NUMBA_CACHE_DIR"):
        if os.environ.get(variable):
            yield Path(os.environ[variable])
    with contextlib.suppress(RuntimeError):  # no home
        yield platformdirs.user_cache_path("abcix")
    if hasattr(os, "getuid"):
        # The cache holds code, so a folder in shared space must be ours alone.
        private = Path(tempfile.gettempdir()) / f"abcix-cache-{os.getuid()}"
        with contextlib.suppress(OSError):
            private.mkdir(mode=0o700, exist_ok=True)
            if private.lstat().st_uid == os.getuid() and not private.lstat().st_mode & 0o022:
                yield private


@functools.cache
def _target() -> str:
    """All else that machine code depends on. Numba numbers the files of one folder without a lock between hosts."""
    overrides = [os.environ.get(f"NUMBA_{name}") for name in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")]
    processor = binding.get_process_triple(), binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    return hashlib.sha256(repr((processor, overrides, sys.version, version("numba"))).encode()).hexdigest()[:8]


def cache_folder() -> Path | None:
    """The first writable cache folder. Another source or another processor gets another one."""
    for root in _cache_roots():
        folder = root / f"{source_digest()}-{_target()}"
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def holds_colony_loop() -> bool:
    """A quick look, without importing Numba."""
    folder = cache_folder()
    return folder is not None and any(folder.glob("*/search.*.nbc"))
