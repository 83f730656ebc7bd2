"""A whole run, from the first population to the end of the budget."""

from abcix_core.colony import Colony
from abcix_core.diagnostics import observe
from abcix_core.loop import cycle, populate
from abcix_core.native.kernel import Kernel


def _search(colony: Colony) -> None:
    populate(colony)
    while not (colony.evaluator.spent() or 0 < colony.settings.cycles <= colony.cycle):
        cycle(colony)
        if len(colony.log):
            observe(colony, False)
    if len(colony.log):
        observe(colony, True)


SEARCH = Kernel(_search, Colony, "the colony loop")
