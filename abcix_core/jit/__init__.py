"""Everything that knows about Numba. The rest of the core is plain Python written against this package."""
