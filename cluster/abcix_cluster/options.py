"""Where and how a spec is run. None of this changes a result."""

import os
from dataclasses import dataclass

from abcix_core.errors import InputError
from abcix_core.limits import whole_number

MAX_WORKERS = 100_000


@dataclass
class Options:
    workers: int | None = None
    address: str | None = None
    report: bool = True

    def __post_init__(self) -> None:
        if self.workers is not None:
            self.workers = whole_number("workers", self.workers, 1, MAX_WORKERS)
        address = (self.address or os.environ.get("RAY_ADDRESS", "")).strip()
        if address.startswith(("http://", "https://")):
            raise InputError(f"{address} is for abcix submit. To join a cluster, give its head's HOST:6379")
        self.address = None if address in ("", "local") else address
