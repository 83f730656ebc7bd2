"""Evaluations a second on CEC 2014 beside pygmo, and on BBOB beside ioh, interleaved on one core."""

import os
import statistics
import sys
from collections.abc import Callable, Iterable

import ioh
import pygmo

import abcix
from speed import Contender, race

SOURCES = 25


def ours(algorithm: str, fun: object, evaluations: int, bounds: object = None) -> Contender:
    return lambda seed: abcix.minimize(fun, bounds, algorithm, evaluations=evaluations, seed=seed).nfev


def theirs(make: Callable[[int], object], size: int, number: int, dimension: int) -> Contender:
    problem = pygmo.problem(pygmo.cec2014(number, dimension))

    def run(seed: int) -> int:
        return pygmo.algorithm(make(seed)).evolve(pygmo.population(problem, size, seed=seed)).problem.get_fevals()

    return run


def compare(title: str, pairs: Iterable[tuple[Contender, Contender]]) -> None:
    costs = [race({"peer": peer, "ours": own}, repeats=3) for peer, own in pairs]
    ratios = [cost["peer"] / cost["ours"] for cost in costs]
    print(f"{title}: {statistics.geometric_mean(ratios):.1f}x, from {min(ratios):.1f}x to {max(ratios):.1f}x")
    print("  ns an evaluation:", " ".join(f"{cost['ours']:.0f}/{cost['peer']:.0f}" for cost in costs), flush=True)


def bee_colony(seed: int) -> object:
    return pygmo.bee_colony(gen=100, limit=100, seed=seed)


def cec(algorithm: str, dimension: int, peer: Callable[[int], object] = bee_colony, size: int = SOURCES) -> None:
    problems = {n: abcix.problem(f"cec2014-f{n}", dimension) for n in range(1, 31)}
    pairs = ((theirs(peer, size, n, dimension), ours(algorithm, p, 50_000)) for n, p in problems.items())
    compare(f"{algorithm} against pygmo's {peer.__name__}, CEC 2014, D = {dimension}", pairs)


def bbob() -> None:
    pairs = (
        (
            ours("abc", ioh.get_problem(n, 1, 20), 10_000, [(-5, 5)] * 20),
            ours("abc", abcix.problem(f"bbob-f{n}", 20), 50_000),
        )
        for n in range(1, 25)
    )
    compare("abc against abc calling ioh, BBOB, D = 20", pairs)


def sade(seed: int) -> object:
    return pygmo.sade(gen=50, ftol=0, xtol=0, seed=seed)


def cma() -> None:
    problems = (abcix.problem(f"cec2014-f{n}", d) for n in (1, 9, 17, 25) for d in (10, 30))
    compare(
        "bipop-cma-es against cma-es", ((ours("cma-es", p, 3000), ours("bipop-cma-es", p, 20_000)) for p in problems)
    )


RACES = {
    "cec30": lambda: cec("abc", 30),
    "cec100": lambda: cec("abc", 100),
    "bbob": bbob,
    "jso": lambda: cec("jso", 30, sade, 100),
    "plus-2": lambda: cec("abc-ix-plus-2", 30),
    "cma": cma,
}

if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for name in sys.argv[1:] or RACES:
        RACES[name]()
