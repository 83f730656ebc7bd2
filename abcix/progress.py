"""Progress on stderr: a bar on a terminal, plain lines anywhere else."""

import sys
import time
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress

LINE_SECONDS = 5.0


class Display:
    def __init__(self, brief: bool = False) -> None:
        """A `brief` one is for many small batches: it shows progress only while one takes long."""
        self._brief = brief
        self._bar: Progress | None = None
        self._total = self._done = 0
        self._started = self._printed = 0.0

    def say(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)  # Rich redirects this above its bar

    def start(self, total: int) -> None:
        self._total, self._done = total, 0
        self._started = self._printed = time.monotonic()
        if self._brief:
            return
        self.say(f"Computing {total:,} runs.")
        if sys.stderr.isatty():
            columns = BarColumn(), MofNCompleteColumn(), "runs, {task.description} left"
            self._bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._bar.add_task("", total=total)
            self._bar.start()

    def advance(self, count: int, seconds_left: float | None) -> None:
        now = time.monotonic()
        self._done += count
        if seconds_left is None and self._done > self._total / 20:  # some kinds of job are still untimed
            seconds_left = (now - self._started) * (self._total / self._done - 1)
        left = "estimating the time" if seconds_left is None else str(timedelta(seconds=round(seconds_left)))
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=self._done, description=left)
        elif now - self._printed > max(60 if self._brief else LINE_SECONDS, min(300, (now - self._started) / 20)):
            self.say(f"{self._done:,} of {self._total:,} runs, {left} left")
            self._printed = now

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None
