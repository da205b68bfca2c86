import itertools
import math
import random

import networkx as nx
import pytest

import popnet
from tests import oracles
from tests.support import network_of

pytestmark = pytest.mark.kernels


def outages_a_year(case, mttr):
    """Add up the flow from working to failed states of the edges' Markov chain."""
    edges, flow = range(len(case.edges)), 0.0
    for state in itertools.product((False, True), repeat=len(edges)):
        up = {e for e in edges if state[e]}
        chance = math.prod(1 - case.failure[e] if e in up else case.failure[e] for e in edges)
        if chance and case.works(up):
            for e in (e for e in up if not case.works(up - {e})):
                flow += chance * case.failure[e] / (1 - case.failure[e]) / mttr[e]
    return 8760 * flow


@pytest.mark.parametrize("question", [{}, {"terminals": True}, {"roots": True}])
def test_agrees_with_the_markov_chain(question):
    rng = random.Random(str(question))
    for _ in range(30):
        case = oracles.random_case(rng, [0, 1e-9, 0.01, 0.1, 0.4, 1], **question)
        mttr = [rng.choice([1, 8, 48]) for _ in case.edges]
        found = popnet.outages(network_of(case), mttr=mttr, **case.arguments())
        truth, down = outages_a_year(case, mttr), float(1 - oracles.reliability(case))
        assert found.per_year == pytest.approx(truth, rel=1e-7, abs=0), case
        if truth:
            assert found.mean_hours == pytest.approx(8760 * down / truth, rel=1e-7)
        else:
            assert found.mean_hours == math.inf if down else math.isnan(found.mean_hours)


@pytest.mark.parametrize("method", ["popping", "montecarlo"])
def test_estimated_intervals_cover(method):
    graph = nx.grid_2d_graph(5, 5)
    mttr = [1 + e % 7 for e in range(40)]
    truth = popnet.outages(graph, failure=0.05, mttr=mttr, method="exact")
    covered = 0
    for seed in range(40):
        found = popnet.outages(
            graph, failure=0.05, mttr=mttr, method=method, rel_error=0.03, seed=seed, workers=1
        )
        (least, most), (shortest, longest) = found.per_year_interval, found.mean_hours_interval
        assert found.guarantee == "asymptotic"
        assert most < 1.3 * least
        covered += least <= truth.per_year <= most and shortest <= truth.mean_hours <= longest
    assert covered >= 34  # at a true 95%, fewer happens 3 times in 1,000


def test_a_large_network_gets_a_useful_interval():
    graph, p = nx.grid_2d_graph(60, 60), 0.02
    found = popnet.outages(graph, failure=p, mttr=5, seed=1)
    # With equal edges, the outages an hour are p / mttr times dU/dp.
    below, above = popnet.reliability_curve(graph, [0.95 * p, 1.05 * p], rel_error=2e-4, seed=2)
    truth = 8760 / 5 * (above.unreliability - below.unreliability) / 0.1
    least, most = found.per_year_interval
    assert 0.95 * truth < least < truth < most < 1.05 * truth


def test_outages_too_rare_for_floating_point_are_not_called_none():
    with pytest.warns(popnet.ConvergenceWarning):
        found = popnet.outages([(0, 1)] * 2, failure=1e-200, mttr=1)
    assert not found.converged
    assert found.per_year_interval[1] > 0


@pytest.mark.parametrize(
    ("bad", "message"),
    [({"mttr": 0}, "repair time above 0"), ({"mttr": 1, "node_failure": 0.1}, "node_failure")],
)
def test_refuses_what_would_give_a_wrong_number(bad, message):
    with pytest.raises(popnet.InputError, match=message):
        popnet.outages([(0, 1)], failure=0.1, **bad)
