"""What compiled code is made of. All that depends on Numba is here; the rest of the core is plain Python."""
