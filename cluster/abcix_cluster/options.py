"""Where and how a spec is run. None of this changes a result."""

import os
import re
from dataclasses import dataclass, field

from abcix_core.errors import InputError
from abcix_core.limits import whole_number
from abcix_experiments.runs.job import WHOLE, Shard

MAX_WORKERS = 100_000


@dataclass
class Options:
    workers: int | None = None
    address: str | None = None
    shard: str | None = None
    report: bool = True
    allow_other_files: bool = False
    share: Shard = field(init=False, default=WHOLE)

    def __post_init__(self) -> None:
        if self.workers is not None:
            self.workers = whole_number("workers", self.workers, 1, MAX_WORKERS)
        if self.shard is not None:
            found = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", str(self.shard))
            if not found or not 1 <= int(found[1]) <= int(found[2]):
                raise InputError(f"shard must be I/N with I from 1 to N, such as 1/4, not {self.shard!r}")
            self.share = Shard(int(found[1]), int(found[2]))
        address = (self.address or os.environ.get("RAY_ADDRESS", "")).strip()
        if address.startswith(("http://", "https://")):
            raise InputError(f"{address} is for abcix submit. To join a cluster, give its head's HOST:6379")
        self.address = None if address in ("", "local") else address
