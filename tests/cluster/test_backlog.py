"""The scheduling policy, on a simulated clock."""

import heapq
import itertools
from collections import Counter, deque

import pytest

from abcix_cluster.backlog import Backlog, Loss
from abcix_experiments.runs.job import Job


def job(function):
    return Job(function, "abc", "abc", {}, 100, function, 2, 1)


def simulate(work, seconds, cores, crashes=()):
    """Returns the finishing time, how often each run finished, the number of tasks, and the failures."""
    backlog, queued, running = Backlog(work), deque(), []
    now, tasks, finished, failures = 0, 0, Counter(), []
    while True:
        while len(queued) + len(running) < 2 * cores and (task := backlog.next_task(cores)):
            queued.append(task)
        while queued and len(running) < cores:
            task, tasks = queued.popleft(), tasks + 1
            runs = [(each.function, run) for each, runs in task.batch for run in runs]
            heapq.heappush(running, (now + sum(seconds[name] for name, _ in runs), tasks, now, task, runs))
        if not running:
            return now, finished, tasks, failures
        now, _, started, task, runs = heapq.heappop(running)
        if set(runs) & set(crashes):
            failures += backlog.lost(task, Loss.CRASH)
        else:
            backlog.finished(task, len(runs), now - started)
            finished.update(runs)


def test_short_runs_share_tasks_and_long_ones_leave_no_tail():
    work = [(job("short"), range(1, 30_001)), (job("long"), range(1, 6)), (job("tiny"), range(1, 9))]
    end, finished, tasks, _ = simulate(work, {"short": 0.001, "long": 10, "tiny": 0.001}, cores=2)
    assert len(finished) == 30_013 and set(finished.values()) == {1}
    assert tasks < 200
    assert end < 1.01 * 80 / 2


@pytest.mark.parametrize(("functions", "algorithms"), [("abcdefg", "xyz"), ("abc", "tuvwxyz")])
def test_the_costliest_are_timed_first_and_neighbours_compile_different_code(functions, algorithms):
    cells = [*itertools.product((2, 30), functions, algorithms)]
    backlog = Backlog([(Job(f, a, a, {"selection": a}, 100, f, d, 1), [1]) for d, f, a in cells])
    jobs = [task.batch[0][0] for task in iter(lambda: backlog.next_task(2), None)]
    order = [(each.dimension, each.function, each.label) for each in jobs]
    assert sorted(order) == cells and [d for d, _, _ in order] == [30] * 21 + [2] * 21
    assert {*functions, *algorithms} == {name for _, *names in order[:7] for name in names}
    assert all(one[1] != other[1] and one[2] != other[2] for one, other in itertools.pairwise(order[:7]))


def test_a_run_that_always_crashes_fails_alone():
    _, finished, tasks, failures = simulate([(job("f"), range(1, 1001))], {"f": 0.001}, 2, crashes=[("f", 500)])
    assert [failure.run for failure in failures] == [500]
    assert "3 attempts" in failures[0].message
    assert len(finished) == 999 and set(finished.values()) == {1}
    assert tasks < 80


def test_runs_that_a_worker_did_not_reach_go_back():
    backlog, seen = Backlog([(job("f"), range(1, 101))]), []
    while task := backlog.next_task(1):
        seen.append(task.batch[0][1][0])
        backlog.finished(task, 1, 0.001)
    assert seen == list(range(1, 101))


def test_nodes_that_are_taken_away_are_not_the_runs_fault():
    backlog = Backlog([(job("f"), [1])])
    for loss in [Loss.NODE, Loss.CRASH] * 6:
        assert backlog.lost(backlog.next_task(1), loss) == []
        backlog.node_lost()
    backlog.finished(backlog.next_task(1), 1, 0.1)
    assert backlog.next_task(1) is None


def test_a_lack_of_memory_is_named_without_other_programs_commands():
    from ray.exceptions import OutOfMemoryError

    from abcix_cluster.losses import Losses

    backlog, failures = Backlog([(job("f"), [1])]), []
    while task := backlog.next_task(1):
        failures += backlog.lost(task, *Losses(False).explain(OutOfMemoryError("1 mysql --password=secret")))
    assert "out of memory" in failures[0].message and "secret" not in repr(failures)
