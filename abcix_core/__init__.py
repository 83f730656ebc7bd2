"""The colony loop, its operators and the test functions.

`settings`, `algorithms`, `catalogue`, `suites` and `errors` import neither NumPy nor Numba, so that checking a
spec stays quick.
"""

__version__ = "0.1.0"

REVISION = 1
"""Part of every run's identity. Raise it with any change that alters the bits of an existing run."""
