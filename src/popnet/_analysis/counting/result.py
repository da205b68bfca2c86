"""What the counting functions return."""

import math
from dataclasses import dataclass

from popnet._results import Guarantee, Interval, Result


@dataclass(frozen=True)
class Count(Result):
    """A count, held as its natural logarithm so that it never overflows.

    Attributes
    ----------
    log_count : float
        Minus infinity where there is nothing to count.
    log_count_interval : (float, float)
        Bounds that hold with probability `confidence`; one point when exact.
    guarantee, converged, method, confidence, samples, seed
        As in `Reliability`. A count of trees draws nothing, and its `seed` is None.

    Examples
    --------
    >>> import popnet
    >>> round(popnet.count_spanning_trees([(0, 1), (1, 2), (2, 0)]).count)
    3
    """

    log_count: float
    log_count_interval: Interval
    guarantee: Guarantee
    converged: bool
    method: str
    confidence: float
    samples: int
    seed: int | None

    @property
    def count(self) -> float:
        """The count as a float: rounded, and infinite if it is too large for one."""
        try:
            return math.exp(self.log_count)
        except OverflowError:
            return math.inf
