"""Every sampler, compiled or on `prs`, goes through the same test of its law."""

import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import popnet
from popnet import prs
from tests import laws, oracles
from tests.support import network_of

pytestmark = pytest.mark.kernels

CHANCES = [0, 0.1, 0.3, 0.3, 0.5, 0.5, 0.8, 0.8, 1]
KINDS = ["connected", "rooted", "directed", "trees", "forests", "arborescences", "orientations"]


class Trial:
    """A random multigraph with unequal weights, loops and several roots, and one sampler's law."""

    def __init__(self, kind, seed):
        self.kind = kind
        self.case = case = oracles.random_case(
            random.Random(seed),
            CHANCES,
            nodes=(2, 5),
            edges=(3, 5) if kind == "rooted" else (5, 9),
            directed=kind in ("directed", "arborescences"),
            roots=kind in ("rooted", "forests"),
        )
        self.network = network_of(case)
        if kind == "connected":
            self.law, self.arguments = laws.subgraphs(case), {"failure": case.failure}
            self.sampler = popnet.sample_connected_subgraphs
        elif kind in ("rooted", "directed"):
            self.law = laws.root_connected(case)
            self.arguments = {"failure": case.failure, "roots": case.roots}
            self.sampler, self.reference = (
                popnet.sample_root_connected_subgraphs,
                prs.cluster_popping,
            )
        elif kind == "orientations":
            self.law, self.arguments = laws.orientations(case), {}
            self.sampler, self.reference = popnet.sample_sink_free_orientations, prs.sink_popping
        else:
            self.law = laws.forests(case, case.failure)
            self.arguments = {"weight": case.failure, "roots": case.roots}
            self.sampler, self.reference = popnet.sample_spanning_trees, prs.cycle_popping

    def draw(self, size=20_000, **changes):
        return self.sampler(self.network, size, seed=1, workers=1, **self.arguments | changes)


def rich_trial(kind):
    """Return the first trial with a law that is worth testing."""
    trials = (Trial(kind, seed) for seed in range(200))
    return next(t for t in trials if 6 <= len(t.law) <= 40 and t.case.n >= 4)


@pytest.mark.parametrize("kind", KINDS)
def test_counts_fit_the_enumerated_law(kind):
    tested = 0
    for seed in range(30):
        trial = Trial(kind, seed)
        if trial.law:
            assert laws.fit(laws.tally(trial.draw().mask), trial.law) > laws.SIGNIFICANCE, seed
            tested += len(trial.law) > 1
        else:
            with pytest.raises(popnet.InputError, match="There is no"):
                trial.draw()
    assert tested >= 12


@pytest.mark.parametrize("kind", KINDS)
def test_the_fit_rejects_a_sampler_that_favours_one_edge(kind):
    trial = rich_trial(kind)
    mask = trial.draw().mask
    edge = np.abs(mask.mean(axis=0) - 0.5).argmin()
    spared = mask[:, edge] | (np.random.default_rng(0).random(len(mask)) > 0.15)
    assert laws.fit(laws.tally(mask[spared]), trial.law) < laws.SIGNIFICANCE


def test_the_fit_rejects_a_coupling_that_keeps_an_edge_for_either_arc():
    case = oracles.Case(3, [(0, 1), (1, 2), (2, 0)], [0.5] * 3)
    arcs = popnet.sample_root_connected_subgraphs(case.edges, 5000, roots=[0], failure=0.5, seed=1)
    counts = laws.tally(arcs.mask[:, :3] | arcs.mask[:, 3:])
    assert laws.fit(counts, laws.subgraphs(case)) < laws.SIGNIFICANCE


@pytest.mark.parametrize("kind", ["rooted", "directed", "forests", "arborescences", "orientations"])
def test_the_reference_has_the_same_law_and_the_same_mean_work(kind):
    trial = rich_trial(kind)
    instance = trial.reference(trial.network, **trial.arguments)
    outcomes = [prs.sample(instance, seed=seed) for seed in range(600)]
    if "weight" in trial.arguments:
        counts = Counter(tuple(sorted(each.assignment.values())) for each in outcomes)
    else:
        counts = laws.tally(np.array([list(each.assignment.values()) for each in outcomes]))
    assert laws.fit(counts, trial.law) > laws.SIGNIFICANCE
    assert laws.agrees([each.resampled for each in outcomes], prs.expectations(instance).resampled)


@pytest.mark.parametrize("kind", ["rooted", "directed", "orientations"])
def test_the_kernels_resample_what_the_exact_formula_says(kind):
    for trial in (Trial(kind, seed) for seed in range(12)):
        if trial.law:
            exact = prs.expectations(trial.reference(trial.network, **trial.arguments))
            assert laws.agrees(trial.draw().resampled, exact.resampled)


@pytest.mark.parametrize(
    ("sampler", "edges", "mean"),
    [
        ("cluster", laws.lollipop(2, 3), 18),
        ("cluster", nx.complete_graph(4), 45 / 19),
        ("cluster", nx.path_graph(4), 9),
        ("cycle", laws.lollipop(3, 6), 298 / 3),
        ("cycle", laws.lollipop(253, 40), 458_473.05),
        ("cycle", laws.lollipop(1000, 100), 10_899_097.0),
        ("sink", nx.cycle_graph(8), 56),
        ("sink", nx.complete_graph(5), 20 / 11),
        ("sink", nx.petersen_graph(), 5940 / 661),
    ],
)
def test_mean_resampled_matches_the_exact_value(sampler, edges, mean):
    size = max(25, min(100_000, int(1e8 / mean)))
    if sampler == "cluster":
        drawn = popnet.sample_root_connected_subgraphs(edges, size, roots=[0], failure=0.5, seed=1)
    elif sampler == "cycle":
        drawn = popnet.sample_spanning_trees(edges, size, roots=[0], seed=1)
    else:
        drawn = popnet.sample_sink_free_orientations(edges, size, seed=1)
    assert laws.agrees(drawn.resampled, mean)


@pytest.mark.parametrize("weighted", [False, True])
def test_tree_edges_appear_as_weight_times_effective_resistance(weighted):
    graph = nx.barabasi_albert_graph(400, 2, seed=1)
    ends = np.array(graph.edges)
    weight = np.random.default_rng(1).lognormal(0, float(weighted), len(ends))
    incidence = np.eye(400)[ends[:, 0], 1:] - np.eye(400)[ends[:, 1], 1:]
    potentials = np.linalg.solve(incidence.T @ (weight[:, None] * incidence), incidence.T)
    chance = weight * (incidence * potentials.T).sum(axis=1)
    mask = popnet.sample_spanning_trees(graph, 10_000, weight=weight, seed=1).mask
    scores = (mask.mean(axis=0) - chance) / np.sqrt(chance * (1 - chance) / len(mask))
    assert np.abs(scores).max() < 4.8
    assert 0.85 < scores.std() < 1.15


def test_connected_edges_appear_as_deletion_says_on_a_larger_graph():
    graph = nx.grid_2d_graph(5, 5)
    m = graph.number_of_edges()

    def reliability(failure):
        return popnet.reliability(graph, failure=failure, method="exact").reliability

    without = np.array([reliability(np.where(np.arange(m) == e, 1, 0.6)) for e in range(m)])
    chance = 1 - 0.6 * without / reliability(0.6)
    mask = popnet.sample_connected_subgraphs(graph, 40_000, failure=0.6, seed=1).mask
    assert all(laws.agrees(mask[:, e], chance[e]) for e in range(m))


def test_the_default_root_keeps_the_walk_short():
    edges = laws.lollipop(60, 60)
    chosen = popnet.sample_spanning_trees(edges, 2000, seed=1).resampled.mean()
    in_clique = popnet.sample_spanning_trees(edges, 2000, roots=[60], seed=1).resampled.mean()
    at_the_tip = popnet.sample_spanning_trees(edges, 50, roots=[0], seed=1).resampled.mean()
    assert chosen < 2.5 * in_clique < at_the_tip / 10


def test_a_search_as_deep_as_the_network_needs_no_recursion():
    n = 200_000
    path = np.column_stack([np.arange(n - 1), np.arange(1, n)])
    network = popnet.Network.from_edges(path, directed=True)
    drawn = popnet.sample_root_connected_subgraphs(network, roots=[n - 1], failure=0.3, seed=1)
    assert drawn.mask.all()
    assert drawn.resampled[0] == pytest.approx(n * 0.3 / 0.7, rel=0.02)
