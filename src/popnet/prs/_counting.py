"""The probability of no bad event, by counting pops. docs/samplers.md gives the argument."""

import math
import numbers
import random
from dataclasses import dataclass

from popnet._errors import InputError
from popnet._results import Interval
from popnet._runtime.accuracy import Accuracy
from popnet._runtime.random import resolve_seed
from popnet._types import Seed
from popnet.prs._algorithm import MOST_ROUNDS, sample
from popnet.prs._instance import Event, Instance


@dataclass(frozen=True)
class Estimate:
    """The probability that no bad event occurs in one draw.

    Attributes
    ----------
    probability, log_probability : float
    probability_interval, log_probability_interval : (float, float)
        Proved bounds, which hold with probability `confidence`.
    confidence, runs, seed
        What was asked for, and the seed that repeats it.
    """

    probability: float
    log_probability: float
    probability_interval: Interval
    log_probability_interval: Interval
    confidence: float
    runs: int
    seed: int


def estimate_no_bad_event(
    instance: Instance,
    runs: int = 1000,
    *,
    confidence: float = 0.95,
    seed: Seed = None,
    max_rounds: int | None = MOST_ROUNDS,
) -> Estimate:
    """Estimate the probability P of no bad event in an extremal instance, however small it is.

    Parameters
    ----------
    instance : Instance
    runs : int
        The standard error of ln P is the square root of -ln P / runs.
    confidence : float
        The chance that the interval holds.
    seed, max_rounds
        As for `sample`, whose errors this raises too.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> import networkx as nx
    >>> from popnet import prs
    >>> estimate = prs.estimate_no_bad_event(prs.sink_popping(nx.cycle_graph(4)), seed=1)
    >>> low, high = estimate.probability_interval
    >>> low < 2 / 2**4 < high
    True
    """
    from scipy.special import gammainccinv, gammaincinv

    if not (isinstance(runs, numbers.Integral) and runs >= 1):
        raise InputError(f"runs is {runs!r}. Give a whole number, 1 or more.")
    tail = (1 - Accuracy(0.5, confidence).confidence) / 2
    seed = resolve_seed(seed)
    source = random.Random(seed)
    marks = sum(_marks(instance, source, max_rounds) for _ in range(runs))
    # The exact interval for the mean of a Poisson count.
    most = float(gammainccinv(marks + 1, tail))
    least = float(gammaincinv(marks, tail)) if marks else 0.0
    value, low, high = (0.0 - each / int(runs) for each in (marks, most, least))
    interval = math.exp(low), math.exp(high)
    return Estimate(math.exp(value), value, interval, (low, high), confidence, int(runs), seed)


def _marks(instance: Instance, source: random.Random, max_rounds: int | None) -> int:
    """Make one run, and return a Poisson count whose mean is -ln P(no bad event).

    It always pops the first occurring event of a fixed order. The furthest event popped so far is
    the stage, and a stage's j-th pop of its own event is marked with probability 1/j.
    """
    position = {name: i for i, name in enumerate(instance.variables)}
    stage: tuple[list[int], str] | None = None
    turn = marks = 0

    def place(event: Event) -> tuple[list[int], str]:
        return sorted(position[name] for name in event.variables), repr(event.name)

    def first(events: list[Event]) -> list[Event]:
        nonlocal stage, turn, marks
        event = min(events, key=place)
        if stage is None or place(event) > stage:
            stage, turn = place(event), 0
        if place(event) == stage:
            turn += 1
            marks += source.random() * turn < 1
        return [event]

    sample(instance, seed=source.getrandbits(64), choose=first, max_rounds=max_rounds)
    return marks
