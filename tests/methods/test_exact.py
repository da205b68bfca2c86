import math
import random

import numpy as np
import pytest

from popnet._methods.exact import DEFAULT_MEMORY, plan, solve
from popnet._methods.reductions import reduce
from popnet._question import ask
from popnet._runtime.run import Run
from tests import oracles
from tests.support import network_of

pytestmark = pytest.mark.kernels


def planned(block, work_limit=math.inf, memory_limit=DEFAULT_MEMORY):
    return plan(block, Run(), work_limit=work_limit, memory_limit=memory_limit)


def answer(network, slopes=False, **arguments):
    """Return the loss, and its slope in each of the network's edges if asked."""
    question = ask(network, **arguments)
    reduction = reduce(question.problem, Run(), keep_certain=slopes)
    solved = [
        solve(planned(block), block, Run(), memory_limit=DEFAULT_MEMORY, slopes=slopes)
        for block in reduction.blocks
    ]
    loss = question.node_loss + reduction.loss + math.fsum(loss for loss, _ in solved)
    if not slopes:
        return loss
    owner, gain, offset = reduction.pull_back()
    inner = np.concatenate([*(each for _, each in solved), [0.0]])
    return loss, (offset + gain * inner[owner])[: network.n_edges]


def loss_of(reliability):
    """-ln R to full precision, from a Fraction."""
    if reliability > 0.5:
        return -math.log1p(-float(1 - reliability))
    if reliability == 0:
        return math.inf
    return math.log(reliability.denominator) - math.log(reliability.numerator)


def close(expected, rel=1e-11):
    return pytest.approx(expected, rel=rel, abs=0)


def knotted_case(rng, chances, n_edges, **options):
    """A random case that the reductions seldom finish: it holds a clique of four."""
    case = oracles.random_case(rng, chances, nodes=(4, 6), edges=(1, n_edges - 6), **options)
    core = rng.sample(range(case.n), 4)
    case.edges = case.edges[: n_edges - 6] + [(a, b) for a in core for b in core if a < b]
    case.failure = [rng.choice(chances) for _ in case.edges]
    case.node_failure = dict(list(case.node_failure.items())[: rng.randint(1, 3)])
    return case


CHANCES = [[0.1, 0.5, 0.7], [0, 0.2, 0.3, 0.6, 0.6, 1], [1e-9, 1e-9, 1e-30, 0.1]]
FORMS = [
    pytest.param({name: True for name in names.split()}, id=names or "all")
    for names in (
        "", "terminals", "roots", "terminals roots", "node_failure", "terminals node_failure",
        "roots node_failure", "terminals roots node_failure",
    )
]  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_loss_agrees_with_enumeration(form):
    rng = random.Random(str(form))
    for chances in CHANCES * 8:
        case = knotted_case(rng, chances, 9, **form)
        expected = loss_of(oracles.reliability(case))
        assert answer(network_of(case), **case.arguments()) == close(expected), case


@pytest.mark.parametrize("form", FORMS)
def test_slopes_agree_with_enumeration(form):
    rng = random.Random(str(form))
    for chances in CHANCES * 2:
        case = knotted_case(rng, chances, 8, **form)
        if truth := oracles.reliability(case):
            loss, slopes = answer(network_of(case), slopes=True, **case.arguments())
            assert loss == close(loss_of(truth)), case
            assert slopes == close([float(b / truth) for b in oracles.birnbaum(case)]), case
