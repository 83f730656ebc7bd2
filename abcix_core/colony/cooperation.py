"""CABC, reconstructed: a colony for each coordinate, scored inside a context vector of the others' bests."""

from abcix_core.colony.loop import cycle
from abcix_core.colony.state import Colony, Plugs, Rules, make_colony
from abcix_core.evaluator import Evaluator
from abcix_core.jit.decorators import compiled
from abcix_core.jit.record import FixedInt, Matrix, Record, record
from abcix_core.jit.stream import Stream
from abcix_core.parts.local_search.turns import Turns, make_turns
from abcix_core.parts.perturbation import first_rate
from abcix_core.settings import code

SPLIT = code("cooperation", "split")
HYBRID = code("cooperation", "hybrid")


@record
class Team(Record):
    """The colonies of one run. Without cooperation there is just the whole one."""

    whole: Colony
    members: list[Colony]
    count: FixedInt  # of members
    turns: Turns
    lead: Colony  # its cycles are the run's, and diagnostics watch it


def make_team(rules: Rules, evaluator: Evaluator, rng: Stream, bounds: Matrix, log: Matrix, plugs: Plugs) -> Team:
    whole = make_colony(rules, evaluator, rng, bounds, log, plugs)
    axes = range(len(bounds) if rules.cooperation in (SPLIT, HYBRID) else 0)
    members = [make_colony(rules, evaluator, rng, bounds[j : j + 1], log, plugs, axis=j) for j in axes]
    lead = members[0] if rules.cooperation == SPLIT else whole
    return Team(whole=whole, members=members, count=len(members), lead=lead, turns=make_turns(whole, bounds))


@compiled
def _adopt_best(evaluator: Evaluator) -> None:
    """Make the best point so far the context vector."""
    if not evaluator.spent():
        evaluator.probe.value[0] = evaluator.evaluate_at(evaluator.probe, 0, evaluator.best_x)


@compiled
def split_up(team: Team) -> None:
    """Give each member its column of the first population."""
    for j in range(team.count):
        member = team.members[j]
        member.temperature = team.whole.temperature
        for i in range(member.size):
            member.points.rows[i, 0] = team.whole.x[i, j]
            member.rate[i] = first_rate(member, member.rng)
    _adopt_best(team.whole.evaluator)


@compiled
def _take_turn(member: Colony) -> None:
    """The context has changed since the member's last turn, so its sources are scored anew."""
    for i in range(member.size):
        if not member.evaluator.spent():
            member.points.begin(i)
            member.value[i] = member.score_aside()
    cycle(member)


@compiled
def cooperate(team: Team) -> None:
    """A cycle of each member. The hybrid adds one of the whole colony; each side's best replaces the other's worst."""
    whole, evaluator = team.whole, team.whole.evaluator
    for j in range(team.count):
        _take_turn(team.members[j])
    if whole.settings.cooperation == HYBRID and not evaluator.spent():
        whole.settle(whole.worst(), evaluator.best_x)
        cycle(whole)
        _adopt_best(evaluator)
        for j in range(team.count):
            member = team.members[j]
            worst = member.worst()
            member.points.rows[worst, 0] = evaluator.best_x[j]
            member.counter[worst] = 0
