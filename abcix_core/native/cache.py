"""Where compiled code is kept. The installation itself is never written to."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from abcix_core.fingerprint import source_digest


def _cache_roots() -> Iterator[Path]:
    for variable in ("ABCIX_CACHE_DIR", "NUMBA_CACHE_DIR"):
        if os.environ.get(variable):
            yield Path(os.environ[variable])
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "abcix"  # noqa: PTH111
    if hasattr(os, "getuid"):
        # The cache holds code, so a folder in shared space must be ours alone.
        private = Path(tempfile.gettempdir()) / f"abcix-cache-{os.getuid()}"
        with contextlib.suppress(OSError):
            private.mkdir(mode=0o700, exist_ok=True)
            if private.lstat().st_uid == os.getuid() and not private.lstat().st_mode & 0o022:
                yield private


def cache_folder() -> Path | None:
    """The first writable cache folder, named after the source so that an edit anywhere starts afresh."""
    for root in _cache_roots():
        folder = root / source_digest()
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def holds_colony_loop() -> bool:
    """A quick look, without importing Numba."""
    folder = cache_folder()
    return folder is not None and any(folder.glob("*/search.*.nbc"))
