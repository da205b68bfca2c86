"""What the follow-up answers cost, in calls of `reliability` on the same question."""

from functools import partial

import networkx as nx

import popnet
from benchmarks.measure import Row, seconds

CORNERS = [(0, 0), (99, 99)]
JOBS = [
    ("9 x 9 grid, exact", (9, 9), {"failure": 0.01, "method": "exact"}),
    ("100 x 100 grid, p = 0.01", (100, 100), {"failure": 0.01}),
    ("100 x 100 grid, p = 0.1", (100, 100), {"failure": 0.1}),
    ("100 x 100 grid, p = 0.01, two corners", (100, 100), {"failure": 0.01, "terminals": CORNERS}),
]


def timed(function, **arguments):
    call = partial(function, workers=1, **arguments)
    return seconds(lambda seed: call(seed=seed), 3)


def run():
    for name, shape, question in JOBS:
        question = {"network": popnet.Network.from_networkx(nx.grid_2d_graph(*shape)), **question}
        once = timed(popnet.reliability, **question)
        yield Row(f"Reliability, {name}", f"{once:.3g} s")
        calls = timed(popnet.importance, **question) / once
        yield Row(f"Importance, {name}", f"{calls:.1f} calls", "5 calls", calls <= 5)
    grid = popnet.Network.from_networkx(nx.grid_2d_graph(100, 100))
    failures = [10.0**-power for power in range(2, 10)]
    curve = timed(popnet.reliability_curve, network=grid, failures=failures)
    apart = sum(timed(popnet.reliability, network=grid, failure=each) for each in failures)
    yield Row("Curve of 8 points, 100 x 100 grid", f"{curve / apart:.2f} of 8 separate calls")
