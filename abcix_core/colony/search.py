"""A whole run, from the first population to the end of the budget."""

from abcix_core.colony.cooperation import Team, cooperate, split_up
from abcix_core.colony.diagnostics import observe
from abcix_core.colony.loop import cycle, populate
from abcix_core.jit.kernel import Kernel
from abcix_core.parts.local_search.turns import NO_SEARCH, refine


def _search(team: Team) -> None:
    lead = team.lead
    populate(team.whole)
    if team.count:
        split_up(team)
    while not (lead.evaluator.spent() or 0 < lead.settings.cycles <= lead.cycle):
        if team.count:
            cooperate(team)
        else:
            cycle(lead)
        if lead.settings.local_search != NO_SEARCH:
            refine(team.turns, team.whole)
        if len(lead.log):
            observe(lead, False)
    if len(lead.log):
        observe(lead, True)


SEARCH = Kernel(_search, Team, "the colony loop")
