"""Perturbations: each turns source i into a trial point by calling `colony.move`."""

from abcix_core.algorithms.paper_rivals import diversity_switched, gbest_guided, two_scale
from abcix_core.algorithms.plus import draw_rate, guided
from abcix_core.colony.diagnostics import diversity
from abcix_core.colony.state import Colony
from abcix_core.colony.user_parts import call_perturbation
from abcix_core.jit.decorators import compiled, inlined
from abcix_core.jit.lanes import WIDTH, load, splat, total
from abcix_core.jit.stream import Stream
from abcix_core.settings import code

ONE_COORDINATE = code("perturbation", "one-coordinate")
SELF_ADAPTIVE = code("perturbation", "self-adaptive")
GBEST_GUIDED = code("perturbation", "gbest-guided")
DIVERSITY_SWITCHED = code("perturbation", "diversity-switched")
TWO_SCALE = code("perturbation", "two-scale")
GUIDED = code("perturbation", "guided")
UNIFORM_FIRST_Q = code("first_q", "uniform")
NEVER_EMPTY = code("empty_move", "one-coordinate")
PARTNER_PER_MOVE = code("partner", "per-move")


@inlined
def one_coordinate(colony: Colony, i: int, rng: Stream) -> None:
    """Eq. 1."""
    j, k = colony.axes.roll(), colony.partner(i)
    colony.move(j, colony.x[i, j] + rng.uniform(-1.0, 1.0) * (colony.x[k, j] - colony.x[i, j]))


@inlined
def self_adaptive(colony: Colony, i: int, rng: Stream) -> None:
    """Fig. 2, right, eight coordinates at a time."""
    if rng.random() < colony.settings.t:
        colony.trial_rate = rng.uniform(1.0 / colony.dimension, 1.0)  # Eq. 5
    points, q, drawn = colony.points, colony.trial_rate, splat(0.0)
    k = colony.partner(i) if colony.settings.partner == PARTNER_PER_MOVE else -1
    for j in range(0, colony.dimension, WIDTH):
        x = load(points.rows[i], j)
        x_k = colony.partners(i, j) if k < 0 else load(points.rows[k], j)
        phi = rng.sometimes_uniform(q)
        points.move_lanes(j, x + phi * (x_k - x))
        drawn = drawn + abs(phi) * load(points.real, j)
    if total(drawn) == 0.0 and colony.settings.empty_move == NEVER_EMPTY:
        points.begin(i)
        one_coordinate(colony, i, rng)


@inlined
def perturb(colony: Colony, i: int, rng: Stream) -> bool:
    """Returns whether the trial is a point."""
    if colony.settings.perturbation == ONE_COORDINATE:
        one_coordinate(colony, i, rng)
    elif colony.settings.perturbation == SELF_ADAPTIVE:
        self_adaptive(colony, i, rng)
    else:
        colony.void = 0
        _other(colony, i, rng)
        return not colony.void
    return True


@compiled
def _other(colony: Colony, i: int, rng: Stream) -> None:
    if colony.settings.perturbation == GBEST_GUIDED:
        gbest_guided(colony, i, rng)
    elif colony.settings.perturbation == DIVERSITY_SWITCHED:
        diversity_switched(colony, i, rng)
    elif colony.settings.perturbation == TWO_SCALE:
        two_scale(colony, i, rng)
    elif colony.settings.perturbation == GUIDED:
        guided(colony, i, rng)
    else:
        call_perturbation(colony.plugs.perturbation, colony, i, rng)


@inlined
def prepare(colony: Colony) -> None:
    """What a perturbation needs to know at the start of a cycle."""
    if colony.settings.perturbation == DIVERSITY_SWITCHED:
        colony.diversity = diversity(colony)
    elif colony.settings.perturbation == GUIDED:
        colony.rank()


@compiled
def first_rate(colony: Colony, rng: Stream) -> float:
    q_min = 1.0 / colony.dimension
    if colony.settings.perturbation == TWO_SCALE:
        return 1.0
    if colony.settings.perturbation == GUIDED:
        return draw_rate(colony, rng)
    if colony.settings.perturbation != SELF_ADAPTIVE:
        return q_min
    return rng.uniform(q_min, 1.0) if colony.settings.first_q == UNIFORM_FIRST_Q else q_min
