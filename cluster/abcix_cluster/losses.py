"""Telling from Ray's errors why a task gave no answer."""

import contextlib
import re
from pathlib import Path

from abcix_cluster.backlog import Loss


def _kernel_kills() -> int:
    with contextlib.suppress(OSError):
        if found := re.search(r"^oom_kill (\d+)", Path("/proc/vmstat").read_text(), re.M):
            return int(found[1])
    return 0


class Losses:
    def __init__(self, on_this_machine: bool) -> None:
        self._local, self._kills = on_this_machine, _kernel_kills()

    def explain(self, error: Exception) -> tuple[Loss, str]:
        """The kind, and details to store. Ray's text on memory lists other programs' commands, so it is dropped."""
        from ray import exceptions

        before, self._kills = self._kills, _kernel_kills()
        if isinstance(error, exceptions.OutOfMemoryError) or (self._local and self._kills > before):
            return Loss.MEMORY, ""
        of_the_node = exceptions.NodeDiedError, exceptions.ObjectLostError, exceptions.LocalRayletDiedError
        return Loss.NODE if isinstance(error, of_the_node) else Loss.CRASH, str(error).partition("Top 10")[0]
