"""How much each edge matters, for all edges at once."""

import warnings

from popnet._analysis.reliability import warn_if_short, within
from popnet._errors import ConvergenceWarning
from popnet._methods.exact import DEFAULT_MEMORY
from popnet._methods.sensitivity import Sensitivity
from popnet._methods.solver import Settings
from popnet._network import as_network
from popnet._question import ask
from popnet._results import Importance
from popnet._runtime.accuracy import Accuracy
from popnet._runtime.run import Run
from popnet._types import ExecutorLike, NetworkLike, Nodes, PerEdge, PerNode, Seed


def importance(
    network: NetworkLike,
    *,
    failure: PerEdge | None = None,
    availability: PerEdge | None = None,
    terminals: Nodes | None = None,
    roots: Nodes | None = None,
    node_failure: PerNode | None = None,
    method: str = "auto",
    rel_error: float = 0.01,
    confidence: float = 0.95,
    time_limit: float | None = 60.0,
    memory_limit: float = DEFAULT_MEMORY,
    seed: Seed = None,
    workers: int | None = None,
    executor: ExecutorLike = None,
    progress: bool | None = None,
) -> Importance:
    """Return the Birnbaum and criticality importance of every edge.

    The arguments are those of `reliability`, less `method="annealing"`. An estimate runs until
    every criticality is within `rel_error` of the truth, absolutely, with probability
    `confidence` by a normal approximation. It gives a Birnbaum value only where the standard
    error is at most a tenth of it.

    Examples
    --------
    >>> import popnet
    >>> spur = [("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")]
    >>> popnet.importance(spur, failure=0.1).birnbaum.round(3).tolist()
    [0.162, 0.162, 0.162, 0.972]
    """
    run = Run(seed, workers, executor, progress, time_limit)
    settings = Settings(method, Accuracy(rel_error, confidence), memory_limit)
    question = ask(as_network(network), failure, availability, terminals, roots, node_failure)
    sensitivity = Sensitivity(question, settings, run)
    result = run.supervise(sensitivity.solve, sensitivity.so_far)
    warn_if_short([result.reliability], time_limit)
    if result.reliability.converged and not result.converged:
        warnings.warn(
            f"Not every criticality was found to {rel_error:g}{within(time_limit)}. "
            "See the standard errors, or allow more time.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return result
