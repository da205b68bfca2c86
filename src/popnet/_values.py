"""Per-edge and per-node arguments, checked once and turned into arrays."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from popnet._errors import InputError, suggestion
from popnet._network import Columns, Network
from popnet._types import Floats, PerEdge, PerNode


class Chances(NamedTuple):
    """The chances of being down and up. Both are carried, so that each keeps its digits."""

    down: Floats
    up: Floats


class _Given(NamedTuple):
    """Raw values, and a way to say where each one came from."""

    values: Sequence[Any]
    argument: str
    place: Callable[[int], str]

    def refuse(self, position: int, wanted: str) -> InputError:
        value = self.values[position]
        value = value.item() if isinstance(value, np.generic) else value
        shown = "missing" if value is None or value == "" else repr(value)
        return InputError(f"{self.argument}{self.place(position)} is {shown}. Give {wanted}.")


def edge_chances(
    network: Network, failure: PerEdge | None, availability: PerEdge | None
) -> Chances:
    """Resolve the `failure` and `availability` arguments."""
    if failure is not None and availability is not None:
        raise InputError("Both failure and availability were given. Give only one.")
    if failure is None and availability is None:
        present = [name for name in ("failure", "availability") if name in network.edge_attributes]
        if len(present) == 1:
            failure, availability = (
                ("failure", None) if "failure" in present else (None, present[0])
            )
        elif present:
            raise InputError(
                "The edges have both a failure and an availability. "
                "Name the one to use, as in failure='failure'."
            )
        elif network.n_edges == 0:
            failure = 0.0
        else:
            raise InputError(
                "The edges have no failure probability. Give failure (the chance of being down) "
                "or availability (of being up), as a number or the name of a column."
            )
    if failure is not None:
        down, up = _probabilities(_per_edge(network, failure, "failure"))
    else:
        up, down = _probabilities(_per_edge(network, availability, "availability"))
    return Chances(_spread(down, network.n_edges), _spread(up, network.n_edges))


def node_chances(network: Network, node_failure: PerNode | None) -> Chances:
    """Resolve the `node_failure` argument."""
    argument = "node_failure"
    values: Sequence[Any]
    if isinstance(node_failure, str):
        values = _column(network.node_attributes, node_failure, "node")
    elif isinstance(node_failure, Mapping):
        values = [0.0] * network.n_nodes
        positions = network._locate(node_failure, argument)
        for position, value in zip(positions, node_failure.values(), strict=True):
            values[position] = value
    elif isinstance(node_failure, Iterable):
        raise InputError(f"{argument} must be a number, a mapping from node or an attribute name.")
    else:
        values = [0.0 if node_failure is None else node_failure]

    def place(node: int) -> str:
        return f" of node {network.nodes[node]!r}" if len(values) == network.n_nodes else ""

    down, up = _probabilities(_Given(values, argument, place))
    return Chances(_spread(down, network.n_nodes), _spread(up, network.n_nodes))


def edge_amounts(network: Network, value: PerEdge, argument: str) -> Floats:
    """Resolve a per-edge argument that must be finite and not negative, such as a weight."""
    numbers = _numbers(_per_edge(network, value, argument), np.inf, "a finite number, 0 or more")
    return _spread(numbers, network.n_edges)


def _spread(values: Floats, size: int) -> Floats:
    return np.broadcast_to(values, size).copy()


def _column(attributes: Columns, name: str, kind: str) -> Sequence[Any]:
    if name not in attributes:
        listed = ", ".join(map(repr, attributes)) or "none"
        raise InputError(
            f"There is no {kind} attribute or column {name!r}.{suggestion(name, attributes)} "
            f"The {kind}s have: {listed}."
        )
    return attributes[name]


def _per_edge(network: Network, value: Any, argument: str) -> _Given:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, str):
        values = _column(network.edge_attributes, value, "edge")
        argument = argument if value == argument else f"{argument} ({value!r})"
    elif isinstance(value, Mapping | set | frozenset):
        raise InputError(
            f"{argument} is a {type(value).__name__}, which has no edge order. "
            "Give one number, a sequence in edge order, or the name of an edge attribute."
        )
    elif isinstance(value, Iterable):
        values = value if isinstance(value, np.ndarray) else list(value)  # type: ignore[assignment]
        if len(values) != network.n_edges:
            raise InputError(
                f"{argument} has {len(values)} values for {network.n_edges} edges. "
                "Give one for each edge, in edge order."
            )
    else:
        return _Given([value], argument, lambda _: "")
    return _Given(values, argument, lambda edge: f" of {network._describe_edge(edge)}")


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _numbers(given: _Given, most: float, wanted: str) -> Floats:
    try:
        numbers = np.asarray(given.values, np.float64).reshape(len(given.values))
    except (TypeError, ValueError, OverflowError):
        numbers = np.array([_number(value) for value in given.values])
    bad = np.flatnonzero(~(np.isfinite(numbers) & (numbers >= 0) & (numbers <= most)))
    if bad.size:
        raise given.refuse(int(bad[0]), wanted)
    return numbers


def _probabilities(given: _Given) -> tuple[Floats, Floats]:
    """Return the probabilities and their complements."""
    wanted = "a probability from 0 to 1"
    chance = _numbers(given, 1.0, wanted)
    complement = 1.0 - chance
    # Near 1, binary subtraction loses the digits that were typed, so subtract in decimal.
    known: dict[Any, float] = {}
    for position in np.flatnonzero(chance > 0.999).tolist():
        value = given.values[position]
        if value not in known:
            typed = value if isinstance(value, Decimal | Fraction | str) else repr(float(value))
            known[value] = float(1 - (typed if isinstance(typed, Fraction) else Decimal(typed)))
            if known[value] < 0:
                raise given.refuse(position, wanted)
        complement[position] = known[value]
    return chance, complement
