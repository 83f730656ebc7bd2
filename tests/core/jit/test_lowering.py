"""Our short ways to LLVM, against Python."""

import gc
import itertools
import math

import numba
import numpy as np
import pytest

from abcix_core.jit.decorators import compiled
from abcix_core.jit.hook import Hook, call, make_hook
from abcix_core.jit.pipeline import translate
from abcix_core.jit.record import Indices, Matrix, MatrixView, Record, Vector, numba_type, record


@record
class Arrays(Record):
    matrix: Matrix
    vector: Vector
    counts: Indices


def kernel(function, result, *arguments):
    return translate(function, tuple(map(numba_type, arguments)), numba_type(result)).entry_point


def test_min_max_and_int_are_pythons():
    def mixed(a, b, n):
        return min(a, b) + 10.0 * max(a, b, n) + 100 * int(n / 2) + 1000 * int(a < b)

    fast = kernel(mixed, float, float, float, int)
    for a, b, n in itertools.product((-1.5, 2.0, math.nan, math.inf), (0.25, math.nan), (-3, 3)):
        np.testing.assert_equal(fast(a, b, n), mixed(a, b, n))


def test_ranges_are_pythons():
    def digits(start, stop, step):
        found = 0
        for n in range(start, stop, step):
            found = 100 * found + n + 50
        for n in range(start, stop):
            for _ in range(n):
                found += 1
        return found

    fast = kernel(digits, int, int, int, int)
    for bounds in itertools.product((-3, 0, 4), (-4, 0, 3, 4), (-3, -1, 1, 2, 9)):
        assert fast(*bounds) == digits(*bounds)
    with pytest.raises(ValueError, match="must not be zero"):
        fast(0, 1, 0)


def test_a_constant_step_of_zero_is_refused_too():
    def first(stop):
        for n in range(1, stop, 0):
            return n
        return 0

    with pytest.raises(ValueError, match="must not be zero"):
        kernel(first, int, int)(5)


def test_a_range_that_is_enumerated_or_used_twice_is_pythons():
    def weighted(n):
        steps, found = range(1, n, 2), 0
        for place, step in enumerate(steps):
            found += place * step
        for step in steps:
            found += step
        return found

    assert kernel(weighted, int, int)(8) == weighted(8) == 50


def test_a_range_may_come_as_an_iterator_or_from_a_tuple():
    def total(n):
        bounds, found = (2, n), 0
        for step in iter(range(n)):
            found += step
        for step in range(*bounds):
            found += 100 * step
        return found

    assert kernel(total, int, int)(5) == total(5) == 910


def test_items_rows_and_slices_are_numpys():
    def shuffle(arrays, i):
        row = arrays.matrix[i]
        arrays.matrix[0, i] = row[2] + arrays.vector[-1] + arrays.matrix[1:][0, arrays.counts[1]]
        arrays.vector[i], arrays.counts[0] = len(row), i
        total = 0.0
        for x in row[1:]:
            total += x
        return total

    made = [
        Arrays(matrix=np.arange(12.0).reshape(3, 4), vector=np.arange(5.0), counts=np.array([7, 3], np.uint32))
        for _ in range(2)
    ]
    assert kernel(shuffle, float, Arrays, int)(made[0], 2) == shuffle(made[1], 2) == 30
    assert all(np.array_equal(*(getattr(each, name) for each in made)) for name in Arrays._layout)


def test_an_exception_passes_through_fragments_and_the_collector_is_on_again():
    @compiled
    def checked(n):
        if n < 0:
            raise IndexError("below zero")
        return n

    fast = kernel(lambda n: checked(n) + 1, int, int)
    assert fast(1) == 2 and gc.isenabled()
    with pytest.raises(IndexError, match="below zero"):
        fast(-1)


def test_numba_still_finds_blas():
    kernel(lambda n: n, int, int)
    from numba.np import arraymath, linalg

    assert arraymath._HAVE_BLAS and linalg.ensure_blas.__name__ == "ensure_blas"


def test_of_two_zeros_min_and_max_keep_the_first():
    for fast in (
        kernel(lambda a, b: min(a, b), float, float, float),
        kernel(lambda a, b: max(a, b), float, float, float),
    ):
        assert [math.copysign(1, fast(a, -a)) for a in (0.0, -0.0)] == [1, -1]


def test_a_division_by_zero_goes_on():
    assert kernel(lambda a, b: a / b, float, float, float)(1.0, 0.0) == math.inf


def test_a_view_with_gaps_between_its_rows_keeps_its_strides():
    @record
    class Viewer(Record):
        view: MatrixView

    viewer = Viewer(view=np.arange(24.0).reshape(3, 8)[:, :3])
    assert kernel(lambda viewer, i: viewer.view[i, 1] + viewer.view[i][2], float, Viewer, int)(viewer, 2) == 17 + 18


def test_a_constant_negative_index_counts_from_the_end_of_either_axis():
    def corners(arrays, i):
        arrays.matrix[0, -1] = arrays.matrix[-1, -1] + arrays.matrix[i, -1] + arrays.matrix[-1, i]

    around = np.arange(20.0).reshape(5, 4)
    kernel(corners, None, Arrays, int)(Arrays(matrix=around[1:4]), 1)
    assert around[1, 3] == 15 + 11 + 13


def test_a_collector_that_was_off_stays_off():
    gc.disable()
    try:
        kernel(lambda n: n, int, int)
        assert not gc.isenabled()
    finally:
        gc.enable()


def test_an_exception_that_python_raises_passes_through_the_call_of_a_hook():
    @numba.njit
    def refuse(hook):
        with numba.objmode():
            int("x")

    def calls(hook):
        call(hook)

    refuse.compile((numba_type(Hook),))
    (code,) = refuse.overloads.values()
    hook = make_hook(None, code.library.get_pointer_to_function(code.fndesc.llvm_func_name))
    with pytest.raises(ValueError, match="invalid literal"):
        kernel(calls, None, Hook)(hook)


def test_a_users_function_can_catch_the_exception_of_a_fragment():
    @compiled
    def refuse(n):
        if n < 0:
            raise IndexError("below zero")
        return n

    @numba.njit
    def careful(n):
        try:
            return refuse(n)
        except Exception:
            return 7

    assert (careful(1), careful(-1)) == (1, 7)
