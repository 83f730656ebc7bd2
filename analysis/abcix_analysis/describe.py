"""Descriptive statistics that hold for errors from 1e-300 to infinity, and how they are written."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


def mean_and_sd(values: Array) -> tuple[float, float]:
    """The sample standard deviation is NaN for one value, and for infinite ones."""
    if len(values) == 0:
        return math.nan, math.nan
    scale = float(np.abs(values).max())
    if not math.isfinite(scale):
        return float(values[np.abs(values).argmax()]), math.nan
    # Squares of 1e-200 underflow, and sums of 1e308 overflow. A power of two scales without rounding.
    exponent = math.frexp(scale)[1]
    scaled = np.ldexp(values, -exponent)
    sd = scaled.std(ddof=1) if len(values) > 1 else math.nan
    with np.errstate(over="ignore"):
        return float(np.ldexp(scaled.mean(), exponent)), float(np.ldexp(sd, exponent))


def median(values: Array) -> float:
    if len(values) == 0:
        return math.nan
    low, high = (float(value) for value in np.sort(values)[[(len(values) - 1) // 2, len(values) // 2]])
    return low if low == high else low / 2 + high / 2


def with_spread(mean: float, sd: float) -> str:
    return number(mean) + ("" if math.isnan(sd) else f" ± {sd:.1e}" if sd else " ± 0")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[object], most: int = 16) -> str:
    items = [*map(str, names[:most]), *([f"{len(names) - most:,} more"] if len(names) > most else [])]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def number(value: float) -> str:
    if math.isnan(value):
        return "n/a"
    return "0" if value == 0 else f"{value:.2e}"
