"""How long a user waits, beside an earlier commit. Usage: waiting.py [COMMIT], in a clone. Takes a quarter of an hour.

The two take turns, and each figure is the ratio of their least times, as other work only ever adds.
The results must have the same bits.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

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
Measured = tuple[dict[str, float], object]  # seconds by what took them, and the results


def environment(tree: Path, scratch: Path) -> dict[str, str]:
    """With an empty cache of compiled code."""
    folders = os.pathsep.join(str(tree / each) for each in ("", "experiments", "cluster", "analysis"))
    own = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return own | {"PYTHONPATH": folders, "ABCIX_CACHE_DIR": tempfile.mkdtemp(dir=scratch)}


def python(tree: Path, scratch: Path, *arguments: str) -> tuple[float, str]:
    env, start = environment(tree, scratch), time.perf_counter()
    printed = subprocess.check_output([sys.executable, *arguments], env=env, cwd=scratch, stderr=subprocess.DEVNULL)
    return time.perf_counter() - start, printed.decode()


def first_calls(tree: Path, scratch: Path) -> Measured:
    made = {name: python(tree, scratch, "-c", CALL.format(options)) for name, options in CALLS.items()}
    return {name: seconds for name, (seconds, _) in made.items()}, [printed for _, printed in made.values()]


def reproduce(tree: Path, scratch: Path) -> Measured:
    out = Path(tempfile.mkdtemp(dir=scratch))
    seconds = python(tree, scratch, "-m", "abcix", "reproduce", "--out", str(out))[0]
    runs = pd.read_parquet(out / "runs", columns=["run_id", "best_value"])
    return {"abcix reproduce, cold": seconds}, dict(zip(runs.run_id, runs.best_value, strict=True))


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


def compare(measure: Callable[[Path, Path], Measured], earlier: Path, scratch: Path, repeats: int) -> None:
    rounds = [(measure(earlier, scratch), measure(ROOT, scratch)) for _ in range(repeats)]
    if any(then[1] != now[1] for then, now in rounds):
        sys.exit(f"{measure.__name__}: the results differ")
    for name in rounds[0][0][0]:
        then, now = ([pair[side][0][name] for pair in rounds] for side in (0, 1))
        tell(name, min(then), min(now))
        print("  turn by turn:", *(f"{b / a:.0%}" for a, b in zip(then, now, strict=True)))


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
        compare(first_calls, earlier, scratch, 5)
        grid(earlier, scratch)
        compare(reproduce, earlier, scratch, 4)
