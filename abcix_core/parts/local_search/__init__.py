"""Local searches that learn directions. They take turns with the colony, on its evaluator."""

from abcix_core.parts.local_search import schedule  # noqa: F401  # it registers the parts
