"""The colony: its state, its cycle and the roles that parts fill."""
