"""Ray's own command line, for a node that may start slowly. The image installs it as `ray`.

A raylet waits 15 s for the file of each agent's port that it was not told, and then aborts. `ray start` has an option
for all four ports, but passes only three of them on.
"""

import sys
from typing import Any

from ray import _raylet
from ray._private.node import Node
from ray.scripts.scripts import main

_start_raylet = Node.start_raylet


def _start_raylet_without_waiting(node: Any, *args: Any, **kwargs: Any) -> None:
    if port := node.dashboard_agent_listen_port:
        _raylet.persist_port(node._session_dir, node._node_id, _raylet.DASHBOARD_AGENT_LISTEN_PORT_NAME, port)
    _start_raylet(node, *args, **kwargs)


if __name__ == "__main__":
    Node.start_raylet = _start_raylet_without_waiting
    sys.exit(main())
