"""Local searches that learn directions. They take turns with the colony, on its evaluator."""
