"""What every benchmark shares: the timer, the unit of one pass, and the table rows."""

import statistics
import time
from typing import NamedTuple

import numba
import numpy as np

from popnet._runtime.random import chunk_state, uniform


class Row(NamedTuple):
    """One figure. `met` is None where there is no target."""

    job: str
    measured: str
    target: str = ""
    met: bool | None = None


def seconds(job, repeats=5):
    """Return the median time of `job(i)`, after one call to warm it."""
    job(repeats)
    times = []
    for i in range(repeats):
        start = time.perf_counter()
        job(i)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


@numba.njit(nogil=True)
def _plain_monte_carlo(n, tails, heads, down, rounds, state):
    parent = np.empty(n, np.uint32)
    connected = 0
    for _ in range(rounds):
        for v in range(n):
            parent[v] = v
        parts = n
        for e in range(len(tails)):
            if uniform(state) >= down[e]:
                a, b = tails[e], heads[e]
                while parent[a] != a:
                    parent[a] = parent[parent[a]]
                    a = parent[a]
                while parent[b] != b:
                    parent[b] = parent[parent[b]]
                    b = parent[b]
                if a != b:
                    parent[max(a, b)] = min(a, b)
                    parts -= 1
        connected += parts == 1
    return connected


def pass_seconds(network, failure):
    """Time one round of compiled plain Monte Carlo: draw every edge, then union-find."""
    tails, heads = (np.ascontiguousarray(ends, np.uint32) for ends in network._ends.T)
    down = np.full(network.n_edges, failure)
    rounds = max(3, 3_000_000 // network.n_edges)

    def job(i):
        _plain_monte_carlo(network.n_nodes, tails, heads, down, rounds, chunk_state(i, 0, 0))

    return seconds(job) / rounds
