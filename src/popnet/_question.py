"""A reliability question, checked and put in the one form that every method answers."""

from dataclasses import dataclass

import numpy as np

from popnet._errors import InputError
from popnet._network import Network
from popnet._types import Bools, Floats, Ints, Nodes, PerEdge, PerNode
from popnet._values import Chances, edge_chances, node_chances


@dataclass(frozen=True, eq=False)
class Problem:
    """Does every terminal have a path to `root`, along working edges and nodes?

    The root is a terminal, and terminals never fail. On an undirected problem any terminal would
    do as the root. "Loss" always means -ln R, so the losses of independent parts add. Arrays are
    contiguous and writable, so that each kernel compiles once.
    """

    tails: Ints
    heads: Ints
    down: Floats
    up: Floats
    terminal: Bools
    node_down: Floats
    node_up: Floats
    root: int
    directed: bool

    @property
    def n_nodes(self) -> int:
        return len(self.terminal)

    @property
    def n_edges(self) -> int:
        return len(self.tails)

    @property
    def spanning(self) -> bool:
        """Whether every node is a terminal."""
        return bool(self.terminal.all())


@dataclass(frozen=True, eq=False)
class Question:
    """A user's question: its loss is `node_loss` plus that of `problem`.

    The problem's first edges are the network's, in order; any after them are certain edges from
    roots that can fail. `node_of` maps the network's nodes to the problem's.
    """

    network: Network
    problem: Problem
    node_loss: float
    node_of: Ints


def minus_log(chance: Floats, complement: Floats) -> Floats:
    """Return -ln(chance), to full relative precision at both ends."""
    with np.errstate(divide="ignore"):
        return np.where(complement < 0.5, -np.log1p(-complement), -np.log(chance))


def ask(
    network: Network,
    failure: PerEdge | None = None,
    availability: PerEdge | None = None,
    terminals: Nodes | None = None,
    roots: Nodes | None = None,
    node_failure: PerNode | None = None,
) -> Question:
    """Check the arguments that define a question, and put it in standard form."""
    if network.directed and roots is None:
        raise InputError(
            "The network is directed, so it needs roots: the nodes that the others must reach "
            "(--root). If its links work both ways, read it as undirected (--undirected, or "
            "directed=False)."
        )
    edges = edge_chances(network, failure, availability)
    nodes = node_chances(network, node_failure)
    terminal = np.ones(network.n_nodes, np.bool_)
    if terminals is not None:
        terminal[:] = False
        terminal[locate_some(network, terminals, "terminals")] = True
    if roots is None:
        sources = np.array([np.argmax(terminal)], np.int32)
    else:
        sources = locate_some(network, roots, "roots")
        if terminals is None:
            terminal[sources] = False
    return _standard_form(network, edges, nodes, terminal, sources)


def locate_some(network: Network, nodes: Nodes, argument: str) -> Ints:
    """Return the positions of a collection that must hold at least one node."""
    positions = network._locate(nodes, argument)
    if positions.size == 0:
        raise InputError(f"{argument} is empty. Name at least one node, or leave it out.")
    return positions


def _standard_form(
    network: Network, edges: Chances, nodes: Chances, terminal: Bools, roots: Ints
) -> Question:
    if len(roots) == 1 and terminal.any():
        terminal[roots] = True  # nothing is supplied unless the only root is up
    fragile = terminal & (nodes.down > 0)
    node_loss = float(minus_log(nodes.up[fragile], nodes.down[fragile]).sum())
    node_down = np.where(terminal, 0.0, nodes.down)
    node_up = np.where(terminal, 1.0, nodes.up)

    # Node 0 stands for all the roots that cannot fail. The others reach it by a certain edge.
    failing_roots = roots[node_down[roots] > 0]
    kept = np.ones(network.n_nodes, np.bool_)
    kept[roots[node_down[roots] == 0]] = False
    node_of = (np.cumsum(kept) * kept).astype(np.int32)
    extra = len(failing_roots)
    problem = Problem(
        tails=node_of[np.concatenate([network._ends[:, 0], failing_roots])],
        heads=np.concatenate([node_of[network._ends[:, 1]], np.zeros(extra, np.int32)]),
        down=np.concatenate([edges.down, np.zeros(extra)]),
        up=np.concatenate([edges.up, np.ones(extra)]),
        terminal=np.concatenate([[True], terminal[kept]]),
        node_down=np.concatenate([[0.0], node_down[kept]]),
        node_up=np.concatenate([[1.0], node_up[kept]]),
        root=0,
        directed=network.directed,
    )
    return Question(network, problem, node_loss, node_of)
