import itertools
import math
import operator
import pickle
import random
from collections import Counter

import networkx as nx
import pytest

import popnet
from popnet import prs
from tests import laws

pytestmark = pytest.mark.kernels

BIT = prs.Variable([0, 1])


def chain(occurs, length=4, variable=BIT, **options):
    events = [prs.Event(f"at {i}", (i, i + 1), occurs) for i in range(length - 1)]
    return prs.Instance(dict.fromkeys(range(length), variable), events, **options)


def drawn(instance, size=2000, **options):
    outcomes = (prs.sample(instance, seed=seed, **options) for seed in range(size))
    return Counter(tuple(outcome.assignment.values()) for outcome in outcomes)


PAPERS = {
    "cluster": lambda: prs.cluster_popping(laws.lollipop(2, 3), roots=[0], failure=0.5),
    "cycle": lambda: prs.cycle_popping(nx.grid_2d_graph(3, 3), roots=[(0, 0)], weight=range(1, 13)),
    "sink": lambda: prs.sink_popping(nx.petersen_graph()),
}


def test_a_users_instance_has_the_conditional_law():
    law = {(0,) * (4 - ones) + (1,) * ones: 2**ones for ones in range(5)}
    instance = chain(operator.gt, variable=prs.Variable([0, 1], [1, 2]))
    assert laws.fit(drawn(instance), law) > laws.SIGNIFICANCE


def test_an_instance_that_is_not_extremal_is_biased_and_never_called_exact():
    instance = chain(min, 3)
    with pytest.raises(prs.NotExtremalError, match="'at 0' and 'at 1'") as caught:
        prs.sample(instance, seed=1)
    assert pickle.loads(pickle.dumps(caught.value)).witness == {0: 1, 1: 1, 2: 1}
    for refuser in (prs.expectations, prs.estimate_no_bad_event):
        with pytest.raises(prs.NotExtremalError):
            refuser(instance)
    assert not prs.sample(instance, seed=1, require_exact=False).exact
    law = {bits: 1 for bits in itertools.product([0, 1], repeat=3) if bits[1] * sum(bits) < 2}
    assert laws.fit(drawn(instance, 3000, require_exact=False), law) < laws.SIGNIFICANCE


def test_a_false_assumption_is_caught_when_it_shows():
    instance = chain(min, 3, assume_extremal=True)
    table = prs.ResamplingTable(instance, rows={0: [1], 1: [1], 2: [1]})
    with pytest.raises(prs.NotExtremalError):
        prs.sample(instance, table=table)


def test_the_check_agrees_with_trying_every_assignment():
    verdicts = set()
    for seed in range(200):
        rng = random.Random(seed)
        events = []
        for name in range(3):
            bad = set(rng.sample(list(itertools.product([0, 1], repeat=2)), rng.randint(0, 2)))
            events.append(prs.Event(name, rng.sample(range(4), 2), lambda *v, bad=bad: v in bad))
        extremal = not any(
            set(a.variables) & set(b.variables)
            and all(e.occurs(*(bits[v] for v in e.variables)) for e in (a, b))
            for a, b in itertools.combinations(events, 2)
            for bits in itertools.product([0, 1], repeat=4)
        )
        listed = prs.Instance(dict.fromkeys(range(4), BIT), events)
        for instance in (listed, prs.Instance(listed.variables, listed.occurring)):
            if extremal:
                prs.check_extremal(instance)
            else:
                with pytest.raises(prs.NotExtremalError):
                    prs.check_extremal(instance)
        verdicts.add(extremal)
    assert verdicts == {True, False}


def test_small_events_are_checked_in_a_large_instance():
    large = chain(operator.gt, 500)
    prs.check_extremal(large)
    with pytest.raises(popnet.LimitError, match="assume_extremal"):
        prs.sample(prs.Instance(large.variables, large.occurring))
    with pytest.raises(popnet.LimitError, match="too many"):
        prs.expectations(large)


def test_a_found_event_must_name_all_its_variables():
    instance = prs.Instance({0: BIT, 1: BIT}, lambda a: [prs.Event("e", [0])] * (a[0] & a[1]))
    with pytest.raises(popnet.InputError, match="depends on more"):
        prs.sample(instance)


@pytest.mark.parametrize("name", PAPERS)
def test_with_one_table_the_order_of_popping_does_not_matter(name):
    instance = PAPERS[name]()
    rng = random.Random(0)
    slower = 0
    for seed in range(30):
        table = prs.ResamplingTable(instance, seed)
        together = prs.sample(instance, table=table)
        for choose in (lambda events: events[:1], lambda events: [rng.choice(events)]):
            singly = prs.sample(instance, table=prs.ResamplingTable(instance, seed), choose=choose)
            assert singly.assignment == together.assignment
            assert (singly.per_variable, singly.per_event) == (
                together.per_variable,
                together.per_event,
            )
            slower += singly.rounds > together.rounds
        assert together.assignment == {v: table[v, d] for v, d in together.per_variable.items()}
    assert slower


@pytest.mark.parametrize(
    ("make", "mean"),
    [
        (PAPERS["cluster"], 18),
        (lambda: prs.cluster_popping(nx.complete_graph(4), roots=[0], failure=0.5), 45 / 19),
        (lambda: prs.cycle_popping(laws.lollipop(1, 4), roots=[0]), 4 * 1 + 9 * 1.5 - 4),
        (lambda: prs.sink_popping(nx.complete_graph(5)), 20 / 11),
        (PAPERS["sink"], 5940 / 661),
    ],
)
def test_the_exact_formula(make, mean):
    # For cycles: the sum of degree times resistance to the root, less the first draw.
    instance = make()
    prs.check_extremal(instance)
    assert prs.expectations(instance).resampled == pytest.approx(mean)


@pytest.mark.parametrize(
    ("make", "probability"),
    [
        (lambda: chain(operator.gt, 6), 7 / 64),
        (lambda: prs.cluster_popping(nx.cycle_graph(4), roots=[0], failure=0.5), 5 / 16),
        (lambda: prs.cycle_popping(nx.complete_graph(5), roots=[0]), 125 / 4**4),
        (lambda: prs.sink_popping(nx.complete_graph(5)), 704 / 1024),
    ],
)
def test_counting_pops_finds_the_probability_of_no_bad_event(make, probability):
    estimate = prs.estimate_no_bad_event(make(), 1500, confidence=0.999, seed=1)
    low, high = estimate.probability_interval
    assert low < probability < high < 1.35 * low
    assert estimate.log_probability == pytest.approx(math.log(estimate.probability))


def test_an_impossible_instance_ends():
    instance = prs.Instance({"x": BIT}, [prs.Event("always", ["x"], lambda x: True)])
    with pytest.raises(popnet.LimitError, match="'always' still occurs"):
        prs.sample(instance, max_rounds=100)
    with pytest.raises(popnet.InputError, match="Every assignment"):
        prs.expectations(instance)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: prs.Variable([]), "at least one value"),
        (lambda: prs.Variable([0, 1], [1, math.nan]), "finite weight"),
        (lambda: prs.Variable([[0]]), "not hashable"),
        (lambda: prs.Event("e", "xy"), "collection"),
        (lambda: prs.Instance({"x": [0, 1]}, []), "Variable"),
        (lambda: prs.Instance({"left": BIT}, [prs.Event(0, ["lefty"], bool)]), "mean 'left'"),
        (lambda: prs.Instance({"x": BIT}, [prs.Event(0, ["x"])]), "needs `occurs`"),
        (lambda: prs.Instance({"x": BIT}, [prs.Event(0, ["x"], bool)] * 2), "own name"),
        (lambda: prs.ResamplingTable(chain(max), rows={0: [2]}), "values that it can take"),
        (lambda: prs.sample(chain(max), table=prs.ResamplingTable(chain(max, 2))), "this instance"),
        (lambda: prs.sample(chain(operator.gt, 30), seed=1, choose=lambda _: []), "at least one"),
        (lambda: prs.estimate_no_bad_event(chain(operator.gt), 0), "runs is"),
        (lambda: prs.sink_popping(nx.path_graph(3)), "tree"),
    ],
)
def test_mistakes_are_explained(mistake, message):
    with pytest.raises(popnet.InputError, match=message):
        mistake()


@pytest.mark.parametrize("q", [2e-162, 1e-200])
def test_the_means_keep_their_digits_where_the_chance_of_no_bad_event_underflows(q):
    rare = prs.Variable([0, 1], [q, 1])
    instance = prs.Instance({0: rare, 1: rare}, [prs.Event(i, [i], bool) for i in range(2)])
    assert prs.expectations(instance).per_event == pytest.approx({0: 1 / q, 1: 1 / q}, rel=1e-12)


def test_a_value_too_unlikely_for_a_float_is_not_called_impossible():
    instance = prs.cycle_popping([(0, 1), (1, 2)], roots=[0], weight=[1e-300, 1e300])
    with pytest.raises(popnet.LimitError, match="too small for a float"):
        prs.expectations(instance)


def test_weights_may_be_integers_too_large_for_a_float():
    assert prs.Variable([0, 1], [3 * 10**400, 10**400]).probabilities == pytest.approx((0.75, 0.25))
