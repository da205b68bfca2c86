"""What a table is expected to hold, and what a join costs. Work is in nominal nanoseconds."""

import math

import numpy as np

from popnet._methods.exact.states import ROW_BYTES, SLOTS
from popnet._runtime.jit import inline

MOST_WORK = 3.6e12  # an hour
ROOM_A_ROW = ROW_BYTES + 8  # with its share of the hash index

STEP_WORK, PAIR_WORK, ROW_WORK = 150.0, 8.0, 10.0

_CATALAN = np.array([math.comb(2 * k, k) / (k + 1) for k in range(SLOTS + 1)])


@inline
def join_work(pairs: float, rows: float) -> float:
    """The work of a join that tries this many pairs of rows and makes this many rows."""
    return STEP_WORK + PAIR_WORK * pairs + ROW_WORK * rows


@inline
def expected_rows(
    width: int, edges: int, inner: int, terminals: int, optional: int, fragile: int
) -> float:
    return min(_CATALAN[width] + 1, 2.0 ** min(edges, 60))
