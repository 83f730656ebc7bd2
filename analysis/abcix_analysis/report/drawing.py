"""Drawing a report's figures on several cores, where a fork is safe. A new Python would start too slowly."""

import contextlib
import functools
import mmap
import multiprocessing
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection

from abcix_analysis.report.blocks import Plot
from abcix_core import system

MOST_PROCESSES = 4
PATIENCE_SECONDS = 120.0

Drawn = dict[int, dict[str, bytes]]  # the files of each plot, by its number


def _draw_free(plots: Sequence[Plot], taken: mmap.mmap) -> Drawn:
    """Those that no other process has begun. Two that begin one at the same moment only waste time."""
    drawn = {}
    for n, plot in enumerate(plots):
        if not taken[n]:
            taken[n] = 1
            drawn[n] = plot.files(plot.figure())
    return drawn


def _help(plots: Sequence[Plot], taken: mmap.mmap, pipe: Connection) -> None:
    """After an error the parent draws them itself, and meets that error."""
    pipe.send(_draw_free(plots, taken))


def _files(plots: Sequence[Plot], taken: mmap.mmap, pipes: Sequence[Connection]) -> Iterator[tuple[str, bytes]]:
    drawn = _draw_free(plots, taken)
    for pipe in pipes:
        with contextlib.suppress(EOFError, OSError):
            drawn |= pipe.recv() if pipe.poll(PATIENCE_SECONDS) else {}
    for n, plot in enumerate(plots):
        yield from (drawn.pop(n, None) or plot.files(plot.figure())).items()


@contextlib.contextmanager
def drawing(plots: Sequence[Plot]) -> Iterator[Iterator[tuple[str, bytes]]]:
    """The names and contents of their files. Forks begin at once, and this process joins in when it asks for one."""
    for plot in plots:
        plot.load()  # a fork must not use the store's threads and connections
    with contextlib.ExitStack() as stack:
        taken, pipes = stack.enter_context(mmap.mmap(-1, len(plots) + 1)), []
        for _ in range(min(system.granted_cores(), MOST_PROCESSES, len(plots)) - 1 if system.can_fork() else 0):
            ours, theirs = multiprocessing.Pipe(duplex=False)
            pipes.append(stack.enter_context(ours))
            with theirs:
                stack.enter_context(system.fork(functools.partial(_help, plots, taken, theirs)))
        yield _files(plots, taken, pipes)
