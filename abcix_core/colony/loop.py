"""The one colony loop (Figs. 1 and 3). Step numbers are the paper's."""

import functools
import math

from abcix_core.colony import selection  # noqa: F401  # it registers the paper's rules
from abcix_core.colony.part import EMPTY, Function, Part
from abcix_core.colony.perturbation import one_coordinate
from abcix_core.colony.roles import COOPERATION, OF_A_COLONY, ONLOOKER_PERTURBATION, PERTURBATION, SELECTION
from abcix_core.colony.state import BY_FITNESS, COUNTER, UNPLACED, Colony, make_colony
from abcix_core.evaluation.setup import Setup
from abcix_core.jit.decorators import compiled, inlined, rarely_called
from abcix_core.jit.hook import Hook, call, call_for_bool, call_for_float, call_for_int
from abcix_core.jit.kernel import Kernel, named
from abcix_core.jit.lanes import copy_row, smaller

RESET_ON_IMPROVEMENT = COUNTER.number("improvement")
RESET_ON_ACCEPTANCE = COUNTER.number("acceptance")
COUNT_CYCLES = COUNTER.number("cycles")
_PLAIN = PERTURBATION, ONLOOKER_PERTURBATION, SELECTION


def new_colony(setup: Setup, axis: int = -1) -> Colony:
    settings, slots = setup.settings, {role.name: role.slot(setup) for role in OF_A_COLONY}
    employed, onlooker = PERTURBATION.caller(settings[PERTURBATION.name], call), None
    if settings[ONLOOKER_PERTURBATION.name] == ONLOOKER_PERTURBATION.default:
        slots[ONLOOKER_PERTURBATION.name] = EMPTY
    else:
        onlooker = PERTURBATION.caller(settings[ONLOOKER_PERTURBATION.name], call)
    colony = make_colony(setup, slots, axis)
    usual, deferred = _is_usual(colony), setup.evaluator.deferred
    if usual and not deferred and all(settings[each.name] == each.default for each in _PLAIN):
        bees = _plain_bees
    else:
        select = SELECTION.caller(settings[SELECTION.name], call_for_bool)
        bees = _compiled_with(_deferred_bees if deferred else _all_bees, employed, onlooker, select, usual)
    colony.assign(bees=bees.hook(setup.engine))
    return colony


@inlined
def _is_usual(colony: Colony) -> bool:
    """Whether it has none of the rare options that each trial would have to ask about."""
    if colony.axis >= 0 or len(colony.log) or colony.onlookers.main.entry:
        return False  # with branches, as LLVM learns less from a value that is computed
    return bool(colony.settings.better != BY_FITNESS and colony.settings.counter == RESET_ON_IMPROVEMENT)


@functools.cache
def _compiled_with(
    fly: Function, employed: Function, onlooker: Function | None, select: Function, usual: bool
) -> Kernel:
    """The paper's rules are compiled into the loop, which saves a call for each trial."""

    @inlined
    def perturb(colony: Colony, i: int, is_onlooker: bool) -> None:
        if onlooker is not None and is_onlooker:
            onlooker(colony.onlooker_perturbation.main, colony, i, 0.0, colony.rng)
        else:
            employed(colony.perturbation.main, colony, i, 0.0, colony.rng)

    def bees(hook: Hook, colony: Colony) -> bool:
        if usual and not _is_usual(colony):  # from here on the compiler knows, and drops the questions
            raise RuntimeError("this loop is for a colony with the usual options")
        return bool(fly(colony, perturb, select))

    names = [each.__name__.partition("_with")[0] for each in (fly, employed, onlooker, select) if each]
    return named("_".join(names + ["usual"] * usual), bees)  # short, as Windows limits the length of a path


@inlined
def call_if_any(hook: Hook, colony: Colony) -> None:
    if hook.entry:
        call(hook, colony, 0, 0.0, colony.rng)


@compiled
def populate(colony: Colony) -> None:
    """Steps 1 and 2. Positions are drawn first, so all algorithms of one seed meet the same population."""
    for i in range(colony.size):
        colony.counter[i] = UNPLACED
    if colony.evaluator.has_start:
        colony.place(0, colony.evaluator.start)
    call_if_any(colony.initialization.main, colony)
    colony.scatter_unplaced()
    bees = colony.perturbation, colony.onlooker_perturbation
    for slot in (*bees, colony.selection, colony.cooling, colony.onlookers, colony.scouts):
        call_if_any(slot.start, colony)


@inlined
def make_trial(colony: Colony, i: int, perturb: Function, is_onlooker: bool) -> None:
    """Step 4 or 8. The trial takes the place of source i, until it is judged."""
    colony.points.begin(i)
    colony.trial_rate = colony.rate[i]
    perturb(colony, i, is_onlooker)


@inlined
def judge(colony: Colony, i: int, select: Function) -> None:
    """Step 5 or 9."""
    if colony.trial_has_nan:
        colony.trial_has_nan = 0
        colony.evaluator.count_nan_point()
        colony.counter[i] += int(colony.settings.counter != COUNT_CYCLES)
        colony.points.undo()
        return
    value = colony.trial_value = colony.score()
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


@rarely_called
def _redirect(colony: Colony, bee: int) -> None:
    i = call_for_int(colony.onlookers.main, colony, colony.visits[bee], 0.0, colony.rng)
    if not 0 <= i < colony.size:
        raise IndexError("an onlookers rule must return a source from 0 to size - 1")
    colony.visits[bee] = i


@inlined
def _prepare_employed(colony: Colony) -> None:
    if colony.settings.counter == COUNT_CYCLES:
        for i in range(colony.size):
            colony.counter[i] += 1
    call_if_any(colony.perturbation.prepare, colony)
    call_if_any(colony.selection.prepare, colony)


@inlined
def _prepare_onlookers(colony: Colony) -> None:
    call_if_any(colony.onlookers.prepare, colony)
    call_if_any(colony.onlooker_perturbation.prepare, colony)


@inlined
def _all_bees(colony: Colony, perturb: Function, select: Function) -> bool:
    """Steps 4 to 9. Returns whether the budget sufficed."""
    _prepare_employed(colony)
    for bee in range(2 * colony.size):
        if colony.evaluator.spent():
            return False
        if bee == colony.size:
            _prepare_onlookers(colony)
        if colony.onlookers.main.entry and bee >= colony.size:
            _redirect(colony, bee)
        i = colony.visits[bee]
        make_trial(colony, i, perturb, bee >= colony.size)
        judge(colony, i, select)
    return True


@inlined
def _deferred_bees(colony: Colony, perturb: Function, select: Function) -> bool:
    """`_all_bees`, but all trials of a phase are made before any is judged."""
    size, points, trials = colony.size, colony.points, colony.trials
    for first in (0, size):
        if colony.evaluator.spent():
            return False
        if first:
            _prepare_onlookers(colony)
        else:
            _prepare_employed(colony)
        for n in range(size):
            if colony.onlookers.main.entry and first:
                _redirect(colony, first + n)
            i = colony.visits[first + n]
            copy_row(points.rows[i], colony.scratch)
            make_trial(colony, i, perturb, first > 0)
            trials.rate[n], trials.has_nan[n], colony.trial_has_nan = colony.trial_rate, colony.trial_has_nan, 0
            if trials.has_nan[n]:
                colony.evaluator.promise()
            else:
                colony.announce(i)
            copy_row(points.rows[i], trials.x[n])
            copy_row(colony.scratch, points.rows[i][: len(colony.scratch)])
        for n in range(size):
            if colony.evaluator.spent():
                return False
            i = colony.visits[first + n]
            colony.trial_rate, colony.trial_has_nan, colony.trial_value = trials.rate[n], trials.has_nan[n], math.inf
            if colony.trial_has_nan:
                points.begin(i)
            else:
                points.place(i, trials.x[n])
            trials.to_beat[n] = colony.value[i]
            judge(colony, i, select)
            trials.value[n], trials.judged = colony.trial_value, n + 1
    return True


@Kernel
def _plain_bees(hook: Hook, colony: Colony) -> bool:
    """`_all_bees` with the choices of plain ABC filled in. It has the same bits, and is a fifth faster."""
    size, points, evaluator = colony.size, colony.points, colony.evaluator
    for bee in range(2 * size):
        if evaluator.spent():
            return False
        if bee == size:
            call_if_any(colony.onlookers.prepare, colony)
        i = colony.visits[bee]
        points.begin(i)
        one_coordinate(colony, i, colony.rng)
        value = evaluator.evaluate(points)
        points.keep_step_if_less(value, colony.value[i])
        colony.counter[i] = (colony.counter[i] + 1) * int(value >= colony.value[i])
        colony.value[i] = smaller(colony.value[i], value)
    return True


@inlined
def cycle(colony: Colony) -> None:
    """Steps 4 to 12, or as many of them as the budget allows."""
    if not call_for_bool(colony.bees, colony):
        return
    used = colony.evaluator.used
    call_if_any(colony.scouts.main, colony)
    colony.scouted += colony.evaluator.used - used
    colony.cycle += 1
    if colony.cooling.main.entry:
        colony.temperature = call_for_float(colony.cooling.main, colony, 0, 0.0, colony.rng)


COOPERATION.add("none", Part(cycle))
