"""Each operator against the paper's rule. They run uncompiled here; test_engines ties the engines together."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from abcix_core.colony import loop
from abcix_core.colony.partners import gather
from abcix_core.colony.perturbation import self_adaptive
from abcix_core.colony.selection import accepts_worse, greedy
from abcix_core.colony.state import SOURCES, fitness
from abcix_core.jit.lanes import WIDTH
from abcix_core.jit.stream import make_integers, make_stream, take
from abcix_core.limits import MAX_COLONY_COORDINATES
from support.colonies import D, at, colony_of, recruit, trials


def select(colony, value):
    return colony.selection.main.function(colony.selection.main, colony, 0, value, colony.rng)


def test_streams_are_uniform():
    stream = make_stream(1, "search")
    assert stats.kstest([stream.random() for _ in range(5000)], "uniform").pvalue > 0.001
    dice = make_integers(stream, 7)
    assert stats.chisquare(np.bincount([dice.draw() for _ in range(5000)], minlength=7)).pvalue > 0.001


@pytest.mark.parametrize(("value", "expected"), [(0, 1), (3, 0.25), (-2, 3), (math.inf, 0)])
def test_fitness_is_eq_2(value, expected):
    assert fitness(value) == expected


def test_eq_1_moves_one_coordinate_by_a_uniform_share_of_the_gap():
    steps, _ = trials(at(colony_of("abc"), 0, 2, 2, 2), 3000)
    assert ((steps != 0).sum(axis=1) == 1).all()  # so the partner is never the source itself
    assert stats.chisquare((steps != 0).sum(axis=0)).pvalue > 0.001
    assert stats.kstest(steps.sum(axis=1), stats.uniform(-2, 4).cdf).pvalue > 0.001


@pytest.mark.parametrize("i", range(4))
def test_all_other_sources_are_partners_equally_often(i):
    colony = at(colony_of(), 0, 1, 2, 3)
    rows, others = colony.points.rows, colony.others
    lanes = [gather(rows, others.scaled, take(others, 8), 0, i * others.scale, rows[3, :8]) for _ in range(200)]
    for drawn in ([colony.partner(i) for _ in range(900)], np.ravel(lanes)):
        counts = np.bincount(np.array(drawn, int), minlength=4)
        assert counts[i] == 0
        assert stats.chisquare(np.delete(counts, i)).pvalue > 0.001


def test_the_largest_colony_has_offsets_that_fit_in_31_bits():
    assert MAX_COLONY_COORDINATES + 2 * WIDTH * SOURCES.high < 2**31


def test_a_move_whose_only_step_is_zero_counts_as_empty():
    colony = at(colony_of(t=0), 0, 2, 2, 2)
    colony.rate[0], colony.rng.block[:], colony.rng.cursor = 0.5, 0.9, 0
    colony.rng.block[1] = 0.25
    assert np.count_nonzero(trials(colony, 1)[0]) == 1


def test_each_coordinate_moves_with_probability_q():
    colony = at(colony_of(t=0, empty_move="unchanged"), 0, 2, 2, 2)
    colony.rate[0] = 0.3
    steps, _ = trials(colony, 2000)
    assert (steps != 0).mean(axis=0) == pytest.approx(0.3, abs=0.04)
    assert (steps != 0).sum(axis=1).var() == pytest.approx(D * 0.3 * 0.7, rel=0.12)
    assert stats.kstest(steps[steps != 0], stats.uniform(-2, 4).cdf).pvalue > 0.001


@pytest.mark.parametrize(("empty_move", "share"), [("one-coordinate", 0), ("unchanged", 0.9**D)])
def test_when_no_coordinate_is_drawn(empty_move, share):
    steps, _ = trials(colony_of(t=0, first_q="minimum", empty_move=empty_move), 1500)
    assert (steps == 0).all(axis=1).mean() == pytest.approx(share, rel=0.12)


@pytest.mark.parametrize(("partner", "mixed"), [("per-coordinate", True), ("per-move", False)])
def test_how_often_the_partner_is_drawn(partner, mixed):
    colony = at(colony_of(t=0, partner=partner), 0, 0, 0, 5)
    colony.rate[0] = 1
    moved = (trials(colony, 100)[0] != 0).sum(axis=1)
    assert ((moved > 0) & (moved < D)).any() == mixed


def test_q_is_redrawn_with_probability_t():
    colony = colony_of(t=0.25)
    _, rates = trials(colony, 2000)
    redrawn = rates[rates != colony.rate[0]]
    assert len(redrawn) == pytest.approx(500, abs=70)
    assert stats.kstest(redrawn, stats.uniform(1 / D, 1 - 1 / D).cdf).pvalue > 0.001


def test_q_is_inherited_only_with_an_accepted_trial():
    colony, outcomes = colony_of("abc-sad", t=1), set()
    for _ in range(100):
        value, rate = colony.value[0], colony.rate[0]
        loop.make_trial(colony, 0, lambda colony, i, _: self_adaptive(colony, i, colony.rng, 1.0, 0, 0), False)
        loop.judge(colony, 0, lambda hook, *arguments: greedy(*arguments))
        outcomes.add(accepted := colony.value[0] != value)
        assert colony.rate[0] == (colony.trial_rate if accepted else rate)
    assert outcomes == {True, False}


@pytest.mark.parametrize(("energy", "loss"), [("fitness", 1 / 2 - 1 / 4), ("objective", 2)])
def test_a_worse_trial_is_accepted_at_the_metropolis_rate(energy, loss):
    colony = colony_of(energy=energy)
    colony.value[0], colony.temperature = 1, loss / 1.5
    share = np.mean([select(colony, 3.0) for _ in range(8000)])
    assert share == pytest.approx(math.exp(-1.5), abs=0.015)
    colony.temperature = 0
    assert not select(colony, 1.001)
    assert select(colony, 0.5)


@pytest.mark.parametrize(("better", "accepted"), [("objective", True), ("fitness", False)])
def test_fitness_is_flat_below_1e_16(better, accepted):
    colony = colony_of("abc", better=better)
    colony.value[0] = 1e-20
    assert select(colony, 1e-30) == accepted
    assert not select(colony, 1e-20)


def test_first_temperature_and_cooling():
    colony = colony_of()
    fits = 1 / (1 + colony.value)
    assert colony.temperature == pytest.approx(50 * (fits.max() - fits.min()))
    first = colony.temperature
    loop.cycle(colony)
    assert colony.temperature == 0.99 * first
    colony = colony_of(energy="objective", t0_factor=2)
    assert colony.temperature == 2 * np.ptp(colony.value)


@pytest.mark.parametrize("values", [(0, 1, 3, 7), (-100, -50, -1, 0), (math.inf,) * 4])
def test_roulette_follows_eq_3(values):
    colony = colony_of()
    colony.value[:] = values
    weights = np.array([fitness(value) for value in values]) + 1e-300
    visits = [recruit(colony) for _ in range(1500)]
    assert stats.chisquare(np.bincount(np.ravel(visits)), 6000 * weights / weights.sum()).pvalue > 0.001


def test_the_sweep_stops_at_a_source_with_karabogas_probability():
    colony = colony_of(onlookers="sweep")
    colony.value[:] = 1, 0, 9, 9
    first = [recruit(colony)[0] for _ in range(3000)]
    assert set(first) == {0, 1}
    assert first.count(0) / 3000 == pytest.approx(0.9 * 0.5 + 0.1, abs=0.03)


def test_one_scout_leaves_the_stalest_source_and_keeps_its_q():
    colony = colony_of(limit=10)
    x, rate = colony.x.copy(), colony.rate.copy()
    colony.counter[:] = 10
    loop.call_if_any(colony.scouts.main, colony)
    assert (colony.x == x).all()
    colony.counter[:] = 11, 13, 12, 0
    loop.call_if_any(colony.scouts.main, colony)
    assert (colony.x != x).any(axis=1).tolist() == [False, True, False, False]
    assert colony.counter.tolist() == [11, 0, 12, 0]
    assert (colony.rate == rate).all()
    assert colony.value[1] == pytest.approx(colony.x[1] @ colony.x[1])


@pytest.mark.parametrize(("counter", "total"), [("improvement", 8), ("acceptance", 0), ("cycles", 4)])
def test_what_the_counter_counts(counter, total):
    colony = at(colony_of(counter=counter), 0, 0, 0, 0)  # every trial ties, and is accepted
    colony.value[:] = 0
    loop.cycle(colony)
    assert colony.counter.sum() == total


@pytest.mark.parametrize("u", [1e-9, 1e-4, 0.01, 0.5, 3.0, 30.0])
def test_the_shortcuts_of_the_metropolis_rule_never_change_its_answer(u):
    for factor in (1 - 1e-12, 1 + 1e-12):
        rng = SimpleNamespace(random=lambda factor=factor: factor * math.exp(-u))
        assert accepts_worse(2.0 * u, 2.0, rng) == (factor < 1)
