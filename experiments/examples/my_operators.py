"""One part of each kind. Run them with: abcix run operator.toml --out results"""

from typing import Any


def gaussian(colony: Any, i: int, rng: Any) -> None:
    """A perturbation: one coordinate is drawn around the midpoint of the source and the best point."""
    j = rng.integers(colony.dimension)
    middle = (colony.x[i, j] + colony.best_x[j]) / 2
    width = abs(colony.x[i, j] - colony.x[colony.partner(i), j])
    colony.move(j, middle + width * rng.normal())


def threshold(colony: Any, i: int, value: float, rng: Any) -> bool:
    """A selection rule: accept any loss below the temperature."""
    return bool(value < colony.value[i] + colony.temperature)


def quench(colony: Any) -> float:
    """A cooling rule: as in the paper for a third of the budget, and frozen after it."""
    return float(0.99 * colony.temperature) if colony.progress() < 1 / 3 else 0.0
