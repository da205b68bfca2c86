"""Annealing's sampler calls beside the paper's q ln n / eps^2, and its time beside popping."""

import math
import time

import popnet
from benchmarks import scale
from benchmarks.measure import Row, seconds

CASES = [(4, 0.3, 0.05), (8, 0.3, 0.05), (16, 0.3, 0.05), (8, 0.3, 0.1), (8, 0.3, 0.025)]
CASES += [(10, 0.5, 0.05), (10, 0.1, 0.05)]


def run():
    popnet.reliability(scale.grid(3, 3), failure=0.3, method="annealing", rel_error=0.5)
    for side, failure, rel_error in CASES:
        network = popnet.Network.from_edges(scale.grid(side, side))

        def solve(seed, method="popping", grid=network, p=failure, error=rel_error):
            return popnet.reliability(
                grid,
                failure=p,
                method=method,
                rel_error=error,
                seed=seed,
                workers=1,
                time_limit=None,
            )

        start = time.perf_counter()
        result = solve(0, "annealing")
        taken = time.perf_counter() - start
        n = network.n_nodes
        q = result.log_reliability - (n - 1) * math.log1p(-failure)
        constant = result.samples / (q * math.log(n) / rel_error**2)
        yield Row(
            f"Annealing to {rel_error:.1%}, {side} x {side} grid, p = {failure}",
            f"{result.samples:,} calls, {constant:.2f} q ln n / eps^2; "
            f"{taken:.2g} s, {taken / seconds(solve, 3):,.0f} times popping",
        )
