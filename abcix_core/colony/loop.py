"""The one colony loop (Figs. 1 and 3). Step numbers are the paper's."""

from abcix_core.colony.state import Colony
from abcix_core.jit.decorators import compiled, inlined
from abcix_core.parts.cooling import cool, first_temperature
from abcix_core.parts.onlookers import recruit
from abcix_core.parts.perturbation import first_rate, perturb, prepare
from abcix_core.parts.selection import select
from abcix_core.settings import code

ONE_SCOUT = code("scouts", "one")
RESET_ON_ACCEPTANCE = code("counter", "acceptance")
COUNT_CYCLES = code("counter", "cycles")


@compiled
def discover(colony: Colony, i: int) -> None:
    """Put source i at a random point (Eq. 4)."""
    colony.points.begin(i)
    for j in range(colony.dimension):
        colony.points.move(j, colony.rng.uniform(colony.lower[j], colony.upper[j]))
    colony.value[i] = colony.score_aside()
    colony.counter[i] = 0


@compiled
def populate(colony: Colony) -> None:
    """Steps 1 and 2. Positions are drawn first, so all algorithms of one seed meet the same population."""
    for i in range(colony.size):
        if not colony.evaluator.spent():
            discover(colony, i)
    for i in range(colony.size):
        colony.rate[i] = first_rate(colony, colony.rng)
    colony.temperature = first_temperature(colony)


@inlined
def forage(colony: Colony, i: int) -> None:
    """One bee's trial at source i: steps 4 and 5, or 8 and 9."""
    colony.points.begin(i)
    colony.trial_rate = colony.rate[i]
    if not perturb(colony, i, colony.rng):
        colony.evaluator.waste()
        colony.counter[i] += int(colony.settings.counter != COUNT_CYCLES)
        colony.points.undo()
        return
    value = colony.score()
    colony.counter[i] += int(colony.settings.counter != COUNT_CYCLES)
    accepted = select(colony, i, value, colony.rng)
    if len(colony.log) and colony.better(colony.value[i], value):
        colony.worse_seen += 1
        colony.worse_accepted += int(accepted)
    if accepted:
        if colony.better(value, colony.value[i]) or colony.settings.counter == RESET_ON_ACCEPTANCE:
            colony.counter[i] = 0
        colony.value[i] = value
        colony.rate[i] = colony.trial_rate
    else:
        colony.points.undo()


@inlined
def scout(colony: Colony) -> None:
    """Step 10. The new source keeps the old one's rate."""
    stalest, longest = 0, colony.counter[0]
    for i in range(colony.size):
        if colony.counter[i] > longest:
            stalest, longest = i, colony.counter[i]
    if longest > colony.settings.limit and not colony.evaluator.spent():
        discover(colony, stalest)
        colony.scouted += 1


@compiled
def cycle(colony: Colony) -> None:
    """Steps 4 to 12, or as many of them as the budget allows."""
    if colony.settings.counter == COUNT_CYCLES:
        for i in range(colony.size):
            colony.counter[i] += 1
    prepare(colony)
    for bee in range(2 * colony.size):
        if colony.evaluator.spent():
            return
        if bee == colony.size:
            recruit(colony, colony.rng)
        forage(colony, colony.visits[bee])
    if colony.settings.scouts == ONE_SCOUT:
        scout(colony)
    colony.cycle += 1
    colony.temperature = cool(colony)
