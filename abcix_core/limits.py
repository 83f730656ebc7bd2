"""Sizes beyond which input is refused, all well above real use."""

from abcix_core.errors import InputError

MAX_DIMENSION = 100_000
MAX_ROTATED_DIMENSION = 1_000  # BBOB too: a rotation is a dense matrix
MAX_LOCAL_DIMENSION = 2_000  # a local search keeps a dense matrix
MAX_INSTANCE = 10_000
MAX_EVALUATIONS = 10**12
MAX_COLONY_COORDINATES = 50_000_000  # sources x dimension; 16 bytes each


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """`value` as an int in [low, high]. Floats such as 1e5 count when they are whole."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{name} must be a whole number, not {value!r:.40}")
    number = int(value.__index__())
    if not low <= number <= high:
        raise InputError(f"{name} must be between {low:,} and {high:,}, not {number!r:.40}")
    return number
