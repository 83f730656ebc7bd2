"""The same bits, compiled or not, and on any processor."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import abcix
from abcix_core.algorithms.catalogue import SETTINGS, find_algorithm
from abcix_core.colony.part import USER
from abcix_core.evaluation.constraint_handling import HANDLING
from abcix_core.jit.pipeline import translate
from abcix_core.jit.record import numba_type
from abcix_core.jit.stream import RandomIntegers, make_integers, make_stream
from abcix_core.problems.yao.table import FUNCTIONS
from support.colonies import Spy
from support.helpers import COLONIES as ALGORITHMS
from support.helpers import ROOT

OF_COLONIES = [s for s in SETTINGS.values() if s is not HANDLING and s.name != "repair"]
ALTERNATIVES = [{s.name: choice} for s in OF_COLONIES for choice in s.choices[1:] if choice != USER]


def assert_same_bits(algorithm, function, evaluations, **settings):
    p = abcix.problem(function, 11)
    options = {"evaluations": evaluations, "seed": 3, "sources": 5, "limit": 8, **settings}
    if "limit" not in find_algorithm(algorithm).vary(settings).settings:
        del options["limit"]
    compiled, plain = (abcix.minimize(p, None, algorithm, engine=engine, **options) for engine in ("numba", "numpy"))
    assert compiled.x.tobytes() == plain.x.tobytes()
    assert compiled.trace_values.tobytes() == plain.trace_values.tobytes()
    assert function == "f7" or compiled.fun == p(compiled.x)


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_and_function(algorithm, function):
    assert_same_bits(algorithm, function, 400)


@pytest.mark.parametrize("alternative", ALTERNATIVES, ids=str)
def test_every_alternative(alternative):
    host = next(a for a in reversed(ALGORITHMS.values()) if alternative.keys() <= {*a.settings, "updating"})
    assert_same_bits(host.name, "f11", 1500, **alternative)


@pytest.mark.parametrize("engine", ["numba", "numpy"])
def test_scaled_draws_use_all_32_bits(engine):
    def refill(integers):
        integers.refill()

    integers = make_integers(make_stream(1, "search"), 60_000, 70_008)
    fast = translate(refill, (numba_type(RandomIntegers),), numba_type(None)).entry_point
    (fast if engine == "numba" else refill)(integers)
    assert integers.scaled.tolist() == [70_008 * each for each in integers.block.tolist()]
    assert integers.scaled.max() > 2**31


@pytest.mark.parametrize("function", sorted(FUNCTIONS.keys() - {"f7"}))
def test_kept_terms_do_not_drift_in_a_long_run(function):
    p = abcix.problem(function, 30)
    for algorithm in ALGORITHMS:
        result = abcix.minimize(p, None, algorithm, seed=1)
        assert result.fun == p(result.x)


EVERYTHING = """
import abcix
from abcix_core.algorithms.catalogue import ALGORITHMS
from abcix_core.problems.yao.table import FUNCTIONS
for name in (name for name, each in ALGORITHMS.items() if not each.optimizer):
    for function in FUNCTIONS:
        print(abcix.minimize(abcix.problem(function, 19), None, name, evaluations=20_000, seed=1).x.tobytes().hex())
abcix.minimize(sum, [(0, 1)], "abc", evaluations=99, selection="annealing", onlookers="sweep", cooling_rate=0.5)
"""


def python(program, **env):
    return subprocess.run(
        [sys.executable, "-c", program], env={**os.environ, **env}, capture_output=True, text=True, check=True
    )


@pytest.mark.slow
def test_a_generic_processor_gives_the_same_bits_and_compiles_once(tmp_path):
    generic = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-AVX",
        "ABCIX_CACHE_DIR": str(tmp_path / "cache"),
    }
    first, second = python(EVERYTHING, **generic), python(EVERYTHING, **generic)
    assert first.stdout == second.stdout == python(EVERYTHING).stdout
    assert first.stderr.count("compiling") == 1
    assert second.stderr == ""


@pytest.mark.slow
def test_it_works_without_a_writable_home_and_mends_a_damaged_cache(tmp_path):
    program = "import abcix; print(abcix.problem('f1', 2)([3, 4]))"
    env = {"HOME": "/dev/null", "TMPDIR": str(tmp_path)}
    env |= dict.fromkeys(["XDG_CACHE_HOME", "ABCIX_CACHE_DIR", "NUMBA_CACHE_DIR"], "")
    assert python(program, **env).stdout == "25.0\n"
    code = next(tmp_path.rglob("*.code"))
    code.write_bytes(code.read_bytes()[:100])
    assert python(program, **env).stdout == "25.0\n"


def test_an_edit_anywhere_in_the_core_gets_another_cache(tmp_path):
    core = shutil.copytree(ROOT / "abcix_core", tmp_path / "copy/abcix_core")
    program, digests = "from abcix_core.jit.fingerprint import source_digest; print(source_digest())", set()
    for file in ("evaluation/evaluator.py", "problems/yao/formulas.py", "jit/lanes.py"):
        (core / file).write_text((core / file).read_text() + "\n")
        digests.add(python(program, PYTHONPATH=str(core.parent)).stdout)
    assert len(digests) == 3


@pytest.mark.parametrize("algorithm", ["abc", "abc-sad", "jso"])
@pytest.mark.parametrize("box", [(-1, -0.0), (-0.0, 1), (-1, 0.0), (0.0, -0.0)])
def test_a_bound_at_zero_keeps_its_sign(algorithm, box):
    spies = {engine: Spy(lambda x: abs(x).sum()) for engine in ("numba", "numpy")}
    for engine, spy in spies.items():
        abcix.minimize(spy, [box, box, (0, 1)], algorithm, evaluations=700, seed=1, engine=engine)
    assert np.array(spies["numba"].points).tobytes() == np.array(spies["numpy"].points).tobytes()
