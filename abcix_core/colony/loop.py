"""The one colony loop (Figs. 1 and 3). Step numbers are the paper's."""

from abcix_core.colony.part import Part
from abcix_core.colony.roles import COOLING, COOPERATION, ONLOOKERS, PERTURBATION, SCOUTS, SELECTION
from abcix_core.colony.state import COUNTER, Colony, make_colony
from abcix_core.jit.decorators import compiled, inlined
from abcix_core.jit.hook import Hook, call
from abcix_core.parts import perturbation, selection  # noqa: F401  # the paper's parts are compiled into the loop
from abcix_core.setup import Setup

RESET_ON_ACCEPTANCE = COUNTER.number("acceptance")
COUNT_CYCLES = COUNTER.number("cycles")

perturb = PERTURBATION.dispatcher("one-coordinate", "self-adaptive")
select = SELECTION.dispatcher("greedy", "annealing")
cool, recruit, scout = COOLING.dispatcher(), ONLOOKERS.dispatcher(), SCOUTS.dispatcher()


def new_colony(setup: Setup, axis: int = -1) -> Colony:
    roles = PERTURBATION, SELECTION, COOLING, ONLOOKERS, SCOUTS
    return make_colony(setup, {role.name: role.slot(setup) for role in roles}, axis)


@inlined
def call_if_any(hook: Hook, colony: Colony) -> None:
    if hook.entry:
        call(hook, colony)


@compiled
def populate(colony: Colony) -> None:
    """Steps 1 and 2. Positions are drawn first, so all algorithms of one seed meet the same population."""
    for i in range(colony.size):
        if not colony.evaluator.spent():
            colony.scatter(i)
    for slot in (colony.perturbation, colony.selection, colony.cooling, colony.onlookers, colony.scouts):
        call_if_any(slot.start, colony)


@inlined
def forage(colony: Colony, i: int) -> None:
    """One bee's trial at source i: steps 4 and 5, or 8 and 9."""
    colony.points.begin(i)
    colony.trial_rate = colony.rate[i]
    perturb(colony.perturbation.main, colony, i, colony.rng)
    if colony.void:
        colony.void = 0
        colony.evaluator.waste()
        colony.counter[i] += int(colony.settings.counter != COUNT_CYCLES)
        colony.points.undo()
        return
    value = colony.score()
    colony.counter[i] += int(colony.settings.counter != COUNT_CYCLES)
    accepted = select(colony.selection.main, colony, i, value, colony.rng)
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
def cycle(colony: Colony) -> None:
    """Steps 4 to 12, or as many of them as the budget allows."""
    if colony.settings.counter == COUNT_CYCLES:
        for i in range(colony.size):
            colony.counter[i] += 1
    call_if_any(colony.perturbation.prepare, colony)
    call_if_any(colony.selection.prepare, colony)
    for bee in range(2 * colony.size):
        if colony.evaluator.spent():
            return
        if bee == colony.size:
            recruit(colony.onlookers.main, colony, colony.rng)
        forage(colony, colony.visits[bee])
    if colony.scouts.main.entry:
        scout(colony.scouts.main, colony, colony.rng)
    colony.cycle += 1
    if colony.cooling.main.entry:
        colony.temperature = cool(colony.cooling.main, colony)


COOPERATION.add("none", Part(cycle))
