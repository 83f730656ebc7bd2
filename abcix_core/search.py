"""A whole run, from the first population to the end of the budget."""

from abcix_core.cooperation import Team, cooperate, split_up
from abcix_core.diagnostics import observe
from abcix_core.local.turns import NO_SEARCH, refine
from abcix_core.loop import cycle, populate
from abcix_core.native.kernel import Kernel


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
