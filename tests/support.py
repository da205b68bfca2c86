"""What the tests share that does use the package."""

from pathlib import Path

import pytest

import popnet

REAL_NETWORKS = Path(__file__).parents[2] / "shared" / "networks"


def real_network(name):
    """Return the path of a third-party network file, or skip where those are absent."""
    if not (REAL_NETWORKS / name).exists():
        pytest.skip(f"{name} is not here")
    return REAL_NETWORKS / name


def network_of(case):
    return popnet.Network.from_edges(case.edges, directed=case.directed, nodes=range(case.n))
