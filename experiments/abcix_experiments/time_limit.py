"""A limit on the time of one call. It runs in a forked process, so even a hang in machine code can be ended."""

import contextlib
import multiprocessing
import os
import signal
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

GRACE_SECONDS = 5.0


class CutShortError(Exception):
    pass


def within(seconds: float, call: Callable[[], T]) -> T:
    """`call` must not raise, and its result must be picklable."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)

    def child() -> None:
        os.setpgid(0, 0)  # programs that the call starts end with it
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_REAL, seconds + GRACE_SECONDS)  # should the parent be gone by then
        theirs.send(call())
        signal.pause()

    process = context.Process(target=child)
    with ours:
        with theirs:
            process.start()
        try:
            if not ours.poll(seconds):
                raise CutShortError(f"it took longer than the time limit of {seconds:g} s")
            result: T = ours.recv()
        except EOFError:
            raise CutShortError("its process died") from None
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(int(process.pid or -1), signal.SIGKILL)
            process.kill()
            process.join()
    return result
