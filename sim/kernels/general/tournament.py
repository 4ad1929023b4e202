"""Which of many comes first: node n holds the earlier of nodes 2n and 2n + 1, and node 1 wins."""

from typing import Annotated, Any

from sim.kernels.jit import inlined
from sim.kernels.layout import F, I, record
from sim.kernels.memory import records_view

NODE = record(time=F, order=I)  # the order settles a tie
Node = Annotated[Any, NODE]
_node_at = records_view(NODE)


@inlined
def node_of(holder: Any, offset: int, size: int, n: int) -> Node:
    """Twice as many nodes as the `size` entrants lie at `offset` after the holder."""
    return _node_at(holder, offset, n, 2 * size)


@inlined
def enter(holder: Any, offset: int, size: int, place: int, time: float, order: int) -> None:
    n = size + place
    while n:
        node, rival = node_of(holder, offset, size, n), node_of(holder, offset, size, n ^ 1)
        node.time, node.order = time, order
        if (rival.time < time) | ((rival.time == time) & (rival.order < order)):
            time, order = rival.time, rival.order
        n >>= 1
