"""The colony, its parts, whole optimizers and the problems. docs/development.md has the map."""

__version__ = "0.1.0"

REVISION = 1
"""Part of every run's identity. Raise it with any change that alters the bits of an existing run."""
