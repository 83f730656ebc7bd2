"""Cooling rules: each gives the temperature of the next cycle."""

import math

from abcix_core.colony.state import Colony
from abcix_core.colony.user_parts import call_cooling
from abcix_core.jit.decorators import compiled, inlined
from abcix_core.parts.selection import GREEDY, energy_gap
from abcix_core.settings import code

EXPONENTIAL = code("cooling", "exponential")
SPREAD = code("cooling", "spread")


@compiled
def spread(colony: Colony) -> float:
    """In proportion to the gap between the median source and the best, so it falls only as the colony settles."""
    colony.rank()
    gap = energy_gap(colony, colony.value[colony.order[0]], colony.value[colony.order[colony.size // 2]])
    return float(colony.settings.spread_factor * gap) if gap < 1e300 else 0.0


@compiled
def first_temperature(colony: Colony) -> float:
    """Section 3.1, over the finite values of the first population."""
    if colony.settings.cooling == SPREAD:
        return spread(colony)
    best, worst = math.inf, -math.inf
    for value in colony.value:
        if math.isfinite(value):
            best, worst = min(best, value), max(worst, value)
    if colony.settings.selection == GREEDY or best >= worst:
        return 0.0
    return float(min(colony.settings.t0_factor * min(energy_gap(colony, best, worst), 1e300), 1e300))


@inlined
def exponential(colony: Colony) -> float:
    """Fig. 3, step 12."""
    return float(colony.settings.cooling_rate * colony.temperature)


@inlined
def cool(colony: Colony) -> float:
    if colony.settings.cooling == EXPONENTIAL:
        return exponential(colony)
    if colony.settings.cooling == SPREAD:
        return spread(colony)
    return float(call_cooling(colony.plugs.cooling, colony))
