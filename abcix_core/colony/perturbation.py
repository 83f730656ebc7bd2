"""The paper's perturbations. Each turns source i into a trial point by calling `colony.move`."""

from abcix_core.colony.partners import gather
from abcix_core.colony.roles import PERTURBATION
from abcix_core.colony.state import Colony, T
from abcix_core.jit.decorators import compiled, inlined
from abcix_core.jit.lanes import WIDTH, Lanes, differ, load, merged, splat, where_less
from abcix_core.jit.record import Vector
from abcix_core.jit.stream import RandomStream, take_lanes
from abcix_core.problems.points import WHOLE_ROW, Points
from abcix_core.revisions import revise
from abcix_core.settings import Choice

FIRST_Q = Choice("first_q", "uniform minimum", "first rates: uniform in [1/D, 1], or 1/D")
EMPTY_MOVE = Choice("empty_move", "one-coordinate unchanged", "what happens when no coordinate is drawn")
PARTNER = Choice("partner", "per-coordinate per-move", "how often partner k is drawn")
UNIFORM, NEVER_EMPTY, PER_MOVE = (
    FIRST_Q.number("uniform"),
    EMPTY_MOVE.number("one-coordinate"),
    PARTNER.number("per-move"),
)

PERTURBATION.admit_users(T)

revise(
    "self-adaptive 2",
    "the self-adaptive perturbation drew some partners from retired sources",
    lambda settings: (
        "self-adaptive" in (settings.get("perturbation"), settings.get("onlooker_perturbation"))
        and (settings.get("scouts"), settings.get("partner")) == ("retiring", "per-coordinate")
    ),
)


@PERTURBATION.part("one-coordinate", inline=True)
def one_coordinate(colony: Colony, i: int, rng: RandomStream) -> None:
    """Eq. 1."""
    j, k = colony.axes.draw(), colony.partner(i)
    colony.move(j, colony.x[i, j] + rng.uniform(-1.0, 1.0) * (colony.x[k, j] - colony.x[i, j]))


@compiled
def first_rates(colony: Colony, rng: RandomStream, first_q: int) -> None:
    if first_q == UNIFORM:
        for i in range(colony.size):
            colony.rate[i] = rng.uniform(1.0 / colony.dimension, 1.0)


@inlined
def _move_some(points: Points, row: Vector, j: int, x_k: Lanes, draws: Lanes, q: float) -> Lanes:
    """Eq. 1, for those of eight coordinates whose draws are below q. Returns φ, which is 0 for the others."""
    phi: Lanes = where_less(draws, q, draws * (2.0 / q) - 1.0, 0.0)  # such a draw is still uniform, so it serves twice
    x = load(row, j)
    points.set_lanes(row, j, x + phi * (x_k - x))
    return phi


@PERTURBATION.part("self-adaptive", T, FIRST_Q, EMPTY_MOVE, PARTNER, start=first_rates, inline=True)
def self_adaptive(colony: Colony, i: int, rng: RandomStream, t: float, empty_move: int, partner: int) -> None:
    """Fig. 2, right, eight coordinates at a time."""
    if rng.random() < t:
        colony.trial_rate = rng.uniform(1.0 / colony.dimension, 1.0)  # Eq. 5
    points, q = colony.points, colony.trial_rate
    points.count, row = WHOLE_ROW, points.rows[i]
    earlier = phi = splat(0.0)  # the last φ is kept apart, as its padding does not count
    if partner == PER_MOVE:
        k = colony.partner(i)
        for j in range(0, colony.dimension, WIDTH):
            earlier, phi = merged(earlier, phi), _move_some(points, row, j, load(points.rows[k], j), rng.lanes(), q)
    else:
        others, last, j = colony.others, points.rows[colony.size - 1], 0
        while j < colony.dimension:
            k, n, count = take_lanes(others, rng, len(points.real) - j)
            for m in range(0, count, WIDTH):
                x_k = gather(points.rows, others.scaled, k + m, j + m, i * others.scale, load(last, j + m))
                earlier, phi = merged(earlier, phi), _move_some(points, row, j + m, x_k, load(rng.block, n + m), q)
            j += count
    moved = merged(earlier, phi * load(points.real, len(points.real) - WIDTH))
    if not differ(moved, splat(0.0)) and empty_move == NEVER_EMPTY:
        points.begin(i)
        one_coordinate(colony, i, rng)
