"""The scheduling policy, on a simulated clock."""

import heapq
from collections import Counter, deque

from abcix_cluster.backlog import ATTEMPTS, Backlog
from abcix_experiments.job import Job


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
            failures += backlog.lost(task, "crash")
        else:
            backlog.finished(task, len(runs), now - started)
            finished.update(runs)


def test_short_runs_share_tasks_and_long_ones_leave_no_tail():
    work = [(job("short"), range(1, 30_001)), (job("long"), range(1, 6)), (job("tiny"), range(1, 9))]
    end, finished, tasks, _ = simulate(work, {"short": 0.001, "long": 10, "tiny": 0.001}, cores=2)
    assert len(finished) == 30_013 and set(finished.values()) == {1}
    assert tasks < 200
    assert end < 1.01 * 80 / 2


def test_a_run_that_always_crashes_fails_alone():
    _, finished, tasks, failures = simulate([(job("f"), range(1, 1001))], {"f": 0.001}, 2, crashes=[("f", 500)])
    assert [failure.run for failure in failures] == [500]
    assert f"{ATTEMPTS} attempts" in failures[0].message
    assert len(finished) == 999 and set(finished.values()) == {1}
    assert tasks < 80


def test_runs_that_a_worker_did_not_reach_go_back():
    backlog, seen = Backlog([(job("f"), range(1, 101))]), []
    while task := backlog.next_task(1):
        seen.append(task.batch[0][1][0])
        backlog.finished(task, 1, 0.001)
    assert seen == list(range(1, 101))
