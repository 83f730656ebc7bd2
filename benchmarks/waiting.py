"""How long a user waits, beside an earlier commit. Usage: waiting.py [COMMIT], in a clone. Takes ten minutes.

The two take turns. Of a short task the least time counts, as other work only ever adds.
The results must have the same bits.
"""

import contextlib
import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import psutil

ROOT = Path(__file__).parent.parent
CALL = "import abcix; print(abcix.minimize(lambda x: x @ x, [(-5, 5)] * 10, seed=1, {}).trace_values.tobytes().hex())"
CALLS = {
    "abc-ix-plus, 100,000 evaluations of a Python function, cold": "algorithm='abc-ix-plus'",
    "abc-ix, 2,000 evaluations of a Python function, cold": "evaluations=2_000",
}
SERVER = """
import sys, time, abcix
for algorithm, function, dimension in map(str.split, sys.stdin):
    problem, start = abcix.problem(function, int(dimension)), time.process_time()
    result = abcix.minimize(problem, None, algorithm, seed=1)
    print(time.process_time() - start, result.x.tobytes().hex(), flush=True)
"""
TURN_SECONDS = 3.0


def environment(tree: Path, scratch: Path) -> dict[str, str]:
    """With an empty cache of compiled code."""
    folders = os.pathsep.join(str(tree / each) for each in ("", "experiments", "cluster", "analysis"))
    own = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return own | {"PYTHONPATH": folders, "ABCIX_CACHE_DIR": tempfile.mkdtemp(dir=scratch)}


def python(tree: Path, scratch: Path, *arguments: str) -> tuple[float, str]:
    env, start = environment(tree, scratch), time.perf_counter()
    printed = subprocess.check_output([sys.executable, *arguments], env=env, cwd=scratch, stderr=subprocess.DEVNULL)
    return time.perf_counter() - start, printed.decode()


def first_calls(earlier: Path, scratch: Path) -> None:
    for name, options in CALLS.items():
        rounds = [[python(tree, scratch, "-c", CALL.format(options)) for tree in (earlier, ROOT)] for _ in range(7)]
        if len({printed for pair in rounds for _, printed in pair}) > 1:
            sys.exit(f"{name}: the results differ")
        tell(name, *(min(pair[side][0] for pair in rounds) for side in (0, 1)))


def turn(process: psutil.Popen, stopped: list[psutil.Process]) -> float:
    """Let it and its descendants go on for a while, and stop them again. Returns how long they ran."""
    while stopped:
        with contextlib.suppress(psutil.NoSuchProcess):
            stopped.pop().resume()
    start = time.perf_counter()
    with contextlib.suppress(psutil.TimeoutExpired):
        process.wait(TURN_SECONDS)
    while process.poll() is None and (running := {process, *process.children(recursive=True)} - set(stopped)):
        for each in running:
            stopped.append(each)
            with contextlib.suppress(psutil.NoSuchProcess):
                each.suspend()
    return time.perf_counter() - start


def reproduce(earlier: Path, scratch: Path) -> None:
    """The two take turns of a few seconds, as a shared machine's speed changes by a quarter within minutes."""
    outs, seconds = [Path(tempfile.mkdtemp(dir=scratch)) for _ in range(2)], [0.0, 0.0]
    quiet = {"cwd": scratch, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    processes, stopped = dict[int, psutil.Popen](), (list[psutil.Process](), list[psutil.Process]())
    try:
        while not processes or any(each.poll() is None for each in processes.values()):
            for side, tree in enumerate((earlier, ROOT)):
                if side not in processes:
                    command = [sys.executable, "-m", "abcix", "reproduce", "--out", str(outs[side])]
                    processes[side] = psutil.Popen(command, env=environment(tree, scratch), **quiet)
                if processes[side].poll() is None:
                    seconds[side] += turn(processes[side], stopped[side])
    finally:
        for each in itertools.chain(*stopped):
            with contextlib.suppress(psutil.NoSuchProcess):
                each.resume()
    then, now = (pd.read_parquet(out / "runs").set_index("run_id").best_value.to_dict() for out in outs)
    if then != now or not all((out / "report" / "index.html").exists() for out in outs):
        sys.exit("reproduce: the results differ, or a report is missing")
    tell("abcix reproduce, cold", *seconds)


def grid(earlier: Path, scratch: Path) -> None:
    """One run of each of the grid's cells, seven times. Taking turns run by run evens out a shared machine."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": scratch}
    servers = [
        subprocess.Popen([sys.executable, "-c", SERVER], env=environment(tree, scratch), **pipes)
        for tree in (earlier, ROOT)
    ]

    def ask(server: subprocess.Popen, *case: object) -> list[str]:
        print(*case, file=server.stdin, flush=True)
        return server.stdout.readline().split()

    for algorithm in ("abc", "abc-siman", "abc-sad", "abc-ix"):
        totals = [0.0, 0.0]
        for number, dimension in itertools.product(range(1, 14), (10, 30, 50, 100)):
            rounds = [[ask(each, algorithm, f"f{number}", dimension) for each in servers] for _ in range(7)]
            if len({bits for pair in rounds for _, bits in pair}) > 1:
                sys.exit(f"{algorithm} on f{number}: the results differ")
            totals = [total + min(float(pair[side][0]) for pair in rounds) for side, total in enumerate(totals)]
        tell(f"{algorithm}, one run of each cell of the grid", *totals)
    for server in servers:
        server.communicate()


def tell(name: str, then: float, now: float) -> None:
    print(f"{name}: {now:.2f} s against {then:.2f} s, or {now / then:.0%}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        scratch, earlier = Path(folder), Path(folder, "earlier")
        earlier.mkdir()
        archive = subprocess.run(
            ["git", "archive", *(sys.argv[1:] or ["62af066"])], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "x"], cwd=earlier, input=archive.stdout, check=True)
        for tree in (earlier, ROOT):
            python(tree, scratch, "-m", "compileall", "-q", *map(str, tree.glob("[aec]*/")))
        first_calls(earlier, scratch)
        grid(earlier, scratch)
        for _ in range(2):
            reproduce(earlier, scratch)
