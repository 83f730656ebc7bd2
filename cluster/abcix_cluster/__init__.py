"""Running jobs on Ray.

The user's process never imports Ray. `farm` starts a `relay` process that does, and saves the rows that it
passes on. So Ray's environment, its time-outs and its habit of exiting when the head is lost cannot touch
the caller, who may be running a Ray of their own.
"""
