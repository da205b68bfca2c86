"""From a Network to 1% at 95% by the estimators: warm, on one thread, set-up included."""

import networkx as nx

import popnet
from benchmarks.measure import Row, pass_seconds, seconds

JOBS = [
    ("100 x 100 grid", lambda: nx.grid_2d_graph(100, 100), 0.1, 250),
    ("100 x 100 grid", lambda: nx.grid_2d_graph(100, 100), 0.01, 500),
    ("100 x 100 torus", lambda: nx.grid_2d_graph(100, 100, periodic=True), 1e-6, 1_000),
    ("316 x 316 grid", lambda: nx.grid_2d_graph(316, 316), 0.01, 200),
    ("10-cube", lambda: nx.hypercube_graph(10), 0.1, 5_000),
    ("32 x 32 grid", lambda: nx.grid_2d_graph(32, 32), 0.3, 80_000),
    ("Circular ladder of 500 rungs", lambda: nx.circular_ladder_graph(500), 1e-4, 500_000),
]


def estimate_seconds(network, failure, repeats, method="popping", terminals=None):
    def job(seed):
        result = popnet.reliability(
            network, failure=failure, terminals=terminals, method=method, seed=seed, workers=1
        )
        if not result.converged:
            raise RuntimeError(f"{network} did not converge")

    return seconds(job, repeats)


def run():
    for name, graph, failure, most in JOBS:
        network = popnet.Network.from_networkx(graph())
        taken = estimate_seconds(network, failure, 15 if most < 10_000 else 5)
        passes = taken / pass_seconds(network, failure)
        measured = f"{passes:,.0f} passes ({taken:.3g} s)"
        yield Row(f"{name}, p = {failure:g}", measured, f"{most:,} passes", passes <= most)
    taken = estimate_seconds(popnet.Network.from_networkx(nx.complete_graph(30)), 0.5, 3)
    yield Row("K30, p = 0.5", f"{taken:.3g} s", "60 s", taken < 60)
    grid = popnet.Network.from_networkx(nx.grid_2d_graph(100, 100))
    for terminals in ([(0, 0), (99, 99)], [(20, 20), (80, 80)]):
        for failure in (0.1, 0.01):
            taken = estimate_seconds(grid, failure, 3, "montecarlo", terminals)
            job = f"montecarlo, 100 x 100 grid, p = {failure:g}, terminals {terminals}"
            yield Row(job, f"{taken:.3g} s")
