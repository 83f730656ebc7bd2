"""The state of a colony: what operators read and move."""

from collections.abc import Mapping

import numpy as np

from abcix_core.evaluator import Evaluator
from abcix_core.jit.decorators import compiled, inlined
from abcix_core.jit.hooks import NO_HOOK, Hook
from abcix_core.jit.lanes import WIDTH, Lanes, pick, smaller
from abcix_core.jit.record import (
    Counts,
    FixedFloat,
    FixedInt,
    Indices,
    Matrix,
    MatrixView,
    Record,
    Vector,
    record,
)
from abcix_core.jit.sorting import sort_by
from abcix_core.jit.stream import Dice, Stream, make_dice, take
from abcix_core.points import Points, make_points
from abcix_core.settings import SETTINGS, Value, code

BY_FITNESS = code("better", "fitness")
NO_LOG = np.zeros((0, 0))


@record
class Rules(Record):
    """The settings as compiled code reads them: one field for each, with choices as their `code`."""

    __annotations__ = {name: FixedFloat if isinstance(s.default, float) else FixedInt for name, s in SETTINGS.items()}


def make_rules(settings: Mapping[str, Value]) -> Rules:
    values = {name: settings.get(name, setting.default) for name, setting in SETTINGS.items()}
    return Rules(**{name: code(name, value) if isinstance(value, str) else value for name, value in values.items()})


@record
class Plugs(Record):
    """The user's parts, for the settings that name one."""

    perturbation: Hook
    selection: Hook
    cooling: Hook


NO_PLUGS = Plugs(perturbation=NO_HOOK, selection=NO_HOOK, cooling=NO_HOOK)


@inlined
def fitness(value: float) -> float:
    """Eq. 2. Capped, so that an objective of -inf leaves sums of fitness finite."""
    return 1.0 / (1.0 + value) if value >= 0.0 else float(smaller(1.0 - value, 1e300))


@record
class Colony(Record):
    settings: Rules
    plugs: Plugs
    evaluator: Evaluator
    rng: Stream
    axes: Dice
    others: Dice
    points: Points
    size: FixedInt
    dimension: FixedInt
    axis: FixedInt  # the one coordinate that a cooperating colony searches, or -1
    x: MatrixView  # x[i, j] is coordinate j of source i; change it through `move`
    value: Vector  # of each source
    best_x: Vector
    lower: Vector
    upper: Vector
    counter: Counts  # failures since each source last improved
    rate: Vector  # each source's self-adapted parameter: q in the paper
    trial_rate: float  # passes to the source when its trial is accepted
    void: int  # set when a user's part gives the trial a NaN coordinate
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
    centre: Vector

    @inlined
    def move(self, j: int, x: float) -> None:
        """Set coordinate j of the trial point, clipped to the box."""
        if not 0 <= j < self.dimension or self.points.count >= self.points.capacity:
            raise IndexError("move() takes a coordinate from 0 to D - 1, at most 4 D times in a trial")
        self.points.move(j, x)

    @inlined
    def partner(self, i: int) -> int:
        """A random source other than i."""
        k = self.others.roll()
        return self.size - 1 if k == i else k

    @inlined
    def partners(self, i: int, j: int) -> Lanes:
        """The coordinates from j on, each from a random source of its own other than i."""
        return pick(self.points.rows, j, self.others.block, take(self.others, WIDTH), i)

    @inlined
    def progress(self) -> float:
        """The share of the budget that is used."""
        return self.evaluator.used / self.evaluator.budget

    @inlined
    def better(self, a: float, b: float) -> bool:
        """Whether value a is strictly better than value b."""
        return fitness(a) > fitness(b) if self.settings.better == BY_FITNESS else a < b

    @inlined
    def score(self) -> float:
        """Evaluate the point that has just moved."""
        return self.evaluator.evaluate(self.points) if self.axis < 0 else self.score_aside()

    @compiled
    def score_aside(self) -> float:
        """`score`, off the hot path."""
        if self.axis < 0:
            return self.evaluator.evaluate_aside(self.points)
        return self.evaluator.evaluate_in_context(self.axis, self.x[self.points.current, 0])

    @compiled
    def settle(self, i: int, x: Vector) -> None:
        """Put source i at the padded row x, at the cost of an evaluation."""
        self.value[i] = self.evaluator.evaluate_at(self.points, i, x)
        self.counter[i] = 0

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


def make_colony(
    rules: Rules,
    evaluator: Evaluator,
    rng: Stream,
    bounds: Matrix,
    log: Matrix = NO_LOG,
    plugs: Plugs = NO_PLUGS,
    axis: int = -1,
) -> Colony:
    size, dimension = rules.sources, len(bounds)
    points = make_points(size, bounds)
    x = points.rows[:, :dimension]
    x.flags.writeable = False
    return Colony(
        settings=rules,
        plugs=plugs,
        evaluator=evaluator,
        rng=rng,
        axes=make_dice(rng, dimension),
        others=make_dice(rng, size - 1),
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
        rate=np.zeros(size),
        visits=np.arange(2 * size, dtype=np.uint32),
        order=np.arange(size, dtype=np.uint32),
        spare=np.zeros(size, np.uint32),
        chance=np.zeros(2 * size),
        log=log,
        centre=np.zeros(len(points.real)),
    )
