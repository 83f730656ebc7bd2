"""Descriptive statistics that hold for errors from 1e-300 to infinity."""

import math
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


def number(value: float) -> str:
    if math.isnan(value):
        return "n/a"
    return "0" if value == 0 else f"{value:.2e}"
