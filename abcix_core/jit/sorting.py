"""Putting values in order, for the parts that go by rank."""

from abcix_core.jit.decorators import compiled
from abcix_core.jit.record import Indices, Vector

RUN = 32  # up to this length, insertion is the fastest sort of an order that is nearly right


@compiled
def _insertion_sort(values: Vector, order: Indices, start: int, end: int) -> None:
    for n in range(start + 1, end):
        index, place = order[n], n
        while place > start and values[order[place - 1]] > values[index]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index


@compiled
def _merge(values: Vector, order: Indices, spare: Indices, start: int, middle: int, end: int) -> None:
    for n in range(start, middle):
        spare[n] = order[n]
    left, right = start, middle
    while left < middle:
        if right < end and values[order[right]] < values[spare[left]]:
            order[left + right - middle] = order[right]
            right += 1
        else:
            order[left + right - middle] = spare[left]
            left += 1


@compiled
def sort_by(values: Vector, order: Indices, spare: Indices, count: int) -> None:
    """A stable merge sort of the first `count` indices of `order`, least value first."""
    for start in range(0, count, RUN):
        _insertion_sort(values, order, start, min(start + RUN, count))
    length = RUN
    while length < count:
        start = 0
        while start + length < count:
            _merge(values, order, spare, start, start + length, min(start + 2 * length, count))
            start += 2 * length
        length *= 2
