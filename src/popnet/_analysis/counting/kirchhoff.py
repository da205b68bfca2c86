"""Kirchhoff's determinant by sparse elimination that never subtracts.

Each pivot is summed from the weights that leave its node, not taken from the diagonal. So it keeps
its relative precision however widely the weights differ, where an LU factorization can lose it all.
"""

import math

import numpy as np

from popnet._analysis.counting.ordering import Pattern, minimum_degree
from popnet._errors import LimitError
from popnet._network import Network
from popnet._runtime.flag import stopped
from popnet._runtime.jit import inline, kernel
from popnet._runtime.run import Run
from popnet._samplers.cycle import scale_by_tail
from popnet._samplers.graph import Adjacency, adjacency, arc_ends, both_ways, parts_from, per_arc
from popnet._samplers.memory import available_bytes
from popnet._types import Flag, Floats, Ints, Longs

_BYTES_PER_ENTRY = 24
_SMALLEST_PIVOT = 1e-280  # above this, the terms that underflowed cannot matter
_NONE = -1


def log_tree_count(network: Network, weights: Floats, roots: Ints | None, run: Run) -> float:
    """Return ln of the total weight of the forests whose arcs lead to the roots."""
    arc_weights = per_arc(network, weights)
    if parts_from(network, roots, arc_weights > 0).any():
        return -math.inf
    tails, heads = arc_ends(network)
    free = np.ones(network.n_nodes, np.bool_)
    free[np.bincount(tails, minlength=1).argmax() if roots is None else roots] = False
    n = int(free.sum())
    number = np.where(free, np.cumsum(free) - 1, _NONE).astype(np.int32)
    used = (arc_weights > 0) & free[tails]
    tails, heads = number[tails[used]], number[heads[used]]
    scaled, log_scale = scale_by_tail(n, tails, arc_weights[used])
    inner = heads != _NONE

    run.report("Ordering", 0, None)
    symmetric = adjacency(n, *both_ways(tails[inner], heads[inner], not network.directed))
    pattern, fits = minimum_degree(symmetric, available_bytes() // _BYTES_PER_ENTRY, run.stop)
    run.check()
    if not fits:
        raise LimitError(
            f"The determinant for these {network.n_nodes:,} nodes fills in more entries than "
            "memory can hold. Count each block of the network by itself, or use a larger machine."
        )

    run.report("Eliminating", 0, None)
    sources = pattern.rank[tails]
    to_root = np.bincount(sources[~inner], scaled[~inner], n).astype(np.float64)
    sources, targets = sources[inner], pattern.rank[heads[inner]]
    arcs = adjacency(n, *both_ways(sources, targets), np.r_[sources < targets, targets < sources])
    pivots = _pivots(pattern, arcs, scaled[inner], to_root, run.stop)
    run.check()
    if not (pivots >= _SMALLEST_PIVOT).all():
        raise LimitError(
            "Some nodes are tied to the rest so weakly, beside their ties to each other, that "
            "floating point cannot hold the ratio. Bring the weights closer together."
        )
    return float(np.log(pivots).sum() + log_scale.sum())


@kernel
def _pivots(
    pattern: Pattern, arcs: Adjacency, weight: Floats, to_root: Floats, flag: Flag
) -> Floats:
    """Eliminate the nodes in turn: a path through one that has gone becomes an arc.

    `arcs` lists each arc at its earlier end. Once a node has gone, its `outward` and `to_root` are
    shares of its pivot.
    """
    _, start, later = pattern
    n, m = len(to_root), len(weight)
    outward, inward = np.empty(len(later)), np.empty(len(later))
    sums = np.zeros((n, 2))  # from and to the present node
    pivots = np.zeros(n)
    # Each node that has gone waits in the list of the next node that it touches, at `cursor`.
    first_waiting, next_waiting = np.full(n, _NONE, np.int64), np.empty(n, np.int64)
    cursor = start[:n].copy()
    for node in range(n):
        for arc in range(arcs.start[node], arcs.start[node + 1]):
            side = int(arcs.column[arc] >= m)
            sums[arcs.head[arc], side] += weight[arcs.column[arc] - side * m]
        while first_waiting[node] != _NONE:
            if stopped(flag):
                return pivots
            gone = first_waiting[node]
            first_waiting[node] = next_waiting[gone]
            there, back = inward[cursor[gone]], outward[cursor[gone]]
            cursor[gone] += 1
            to_root[node] += there * to_root[gone]
            for entry in range(np.uint64(cursor[gone]), np.uint64(start[gone + 1])):
                sums[np.uint32(later[entry]), 0] += there * outward[entry]
                sums[np.uint32(later[entry]), 1] += back * inward[entry]
            _wait(gone, pattern, cursor, first_waiting, next_waiting)
        later[start[node] : start[node + 1]].sort()
        pivot = to_root[node]
        for entry in range(start[node], start[node + 1]):
            pivot += sums[later[entry], 0]
        for entry in range(start[node], start[node + 1]):
            outward[entry], inward[entry] = sums[later[entry], 0] / pivot, sums[later[entry], 1]
            sums[later[entry], 0] = sums[later[entry], 1] = 0.0
        pivots[node] = pivot
        to_root[node] /= pivot
        _wait(node, pattern, cursor, first_waiting, next_waiting)
    return pivots


@inline
def _wait(
    gone: int, pattern: Pattern, cursor: Longs, first_waiting: Longs, next_waiting: Longs
) -> None:
    if cursor[gone] < pattern.start[gone + 1]:
        node = pattern.later[cursor[gone]]
        next_waiting[gone], first_waiting[node] = first_waiting[node], gone
