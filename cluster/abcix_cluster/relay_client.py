"""The driver's side of the relay: start it, listen to it, and notice when it falls silent."""

import contextlib
import shutil
import subprocess
import sys
import threading
import time
from typing import IO

from abcix_cluster import guard
from abcix_cluster.messages import Answers, Calls, End, Heartbeat, Runs, Setup, Start
from abcix_core import system
from abcix_core.errors import FarmError, InputError
from abcix_experiments.runs.job import Rows

SILENCE_SECONDS = 22.0  # after which a cluster counts as unreachable
EMBEDDED_SILENCE_SECONDS = 180.0  # a busy machine or a slow network disk is no reason to give up


def _show(output: IO[bytes]) -> None:
    """What the workers print. It goes through us, as the relay has neither our console nor our notebook."""
    with output:
        for line in output:
            with contextlib.suppress(OSError, ValueError):
                print(line.decode(errors="replace").rstrip("\r\n"), file=sys.stderr, flush=True)


class RelayClient:
    """The relay imports Ray at once, while the driver is still planning. Ray itself starts with `start`."""

    def __init__(self, address: str | None) -> None:
        self.setup = Setup(address, guard.scratch_folder())
        self.cores: int | None = None  # None until the cluster has answered
        self.seconds_left: float | None = None
        self.finished = False
        self._log = self.setup.scratch / "relay.log"
        env = {**guard.environment(embedded=address is None), "ABCIX_SCRATCH": str(self.setup.scratch)}
        env |= {} if address else {"RAY_TMPDIR": str(self.setup.scratch)}
        with self._log.open("wb") as log:
            self._family, self._connection = system.start_python(
                "abcix_cluster.relay:main", env, tidies_up=True, stdout=subprocess.PIPE, stderr=log
            )
        self._shown = threading.Thread(None, _show, system.HARMLESS_THREAD, [self._family.process.stdout], daemon=True)
        self._shown.start()
        with contextlib.suppress(OSError):  # `receive` says why the relay is gone
            self._connection.send(self.setup)
        self._silence = 0.0

    def start(self, work: Runs | Calls, workers: int | None, show_output: bool) -> None:
        """Once that is finished, more work may follow on the same Ray."""
        with contextlib.suppress(OSError):  # `receive` says why the relay is gone
            if not self.finished:
                self._connection.send(Start(workers, show_output))
            self._connection.send(work)
        self.finished = False

    def receive(self, timeout: float) -> Rows | Answers | None:
        """The next results, if they come in time."""
        start = time.monotonic()
        try:
            message = self._connection.recv() if self._connection.poll(timeout) else None
        except InterruptedError:  # by Ctrl-C, on Windows
            return None
        except (EOFError, OSError):
            raise self._error(self._last_words()) from None
        # Only time spent listening counts: the driver may have been saving, or suspended.
        self._silence = 0.0 if message else self._silence + min(time.monotonic() - start, 2 * timeout)
        patience = SILENCE_SECONDS if self.setup.address else EMBEDDED_SILENCE_SECONDS
        if self._silence > patience:
            logs = self.setup.scratch.glob("session_2*/logs/raylet.err")  # it tells why workers do not start
            words = "".join(log.read_text("utf-8", "replace") for log in logs).strip().splitlines()[-1:]
            raise self._error("; ".join([f"no answer in {patience:.0f} s", *(line[:300] for line in words)]))
        if isinstance(message, Heartbeat):
            self.cores, self.seconds_left = message.cores, message.seconds_left
        elif isinstance(message, End):
            if message.problem:
                raise self._error(message.problem)
            self.finished = True
        return message if isinstance(message, Rows | Answers) else None

    def _last_words(self) -> str:
        fate, text = self._family.fate(), self._log.read_text("utf-8", "replace") if self._log.exists() else ""
        lines = [line for line in text.splitlines() if line.strip()]
        fatal = [line for line in lines if "fatal" in line.lower()[:15]]  # a crash is followed by its stack
        return "; ".join([f"Ray stopped, as {fate}", *(line.strip()[:300] for line in (fatal or lines)[-1:])])

    def _error(self, reason: str) -> Exception:
        address = self.setup.address
        if self.cores is not None:
            return FarmError(f"cannot go on with {f'the cluster at {address}' if address else 'Ray'}: {reason}")
        if address is None:
            return FarmError(f"Ray did not start: {reason}")
        return InputError(
            f"cannot join the Ray cluster at {address}: {reason.rstrip('.')}. "
            "Check the address, and the token in RAY_AUTH_TOKEN or ~/.ray/auth_token. "
            "From a machine that is not one of the cluster's nodes, use abcix submit"
        )

    def hang_up(self) -> None:
        """The relay then ends Ray, while the driver goes on."""
        self._connection.close()

    def close(self) -> None:
        self.hang_up()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._family.process.wait(3)
        self._family.end()
        self._shown.join(1)
        shutil.rmtree(self.setup.scratch, ignore_errors=True)
