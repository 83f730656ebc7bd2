"""Winners of the CEC competitions, all of them differential evolution with a shrinking population."""

from abcix_core.algorithms.differential import shade, srtde  # noqa: F401  # they register the algorithms
