"""The steps of relay as docs/auto.md tells them. They run uncompiled here; test_relay ties the engines together."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import rosen

import abcix
from abcix_core.algorithms import relay
from abcix_core.algorithms.relay import Relay
from abcix_core.parts.local_search.axes import Axes
from abcix_core.parts.local_search.gradient import Gradient
from abcix_core.parts.local_search.strategy import Strategy
from support.colonies import Spy


def run(function, dimension, evaluations, **options):
    return abcix.minimize(
        function, [(-5, 5)] * dimension, "relay", evaluations=evaluations, seed=1, engine="numpy", **options
    )


@pytest.fixture
def watch(monkeypatch):
    """Collects what `look` returns before each call of a method."""

    def watch(owner, name, look):
        seen, method = [], getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *args: (seen.append(look(*args)), method(*args))[1])
        return seen

    return watch


def bowl(x):
    return float((x - 1) @ (x - 1))


def stairs(x):
    return float(np.floor(abs(x[0] + x[1] - 3) + abs(x[0] - x[1])))


def batch_sizes(function, count, **options):
    sizes = []
    search = abcix.Search([(-5, 5)] * 5, "relay", evaluations=500, seed=1, engine="numpy", **options)
    for _ in range(count):
        sizes.append(len(points := search.ask()))
        search.tell([function(x) for x in points])
    return sizes


def test_the_axes_begin_after_two_tests_and_each_round_is_one_batch():
    assert batch_sizes(bowl, 4) == [1, 3, 3, 5]


def test_a_gradient_is_one_batch_and_so_are_four_lengths():
    assert batch_sizes(rosen, 3, axis_patience=0) == [1, 5, 4]


def test_a_generation_has_at_least_least_offspring():
    assert batch_sizes(lambda x: math.nan, 2, axis_patience=0, least_offspring=37) == [1, 37]


def test_a_parabola_ends_the_search_of_each_axis_of_a_bowl():
    assert run(bowl, 4, 7 + 5 * 5).fun < 1e-20


def test_the_rises_of_an_axis_stay_true_while_the_others_move(watch):
    def errors(axes):
        at, rise = axes.at[0, : axes.count[0]], axes.rise[0, : axes.count[0]]
        return np.abs(rise - ((at - 1) ** 2 - (axes.x[0] - 1) ** 2)).max()

    seen = watch(Axes, "iterate", errors)
    run(bowl, 3, 60)
    assert len(seen) > 5 and max(seen) < 1e-9


def test_an_inverse_hessian_that_is_too_small_is_scaled_up(monkeypatch):
    scales = []
    monkeypatch.setattr("abcix_core.parts.local_search.gradient.bfgs_update", lambda h, scale, *_: scales.append(scale))
    run(rosen, 4, 100, axis_patience=0)
    assert min(scales) >= 1 and max(scales) > 2


def test_the_differences_become_central_where_the_best_descent_stalls(watch):
    seen = watch(Gradient, "measure", lambda gradient: gradient.central)
    run(bowl, 2, 100, axis_patience=0)
    assert seen[0] == 0 and 1 in seen


def test_the_strategy_starts_in_turn_from_the_best_point_and_from_anywhere(watch):
    seen = watch(Strategy, "start", lambda strategy, x, sigma: np.array_equal(x, strategy.evaluator.best_x))
    run(stairs, 2, 1000, restart_share=0)
    assert seen[:4] == [True, False, True, False]


def test_a_new_descent_starts_from_the_best_sample(watch):
    seen = watch(Relay, "descend", lambda r, x, value, step, until: (until == r.closing, value == r.values.min()))
    run(stairs, 2, 1000)
    assert {best for new, best in seen if new} == {True}


@pytest.mark.parametrize(("evolved", "owed"), [(1.0, 4000), (0.5, 100)])
def test_descents_get_a_fortieth_of_their_share_while_the_strategy_leads(evolved, owed):
    state = {"descended": 1.0, "evolved": evolved, "restart_share": 4.0, "by_strategy": 1000}
    assert [Relay.owes_descents(SimpleNamespace(by_descents=n, **state)) for n in (owed - 1, owed + 1)] == [True, False]


def test_the_last_evaluations_polish_what_the_strategy_has_found(watch):
    seen = watch(Relay, "descend", lambda r, x, value, step, until: (r.evaluator.used, value, step))
    run(spy := Spy(stairs), 2, 400, restart_share=0, axis_patience=0)
    used, value, step = seen[-1]
    assert used >= 360 and value == min(spy.values[:used]) and step == relay.POLISHING_STEP


def test_merits_are_forgotten_when_their_meaning_changes(watch):
    watch(Strategy, "iterate", lambda strategy: setattr(strategy.evaluator, "outdated", 1))
    seen = watch(Relay, "owes_descents", lambda r: min(r.descended, r.evolved, r.polished))
    run(stairs, 2, 100, restart_share=0, axis_patience=0)
    assert seen[0] < math.inf and set(seen[1:]) == {math.inf}


def test_each_offspring_gets_its_direction_when_their_number_is_no_multiple_of_four(watch):
    def error(strategy):
        count = strategy.lambda_
        return count, np.abs(strategy.d[:count] - strategy.z[:count, :2] @ strategy.m[:2]).max()

    seen = watch(Strategy, "adapt", error)
    run(stairs, 2, 100, axis_patience=0, least_offspring=7)
    assert seen[0][0] == 7 and max(gap for _, gap in seen) < 1e-12
