"""Which runs go into the next task. No Ray here, only the policy.

Each kind of job is first timed with a single run. After that the slowest kind goes first, in batches of
about half a second that shrink as the end nears. So short runs share tasks, and long ones leave no tail.
"""

import enum
import heapq
import itertools
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from abcix_experiments.runs.job import Batch, Failure, Job, Runs, size, split

BATCH_SECONDS = 0.5
SHORTEST_BATCH_SECONDS = 0.02
MAX_BATCH_COORDINATES = 2_000_000


class Loss(enum.Enum):
    """Why a task gave no answer: what to tell the user, and how often one run may meet with it."""

    CRASH = "its worker died", 3
    MEMORY = "its machine ran out of memory", 5
    NODE = "its node was lost", 50  # hardly the run's doing, but it must end

    @property
    def attempts(self) -> int:
        return self.value[1]

    @property
    def verdict(self) -> str:
        return f"{self.value[0]} in each of {self.attempts} attempts"


@dataclass(eq=False)
class Kind:
    """The waiting runs of jobs that cost about the same."""

    waiting: deque[tuple[Job, Runs]] = field(default_factory=deque)
    count: int = 0
    seconds: float | None = None  # for one run
    queued: bool = False

    def take(self, count: int) -> Batch:
        batch: Batch = []
        while self.waiting and count:
            taken, rest = split([self.waiting.popleft()], count)
            self.waiting.extendleft(rest)
            batch += taken
            count -= size(taken)
        return batch


@dataclass(frozen=True, eq=False)
class Task:
    kind: Kind
    batch: Batch


Key = tuple[object, ...]  # see `Job.kind`


def _order_of_timing(keys: Iterable[Key]) -> Iterator[Key]:
    """The costliest first. Among equals, neighbours differ in function and in algorithm.

    Workers then compile different code, where otherwise each would wait for the other's.
    """
    for _, group in itertools.groupby(sorted(keys, reverse=True), lambda key: key[0]):
        functions, algorithms, places = dict[object, int](), dict[object, int](), []
        for key in group:
            f, a = functions.setdefault(key[1], len(functions)), algorithms.setdefault(key[2:], len(algorithms))
            places.append((f, a, key))
        diagonals = min(len(functions), len(algorithms))
        places.sort(key=lambda place: ((place[0] - place[1]) % diagonals, max(place[:2])))
        yield from (key for _, _, key in places)


class Backlog:
    def __init__(self, work: Batch) -> None:
        kinds: dict[Key, Kind] = {}
        for job, runs in work:
            kind = kinds.setdefault(job.kind, Kind())
            kind.waiting.append((job, runs))
            kind.count += len(runs)
        self._untried = deque(kinds[key] for key in _order_of_timing(kinds))
        self._kinds = list(kinds.values())
        self._being_timed: deque[Kind] = deque()
        self._timed: list[tuple[float, int, Kind]] = []  # a heap, slowest first
        self._suspects: deque[Task] = deque()
        self._losses: dict[Loss, Counter[tuple[str, int]]] = {loss: Counter() for loss in Loss}
        self._seconds_waiting = 0.0  # of the kinds that have been timed

    def seconds_left(self, flying: Iterable[Task], cores: int) -> float | None:
        if self._untried or not cores or any(kind.seconds is None for kind in self._being_timed):
            return None
        return max(0.0, self._seconds_waiting + sum(size(t.batch) * (t.kind.seconds or 0) for t in flying)) / cores

    def next_task(self, cores: int) -> Task | None:
        if self._suspects:
            return self._suspects.popleft()
        if self._untried:
            self._being_timed.append(self._untried.popleft())
            return self._take(self._being_timed[-1], 1)
        while self._being_timed:  # no answer yet, so it may well be slow
            kind = self._being_timed.popleft()
            if kind.seconds is None and kind.count:
                self._being_timed.append(kind)
                return self._take(kind, 1)
        while self._timed:
            kind = self._timed[0][2]
            if kind.count and kind.seconds:
                share = min(BATCH_SECONDS, max(SHORTEST_BATCH_SECONDS, self._seconds_waiting / (4 * cores)))
                most = MAX_BATCH_COORDINATES // (kind.waiting[0][0].dimension + 400)
                return self._take(kind, max(1, min(int(share / kind.seconds), most)))
            heapq.heappop(self._timed)[2].queued = False
        return None

    def _take(self, kind: Kind, count: int) -> Task:
        batch = kind.take(count)
        self._update(kind, -size(batch), kind.seconds)
        return Task(kind, batch)

    def _update(self, kind: Kind, change: int, seconds: float | None) -> None:
        self._seconds_waiting += (kind.count + change) * (seconds or 0) - kind.count * (kind.seconds or 0)
        kind.count, kind.seconds = kind.count + change, seconds
        if seconds and kind.count and not kind.queued:
            kind.queued = True
            heapq.heappush(self._timed, (-seconds, id(kind), kind))

    def finished(self, task: Task, count: int, seconds: float) -> None:
        """The worker got through the first `count` runs. The others go back."""
        rest = split(task.batch, count)[1]
        task.kind.waiting.extendleft(reversed(rest))
        self._update(task.kind, size(rest), max(seconds / count, 1e-6))

    def lost(self, task: Task, loss: Loss, details: str = "") -> list[Failure]:
        """The task gave no answer. Halving finds a run that is to blame, and lets its batch-mates finish."""
        if size(task.batch) > 1:
            self._suspects.extend(Task(task.kind, half) for half in split(task.batch, size(task.batch) // 2))
            return []
        job, (run,) = task.batch[0]
        self._losses[loss][job.cell, run] += 1
        if self._losses[loss][job.cell, run] < loss.attempts:
            self._suspects.append(task)
            return []
        return [Failure.of(job, run, loss.verdict, details)]

    def forgive(self, cell: str, run: int) -> None:
        """The run's journal has grown, so its earlier losses were not at one point."""
        for counts in self._losses.values():
            del counts[cell, run]

    @property
    def is_empty(self) -> bool:
        return not (self._suspects or any(kind.count for kind in self._kinds))

    def node_lost(self) -> None:
        """A node that shuts down first kills its workers, so what looked like crashes may have been this."""
        self._losses[Loss.NODE] += self._losses[Loss.CRASH]
        self._losses[Loss.CRASH].clear()
