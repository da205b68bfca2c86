"""How often a network fails, and for how long, from its edges' criticality and repair times."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from popnet._errors import InputError
from popnet._network import Network, as_network
from popnet._results import Guarantee, Importance, Interval, Result
from popnet._types import Floats, NetworkLike, PerEdge
from popnet._values import Chances, edge_amounts, edge_chances

HOURS_A_YEAR = 8760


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
        One point when exact; otherwise a cautious normal approximation.
    guarantee : {"exact", "asymptotic"}
    converged : bool
        Whether the importance that these come from reached the accuracy asked for.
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
    from popnet._analysis.importance import importance

    if options.get("node_failure") is not None:
        raise InputError(
            "Outages are counted from the edges' repair times, which would leave out those that "
            "nodes cause. Leave out node_failure."
        )
    network = as_network(network)
    failure, availability = (
        list(each) if isinstance(each, Iterator) else each for each in (failure, availability)
    )
    chances = edge_chances(network, failure, availability)
    rates = repair_rates(network, chances, edge_amounts(network, mttr, "mttr"))
    found = importance(network, failure=failure, availability=availability, **options)
    return outages_from(found, rates)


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


def outages_from(importance: Importance, rates: Floats) -> Outages:
    """Count outages by their ends: one ends whenever a critical edge is repaired."""
    answer = importance.reliability
    ending = float(importance.criticality @ rates)
    # Adding the standard errors, not their squares, bounds the sum's under any correlation.
    error = float(importance.criticality_error @ rates)
    margin = NormalDist().inv_cdf((1 + answer.confidence) / 2) * error
    slowest, fastest = max(0.0, ending - margin), min(ending + margin, float(rates.sum()))
    if math.isnan(margin + ending):
        slowest, fastest = 0.0, float(rates.sum())
    least, most = answer.unreliability_interval

    def hours(rate: float) -> float:
        return math.nan if most == 0 else math.inf if rate == 0 else 1 / rate

    return Outages(
        per_year=HOURS_A_YEAR * answer.unreliability * ending,
        mean_hours=hours(ending),
        per_year_interval=(HOURS_A_YEAR * least * slowest, HOURS_A_YEAR * most * fastest),
        mean_hours_interval=(hours(fastest), hours(slowest)),
        guarantee=importance.guarantee,
        converged=importance.converged,
        seed=answer.seed,
    )
