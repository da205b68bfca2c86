"""How often a network fails, and for how long, from its edges' criticality and repair times."""

import inspect
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from popnet._analysis.importance import importance
from popnet._errors import ConvergenceWarning, InputError
from popnet._failure import edge_hours
from popnet._methods.sensitivity import Sensitivity
from popnet._methods.solver import Settings
from popnet._network import Network, as_network
from popnet._question import Question, ask
from popnet._results import Guarantee, Importance, Interval, Result
from popnet._runtime.accuracy import Accuracy
from popnet._runtime.run import Interrupted, Run
from popnet._types import Floats, NetworkLike, PerEdge
from popnet._units import HOURS_A_YEAR
from popnet._values import Chances, edge_chances

_REPLICATES = 10


@dataclass(frozen=True)
class Outages(Result):
    """The network's outages in the long run.

    Attributes
    ----------
    per_year : float
        The expected number of times in 8760 hours that the network goes from working to failed.
    mean_hours : float
        The mean length of an outage. NaN if it never fails, and infinite if it never works.
    per_year_interval, mean_hours_interval : (float, float)
        One point when exact; otherwise by a normal approximation, and not held to `rel_error`.
    guarantee : {"exact", "asymptotic"}
    converged : bool
        Whether the work was done within the time limit.
    seed : int
        Passing it back repeats the run.
    """

    per_year: float
    mean_hours: float
    per_year_interval: Interval
    mean_hours_interval: Interval
    guarantee: Guarantee
    converged: bool
    seed: int


def outages(
    network: NetworkLike,
    *,
    mttr: PerEdge,
    failure: PerEdge | None = None,
    availability: PerEdge | None = None,
    **options: Any,
) -> Outages:
    """Return the expected outages a year and their mean length.

    Each edge is taken to fail and be repaired over and over, independently of the others.

    Parameters
    ----------
    network : Network, NetworkX graph, node pairs or path
    mttr : number, sequence in edge order, or attribute name
        Each edge's mean time to repair, in hours.
    failure, availability
        As for `reliability`. An edge's failure is mttr / (mtbf + mttr).
    **options
        The other arguments of `importance`, except `node_failure`.

    Returns
    -------
    Outages

    Examples
    --------
    Two links in parallel are each down for 1% of the time, 10 hours at a time.

    >>> import popnet
    >>> pair = popnet.outages([("a", "b"), ("a", "b")], failure=0.01, mttr=10)
    >>> round(pair.per_year, 4), round(pair.mean_hours, 4)
    (0.1752, 5.0)
    """
    if options.get("node_failure") is not None:
        raise InputError(
            "Outages are counted from the edges' repair times, which would leave out those that "
            "nodes cause. Leave out node_failure."
        )
    network = as_network(network)
    failure, availability = _reusable(failure), _reusable(availability)
    chances = edge_chances(network, failure, availability)
    rates = repair_rates(network, chances, edge_hours(network, mttr, "mttr"))
    arguments = {"failure": failure, "availability": availability, **options}
    try:
        found = importance_and_outages(network, rates, **arguments)[1]
    except Interrupted as interrupt:
        raise Interrupted(interrupt.result[1]) from None
    assert found is not None
    return found


def repair_rates(network: Network, chances: Chances, hours: Floats) -> Floats:
    """Return each edge's repairs an hour while it is down; 0 if it never changes state."""
    changes = (chances.down > 0) & (chances.up > 0)
    instant = np.flatnonzero(changes & (hours == 0))
    if instant.size:
        raise InputError(
            f"mttr of {network._describe_edge(int(instant[0]))} is 0, yet the edge is sometimes "
            "down. Give a repair time above 0."
        )
    return np.where(changes, 1 / np.where(changes, hours, 1.0), 0.0)


def importance_and_outages(
    network: Network, rates: Floats | None, **arguments: Any
) -> tuple[Importance, Outages | None]:
    """Call `importance`, then count outages within the same time limit if `rates` are known."""
    call = inspect.signature(importance).bind(
        network, **{name: _reusable(value) for name, value in arguments.items()}
    )
    call.apply_defaults()
    given = call.kwargs
    run = Run(*(given[name] for name in ("seed", "workers", "executor", "progress", "time_limit")))
    given["seed"] = run.seed

    def both(found: Importance, converged: bool) -> tuple[Importance, Outages | None]:
        return found, None if rates is None else _outages(found, _summed(found, rates), converged)

    try:
        found = importance(network, **given)
    except Interrupted as interrupt:
        raise Interrupted(both(interrupt.result, False)) from None
    if rates is None or not found.converged:
        return both(found, found.converged)
    summed = _summed(found, rates)
    if summed.high - summed.value <= given["rel_error"] * summed.value:
        return both(found, True)

    names = ("failure", "availability", "terminals", "roots")
    question = ask(network, *(given[name] for name in names))
    coarse = Accuracy(min(0.1, 3 * given["rel_error"]), given["confidence"])
    settings = Settings(given["method"], coarse, given["memory_limit"])

    def work() -> tuple[Importance, Outages | None]:
        return found, _outages(found, _replicated(found, rates, question, settings, run), True)

    result = run.supervise(work, lambda: both(found, False))
    if result[1] is not None and not result[1].converged:
        message = "The time limit passed while outages were being counted. Allow more time."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return result


def _reusable(value: Any) -> Any:
    return list(value) if isinstance(value, Iterator) else value


class _Rate(NamedTuple):
    """How often an hour an outage ends, given that one is under way: sum(criticality / mttr)."""

    value: float
    low: float
    high: float


def _summed(found: Importance, rates: Floats) -> _Rate:
    """Add the standard errors, not their squares, which bounds the sum's under any correlation."""
    value, error = float(found.criticality @ rates), float(found.criticality_error @ rates)
    if math.isnan(value + error):
        return _Rate(math.nan, 0.0, float(rates.sum()))
    margin = NormalDist().inv_cdf((1 + found.reliability.confidence) / 2) * error
    return _Rate(value, max(0.0, value - margin), value + margin)


def _replicated(
    found: Importance, rates: Floats, question: Question, settings: Settings, run: Run
) -> _Rate:
    """Take the sum's error from independent runs: over thousands of edges the bound is useless."""
    from scipy.special import stdtrit

    weights = question.problem.down * rates
    values = []
    for _ in range(_REPLICATES):
        replicate = Sensitivity(question, settings, run)
        replicate.solve()
        # Criticalities are clipped at 0, which would bias a long sum.
        birnbaum, loss = replicate.slopes.birnbaum, replicate.slopes.loss
        values.append(birnbaum[weights > 0] @ weights[weights > 0] / -math.expm1(-loss))
    # The largest single error allows for a quickly mended edge that no run saw fail.
    unseen = (found.criticality_error * rates).max()
    error = math.hypot(np.std(values, ddof=1) / math.sqrt(_REPLICATES), unseen)
    margin = float(stdtrit(_REPLICATES - 1, (1 + settings.accuracy.confidence) / 2)) * error
    value = max(0.0, float(np.mean(values)))
    return _Rate(value, max(0.0, value - margin), value + margin)


def _outages(found: Importance, ending: _Rate, converged: bool) -> Outages:
    answer = found.reliability
    least, most = answer.unreliability_interval

    def hours(rate: float) -> float:
        return math.nan if most == 0 else math.inf if rate == 0 else 1 / rate

    return Outages(
        per_year=HOURS_A_YEAR * answer.unreliability * ending.value,
        mean_hours=hours(ending.value),
        per_year_interval=(HOURS_A_YEAR * least * ending.low, HOURS_A_YEAR * most * ending.high),
        mean_hours_interval=(hours(ending.high), hours(ending.low)),
        guarantee=found.guarantee,
        converged=converged,
        seed=answer.seed,
    )
