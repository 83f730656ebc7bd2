"""The perturbations of the paper's rivals. All but GABC's are reconstructions: see docs/algorithms.md."""

from abcix_core.colony.state import Colony
from abcix_core.jit.decorators import inlined
from abcix_core.jit.stream import Stream


@inlined
def gbest_guided(colony: Colony, i: int, rng: Stream) -> None:
    """GABC (Zhu and Kwong 2010): Eq. 1, plus a pull toward the best point."""
    j, k = colony.axes.roll(), colony.partner(i)
    x, phi, psi = colony.x[i, j], rng.uniform(-1.0, 1.0), rng.uniform(0.0, colony.settings.psi_max)
    colony.move(j, x + phi * (x - colony.x[k, j]) + psi * (colony.best_x[j] - x))


@inlined
def diversity_switched(colony: Colony, i: int, rng: Stream) -> None:
    """DABC: step from the best point while the colony is diverse, and from the source once it is not."""
    j, k = colony.axes.roll(), colony.partner(i)
    start = colony.best_x[j] if colony.diversity > colony.settings.diversity_threshold else colony.x[i, j]
    colony.move(j, start + rng.uniform(-1.0, 1.0) * (colony.x[k, j] - colony.x[i, j]))


@inlined
def two_scale(colony: Colony, i: int, rng: Stream) -> None:
    """ABC-SAM: Eq. 1 times the source's own step size, redrawn now and then from a narrow or a wide range."""
    if rng.random() < colony.settings.t:
        colony.trial_rate = rng.uniform(0.0, 1.0) if rng.random() < 0.5 else rng.uniform(1.0, 4.0)
    j, k = colony.axes.roll(), colony.partner(i)
    colony.move(j, colony.x[i, j] + colony.trial_rate * rng.uniform(-1.0, 1.0) * (colony.x[k, j] - colony.x[i, j]))
