"""The perturbation of abc-ix-plus: a self-adaptive rate, with a pull toward the best sources."""

from abcix_core.colony.state import Colony
from abcix_core.jit.decorators import compiled, inlined
from abcix_core.jit.elementary import expm1_negative, log
from abcix_core.jit.lanes import WIDTH, load, splat, total, where_less
from abcix_core.jit.stream import Stream
from abcix_core.settings import code

UNIFORM_RATES = code("rates", "uniform")


@compiled
def draw_rate(colony: Colony, rng: Stream) -> float:
    """From 1/D to 1. Log-uniform rates favour narrow moves more than Eq. 5 does."""
    if colony.settings.rates == UNIFORM_RATES:
        return rng.uniform(1.0 / colony.dimension, 1.0)
    return 1.0 + expm1_negative(-rng.random() * log(float(colony.dimension)))


@inlined
def _move_many(colony: Colony, i: int, k: int, leader: int, pull: float, rng: Stream) -> bool:
    """Each coordinate with probability q. Returns whether any was drawn."""
    points, drawn = colony.points, splat(0.0)
    for j in range(0, colony.dimension, WIDTH):
        x, chosen = load(points.rows[i], j), where_less(rng.lanes(), colony.trial_rate, load(points.real, j), 0.0)
        step = (2.0 * rng.lanes() - 1.0) * (load(points.rows[k], j) - x) + pull * (load(points.rows[leader], j) - x)
        points.move_lanes(j, x + chosen * step)
        drawn = drawn + chosen
    return total(drawn) > 0.0


@inlined
def guided(colony: Colony, i: int, rng: Stream) -> None:
    if rng.random() < colony.settings.redraw:  # the pull can wipe out a coordinate's best basin; this finds it again
        j = colony.axes.roll()
        colony.move(j, rng.uniform(colony.lower[j], colony.upper[j]))
        return
    if rng.random() < colony.settings.t:
        colony.trial_rate = draw_rate(colony, rng)
    k, leader = colony.partner(i), colony.order[rng.integers(max(1, colony.size // 5))]
    pull = rng.uniform(0.0, colony.settings.pull)
    if colony.trial_rate * colony.dimension < 2.0 or not _move_many(colony, i, k, leader, pull, rng):
        colony.points.begin(i)
        j = colony.axes.roll()
        x = colony.x[i, j]
        colony.move(j, x + rng.uniform(-1.0, 1.0) * (colony.x[k, j] - x) + pull * (colony.x[leader, j] - x))
