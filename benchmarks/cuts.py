"""Weakest cuts, in passes of plain Monte Carlo on the same network."""

from collections.abc import Iterator

import networkx as nx
import numpy as np

import popnet
from benchmarks.measure import Row, pass_seconds, seconds


def _networks():
    yield "100 x 100 grid", nx.grid_2d_graph(100, 100)
    for n in (20_000, 200_000):
        yield f"ring of {n:,}", nx.cycle_graph(n)
        yield f"random tree of {n:,}", nx.random_labeled_tree(n, seed=1)
        yield f"wheel of {n:,}", nx.wheel_graph(n)


def run() -> Iterator[Row]:
    for name, graph in _networks():
        network = popnet.Network.from_networkx(graph)
        spread = 10 ** np.random.default_rng(1).uniform(-6, -1, network.n_edges)
        one_pass = pass_seconds(network, 0.01)
        for label, failure in (("p = 0.01", 0.01), ("p from 1e-6 to 0.1", spread)):

            def job(_, network=network, failure=failure):
                assert popnet.weakest_cuts(network, failure=failure).converged

            taken = seconds(job, repeats=3)
            measured = f"{taken / one_pass:,.0f} passes ({taken:.3f} s)"
            yield Row(f"10 weakest cuts, proved, {name}, {label}", measured)
