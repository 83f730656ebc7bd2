"""The state of a colony: what parts read and move."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from abcix_core.errors import InputError
from abcix_core.evaluation.budget import number_of_sources
from abcix_core.evaluation.evaluator import Evaluator
from abcix_core.evaluation.setup import Setup
from abcix_core.jit.decorators import compiled, inlined
from abcix_core.jit.hook import Hook
from abcix_core.jit.lanes import copy_row, named_zeros, smaller, zeros
from abcix_core.jit.record import Counts, FixedFloat, FixedInt, Indices, Matrix, MatrixView, Record, Vector, record
from abcix_core.jit.sorting import sort_by
from abcix_core.jit.stream import BLOCK, RandomIntegers, RandomStream, make_integers
from abcix_core.problems.points import Points, make_points
from abcix_core.settings import Choice, Setting, Value

UNPLACED = -1  # the counter of a source that has no position yet
SCALED_LIMIT = "sources*dimension"


class _Sources(Setting):
    """A number, or a multiple of the dimension."""

    def check(self, value: object) -> Value:
        if not isinstance(value, str):
            return super().check(value)
        if not (found := re.fullmatch(r"\s*([1-9]\d{0,5})\s*\*\s*dimension\s*", value.lower())):
            raise InputError(f"sources must be a whole number, or such as '20*dimension', not {value!r:.40}")
        return f"{found[1]}*dimension"

    def resolve(self, settings: Mapping[str, Any], dimension: int) -> int:
        return number_of_sources(settings, dimension)


class _Limit(Setting):
    def check(self, value: object) -> Value:
        if not isinstance(value, str):
            return super().check(value)
        if value.replace(" ", "").lower() != SCALED_LIMIT:
            raise InputError(f"limit must be a whole number or {SCALED_LIMIT!r}, not {value!r:.40}")
        return SCALED_LIMIT

    def resolve(self, settings: Mapping[str, Any], dimension: int) -> Value:
        scaled = settings["limit"] == SCALED_LIMIT
        return SOURCES.resolve(settings, dimension) * dimension if scaled else int(settings["limit"])


# The settings of the loop itself, and those that several parts share.
SOURCES = _Sources("sources", 25, "food sources, or such as 20*dimension; and as many onlookers", low=2, high=1_000_000)
CYCLES = Setting("cycles", 0, "stop after this many cycles; 0 for no such bound", high=10**9)
BETTER = Choice("better", "objective fitness", "compare by objective value, or by Eq. 2 fitness")
COUNTER = Choice("counter", "improvement acceptance cycles", "what resets the counter; or count cycles, not trials")
ENERGY = Choice("energy", "fitness objective", "the unit of dE and of the temperature")
LIMIT = _Limit("limit", 100, f"counter above which a source is abandoned, or {SCALED_LIMIT}")
T = Setting("t", 0.1, "chance that a trial draws a new rate (Eq. 5)", high=1)
T0_FACTOR = Setting("t0_factor", 50.0, "T0 over the first population's range of energy")
COOLING_RATE = Setting("cooling_rate", 0.99, "factor on the temperature after each cycle", high=1)
_SHARED = SOURCES, CYCLES, BETTER, COUNTER, ENERGY, LIMIT, T, T0_FACTOR, COOLING_RATE

BY_FITNESS = BETTER.number("fitness")


@record
class SharedSettings(Record):
    __annotations__ = {each.name: FixedFloat if isinstance(each.default, float) else FixedInt for each in _SHARED}


def shared_settings(settings: Mapping[str, Any]) -> SharedSettings:
    values = {}
    for each in _SHARED:
        value = settings.get(each.name, each.default)
        # A user's keyword may have taken the name, with values of its own kind.
        number = each.number(value if each.is_numeric(value) else each.default)
        values[each.name] = number if isinstance(each.default, float) else int(number)
    return SharedSettings(**values)


@record
class Slot(Record):
    """The functions of the part that fills a role. See `Part`."""

    main: Hook
    start: Hook
    prepare: Hook


@record
class Trials(Record):
    """Those of one phase, where updating is deferred."""

    x: Matrix
    rate: Vector
    has_nan: Counts
    # What came of them, for a perturbation that learns. It resets `judged`.
    judged: int
    value: Vector
    to_beat: Vector


def make_trials(count: int, width: int) -> Trials:
    return Trials(x=zeros(count, width), has_nan=np.zeros(count, np.int64), **named_zeros("rate value to_beat", count))


_NO_TRIALS = make_trials(0, 0)


@inlined
def fitness(value: float) -> float:
    """Eq. 2. Capped, so that an objective of -inf leaves sums of fitness finite."""
    return 1.0 / (1.0 + value) if value >= 0.0 else float(smaller(1.0 - value, 1e300))


@record
class Colony(Record):
    settings: SharedSettings
    perturbation: Slot
    selection: Slot
    cooling: Slot
    onlookers: Slot
    onlooker_perturbation: Slot
    scouts: Slot
    initialization: Slot
    evaluator: Evaluator
    rng: RandomStream
    axes: RandomIntegers
    others: RandomIntegers
    points: Points
    size: int  # the sources are the first so many rows. Only `retire` lowers it
    dimension: FixedInt
    axis: FixedInt  # the one coordinate that a cooperating colony searches, or -1
    x: MatrixView  # x[i, j] is coordinate j of source i; change it through `move`
    value: Vector  # of each source
    best_x: Vector
    lower: Vector
    upper: Vector
    counter: Counts  # failures since each source last improved
    rate: Vector  # each source's self-adapted parameter: q in the paper. At first 1/D
    trial_rate: float  # passes to the source when its trial is accepted
    trial_value: float  # of the last trial
    oldest: int  # for a rule that replaces the sources in turn
    bees: Hook  # steps 4 to 9
    trials: Trials
    trial_has_nan: int  # set when a user's part gives the trial a NaN coordinate
    temperature: float
    cycle: int
    diversity: float  # at the start of the cycle, for the parts that need it
    visits: Indices  # the source of each bee: the employed, then the onlookers
    order: Indices  # the sources, best first, as of the last call of `rank`
    spare: Indices  # for sorting
    chance: Vector  # scratch space for the onlookers
    # For `diagnostics`. The log has no rows when they are off.
    log: Matrix
    logged: int
    worse_seen: int
    worse_accepted: int
    scouted: int
    scratch: Vector  # a padded row, which holds nothing between calls
    draft: Vector  # for a part to build a point in

    @inlined
    def move(self, j: int, x: float) -> None:
        """Set coordinate j of the trial point, clipped to the box."""
        if not 0 <= j < self.dimension or self.points.count >= self.points.capacity:
            raise IndexError("move() takes a coordinate from 0 to D - 1, at most 4 D times in a trial")
        self.points.move(j, x)

    @inlined
    def partner(self, i: int) -> int:
        """A random source other than i."""
        k = self.others.draw()
        return self.size - 1 if k == i else k

    @inlined
    def progress(self) -> float:
        """The share of the evaluations that is used, or of the cycles that have begun if that is larger."""
        return max(self.evaluator.used / self.evaluator.budget, self.evaluator.cycle_share)

    @inlined
    def better(self, a: float, b: float) -> bool:
        """Whether value a is strictly better than value b."""
        return fitness(a) > fitness(b) if self.settings.better == BY_FITNESS else a < b

    @inlined
    def score(self) -> float:
        """Evaluate the point that has just moved."""
        return self.evaluator.evaluate(self.points) if self.axis < 0 else self.score_not_inlined()

    @compiled
    def score_not_inlined(self) -> float:
        """`score`, off the hot path."""
        if self.axis < 0:
            return self.evaluator.evaluate_not_inlined(self.points)
        return self.evaluator.evaluate_in_context(self.axis, self.x[self.points.current, 0])

    @compiled
    def announce(self, i: int) -> None:
        """Add the point in row i to the evaluator's batch."""
        if self.axis < 0:
            self.evaluator.announce(self.points.rows[i])
        else:
            self.evaluator.announce_step(self.evaluator.probe.rows[0], self.axis, self.x[i, 0])

    @compiled
    def score_again(self) -> None:
        """All sources, as one batch."""
        for i in range(self.size if self.evaluator.deferred else 0):
            self.announce(i)
        for i in range(self.size):
            if not self.evaluator.spent():
                self.points.begin(i)
                self.value[i] = self.score_not_inlined()

    @compiled
    def scatter_unplaced(self) -> None:
        """`scatter` each source that has no position, as one batch."""
        if not self.evaluator.deferred:
            for i in range(self.size):
                if self.counter[i] == UNPLACED:
                    self.scatter(i)
            return
        for i in range(self.size):
            if self.counter[i] == UNPLACED:
                self.draw_position(i)
                self.announce(i)
        for i in range(self.size):
            if self.counter[i] == UNPLACED and not self.evaluator.spent():
                self.points.place(i, self.points.rows[i])
                self.value[i], self.counter[i] = self.score_not_inlined(), 0

    @compiled
    def settle(self, i: int, x: Vector) -> None:
        """Put source i at the padded row x, at the cost of an evaluation."""
        self.value[i] = self.evaluator.evaluate_at(self.points, i, x)
        self.counter[i] = 0

    @compiled
    def draw_position(self, i: int) -> None:
        """Eq. 4."""
        self.points.begin(i)
        for j in range(self.dimension):
            self.points.move(j, self.rng.uniform(self.lower[j], self.upper[j]))

    @compiled
    def scatter(self, i: int) -> None:
        """Put source i at a random point."""
        if not self.evaluator.spent():
            self.draw_position(i)
            self.value[i], self.counter[i] = self.score_not_inlined(), 0

    @compiled
    def put(self, i: int, x: Vector, always: bool) -> bool:
        """Evaluate x, clipped to the box. It replaces source i `always`, or else if it is better. Returns whether."""
        if self.evaluator.spent():
            return False
        for j in range(self.dimension):
            self.scratch[j] = x[j]  # x may be a view of source i
            if math.isnan(x[j]):
                self.evaluator.count_nan_point()
                return False
        self.points.begin(i)
        for j in range(self.dimension):
            self.points.move(j, self.scratch[j])
        value = self.score_not_inlined()
        if always or self.counter[i] == UNPLACED or self.better(value, self.value[i]):
            self.value[i], self.counter[i] = value, 0
            return True
        self.points.undo()
        return False

    @inlined
    def place(self, i: int, x: Vector) -> None:
        self.put(i, x, True)

    @inlined
    def offer(self, i: int, x: Vector) -> bool:
        return self.put(i, x, False)

    @compiled
    def copy(self, i: int, k: int) -> None:
        """Make source k a copy of source i."""
        copy_row(self.points.rows[i], self.points.rows[k])
        copy_row(self.points.terms[i], self.points.terms[k])
        self.value[k], self.rate[k], self.counter[k] = self.value[i], self.rate[i], self.counter[i]

    @compiled
    def retire(self, i: int) -> None:
        """Give up source i, with its two bees. The last source takes its number."""
        self.size -= 1
        self.copy(self.size, i)
        self.others.count, self.others.cursor = self.size - 1, BLOCK
        for n in range(self.size):
            self.order[n] = n

    @compiled
    def best(self) -> int:
        found = 0
        for i in range(self.size):
            if self.value[i] < self.value[found]:
                found = i
        return found

    @compiled
    def rank(self) -> None:
        sort_by(self.value, self.order, self.spare, self.size)

    @compiled
    def worst(self) -> int:
        found = 0
        for i in range(self.size):
            if self.value[i] > self.value[found]:
                found = i
        return found


def make_colony(setup: Setup, slots: Mapping[str, Slot], axis: int = -1) -> Colony:
    """With an `axis`, it searches that coordinate alone. The caller assigns its `bees`."""
    evaluator, rng, bounds = setup.evaluator, setup.rng, setup.bounds if axis < 0 else setup.bounds[axis : axis + 1]
    size, dimension = setup.settings["sources"], len(bounds)
    points = make_points(size, bounds)
    x = points.rows[:, :dimension]
    x.flags.writeable = False
    return Colony(
        **slots,
        settings=shared_settings(setup.settings),
        evaluator=evaluator,
        rng=rng,
        axes=make_integers(rng, dimension),
        others=make_integers(rng, size - 1, points.rows.shape[1]),
        points=points,
        size=size,
        dimension=dimension,
        axis=axis,
        x=x,
        value=points.value,
        best_x=evaluator.best_x[max(axis, 0) :][:dimension],
        lower=points.lower[:dimension],
        upper=points.upper[:dimension],
        counter=np.zeros(size, np.int64),
        rate=np.full(size, 1.0 / dimension),
        visits=np.arange(2 * size, dtype=np.uint32),
        order=np.arange(size, dtype=np.uint32),
        spare=np.zeros(size, np.uint32),
        chance=np.zeros(2 * size),
        trials=make_trials(size, len(points.real)) if evaluator.deferred else _NO_TRIALS,
        log=setup.log,
        draft=np.zeros(dimension),
        scratch=np.zeros(len(points.real)),
    )
