"""Measures the samplers on the networks that show the paper's bounds to be tight."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from popnet import bounds
from popnet._network import Network
from popnet._runtime.run import Run
from popnet._samplers import jobs
from popnet._samplers.batch import Batch, stream

FAILURE = 0.5
WEIGHT_RATIO = 3.0
_SMALLEST_CLIQUE = 10
_DRAWS_PER_ROW = 1e8
_LEAST_SAMPLES, _MOST_SAMPLES = 100, 10_000


class Measurement(NamedTuple):
    """One row. `ratio` is the mean over the bound.

    `paper_ratio` is the share of the bound that the paper's tight example accounts for at this
    size. It tends to 1, and is None where the paper claims only an order of growth.
    """

    sampler: str
    family: str
    nodes: int
    edges: int
    samples: int
    mean: float
    standard_error: float
    bound: float
    ratio: float
    paper_ratio: float | None
    mean_per_cube: float


class Trial(NamedTuple):
    sampler: str
    family: str
    job: jobs.Job
    bound: float
    paper_mean: float | None


def lollipop(path: int, clique: int) -> list[tuple[int, int]]:
    """Return a path of `path` edges from node 0, and then the edges of a clique at its far end."""
    stick = [(node, node + 1) for node in range(path)]
    return [*stick, *itertools.combinations(range(path, path + clique), 2)]


def barbell(size: int) -> list[tuple[int, int]]:
    """Return two cliques of `size` nodes, joined by a path of `size` edges from node 0."""
    return [*lollipop(size, size), *itertools.combinations(range(1 - size, 1), 2)]


def trials(steps: int) -> Iterator[Trial]:
    """Yield each family at `steps` sizes, each twice the last."""
    cliques = [_SMALLEST_CLIQUE * 2**step for step in range(steps)]
    for sampler, ratio in (("cluster", 1.0), ("cycle", 1.0), ("cycle", WEIGHT_RATIO)):
        for clique in cliques:
            path = math.ceil(clique**1.5)
            network = Network.from_edges(lollipop(path, clique))
            weights = [1.0] * path + [ratio] * (network.n_edges - path)
            factor = FAILURE / (1 - FAILURE) if sampler == "cluster" else ratio
            yield Trial(
                sampler,
                "lollipop" if ratio == 1 else "weighted lollipop",
                *_job_and_bound(sampler, network, 0, weights),
                factor * path * clique * (clique - 1),
            )
    for size in cliques:
        ring = Network.from_edges((node, (node + 1) % size) for node in range(size))
        bound = bounds.sink_popping(ring)
        yield Trial("sink", "cycle", jobs.orientations(ring), bound, bound)
    for sampler, place, size in itertools.product(("cluster", "cycle"), ("end", "middle"), cliques):
        root = 0 if place == "end" else size // 2
        job, bound = _job_and_bound(sampler, Network.from_edges(barbell(size)), root, None)
        yield Trial(sampler, f"barbell, root at {place}", job, bound, None)


def _job_and_bound(
    sampler: str, network: Network, root: int, weights: list[float] | None
) -> tuple[jobs.Job, float]:
    if sampler == "cluster":
        bound = bounds.cluster_popping(network, failure=FAILURE)
        return jobs.root_connected(network, [root], FAILURE), bound
    return jobs.trees(network, weights, [root]), bounds.cycle_popping(network, weights)


def measure(trial: Trial, samples: int, **running: Any) -> Measurement:
    """Draw the samples, and keep only the number of variables that each resampled."""
    total = squares = 0

    def take(_: int, batch: Batch) -> None:
        nonlocal total, squares
        counts = batch[1].tolist()
        total += sum(counts)
        squares += sum(count**2 for count in counts)

    stream(trial.job.prepare, samples, Run(**running), take)
    network, mean = trial.job.network, total / samples
    return Measurement(
        sampler=trial.sampler,
        family=trial.family,
        nodes=network.n_nodes,
        edges=network.n_edges,
        samples=samples,
        mean=mean,
        standard_error=math.sqrt((samples * squares - total**2) / (samples - 1)) / samples,
        bound=trial.bound,
        ratio=mean / trial.bound,
        paper_ratio=None if trial.paper_mean is None else trial.paper_mean / trial.bound,
        mean_per_cube=mean / network.n_nodes**3,
    )


def measure_all(
    steps: int, samples: int | None, seed: int, **running: Any
) -> Iterator[Measurement]:
    """Yield the measurements one by one, each from its own seed.

    A sample's work varies as widely as its mean, so by default the cheap rows get more samples.
    """
    for number, trial in enumerate(trials(steps)):
        affordable = min(max(_LEAST_SAMPLES, int(_DRAWS_PER_ROW / trial.bound)), _MOST_SAMPLES)
        yield measure(trial, samples or affordable, seed=seed * 1000 + number, **running)
