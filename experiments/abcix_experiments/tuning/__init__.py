"""Tuning: the settings that may vary, the race between candidates, and the spec of its winner."""
