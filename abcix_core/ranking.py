"""Putting values in order, for the parts that go by rank."""

from abcix_core.native.jit import compiled
from abcix_core.native.record import Indices, Vector


@compiled
def sort_by(values: Vector, order: Indices, count: int) -> None:
    """Sort the first `count` indices of `order`, least value first. Insertion suits an order that is nearly right."""
    for n in range(1, count):
        index, place = order[n], n
        while place > 0 and values[order[place - 1]] > values[index]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
