"""Specs: their schema, their sweeps, and resolving one into a study."""
