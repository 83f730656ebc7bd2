"""A run's identity, the job that describes it, and executing it."""
