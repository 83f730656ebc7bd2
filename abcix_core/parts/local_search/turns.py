"""When the local searches run, and where they start.

Each has an allowance in proportion to the colony's evaluations. Their finds count toward the result but do not
enter the colony, which goes on exploring.
"""

import math

from abcix_core.colony.state import Colony
from abcix_core.jit.decorators import compiled, inlined
from abcix_core.jit.record import FixedFloat, Matrix, Record, record
from abcix_core.parts.local_search.descent import Descent, make_descent
from abcix_core.parts.local_search.strategy import Strategy, make_strategy
from abcix_core.settings import code

NO_SEARCH, DESCENT, STRATEGY = (code("local_search", choice) for choice in ("none", "descent", "strategy"))

# In sides of the box.
POLISHING_WIDTH = 0.01
EXPLORING_WIDTH = 0.1
FIRST_SIGMA = 0.2
# What is charged for an evaluation of a step that sets a new best value.
DESCENT_DISCOUNT = 0.25
STRATEGY_DISCOUNT = 0.5


@record
class Turns(Record):
    descent: Descent
    descent_share: FixedFloat
    descent_charge: float
    descending: int
    polished: float  # the best value that the descent has started from or reached
    strategy: Strategy
    strategy_share: FixedFloat
    strategy_charge: float
    evolving: int
    used: int  # evaluations, by both


NO_TURNS = Turns()


def make_turns(colony: Colony, bounds: Matrix) -> Turns:
    rules = colony.settings
    if rules.local_search == NO_SEARCH:
        return NO_TURNS
    return Turns(
        descent=make_descent(colony.evaluator, bounds),
        descent_share=rules.descent_share * (rules.local_search != STRATEGY),
        polished=math.inf,
        strategy=make_strategy(colony.evaluator, colony.rng, bounds),
        strategy_share=rules.strategy_share * (rules.local_search != DESCENT),
    )


@inlined
def _descend(turns: Turns, colony: Colony) -> None:
    """A new descent starts from the best point, or from a random source if that one is polished already."""
    evaluator, descent = colony.evaluator, turns.descent
    if turns.descending:
        turns.descending = int(descent.iterate())
        if descent.value <= evaluator.best_value:
            turns.polished = descent.value
    elif evaluator.best_value < turns.polished:
        turns.polished, turns.descending = evaluator.best_value, 1
        descent.start(evaluator.best_x, POLISHING_WIDTH)
    else:
        turns.descending = 1
        descent.start(colony.points.rows[colony.rng.integers(colony.size)], EXPLORING_WIDTH)


@inlined
def _evolve(turns: Turns, colony: Colony) -> None:
    if not turns.evolving:
        colony.rank()
        turns.strategy.start(colony.points.rows[colony.order[0]], FIRST_SIGMA)
    turns.evolving = int(turns.strategy.iterate())


@compiled
def refine(turns: Turns, colony: Colony) -> None:
    """Call after a cycle."""
    evaluator = colony.evaluator
    by_colony = evaluator.used - turns.used
    while turns.descent_charge < turns.descent_share * by_colony and not evaluator.spent():
        used, best = evaluator.used, evaluator.best_value
        _descend(turns, colony)
        turns.descent_charge += (evaluator.used - used) * (DESCENT_DISCOUNT if evaluator.best_value < best else 1.0)
    while turns.strategy_charge < turns.strategy_share * by_colony and not evaluator.spent():
        used, best = evaluator.used, evaluator.best_value
        _evolve(turns, colony)
        turns.strategy_charge += (evaluator.used - used) * (STRATEGY_DISCOUNT if evaluator.best_value < best else 1.0)
    turns.used = evaluator.used - by_colony
