"""Everything that a report shows, computed within one time limit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from popnet._analysis.cuts import Cuts, weakest_cuts
from popnet._analysis.outages import Outages, importance_and_outages
from popnet._analysis.reliability import reliability_curve
from popnet._network import Network
from popnet._results import Importance, Reliability
from popnet._runtime.run import Run
from popnet._types import Floats
from popnet._values import Chances

_CURVE_ERROR = 0.05  # about the width of the line


@dataclass(frozen=True)
class Findings:
    network: Network
    question: Mapping[str, Any]
    chances: Chances
    top: int
    importance: Importance
    outages: Outages | None
    cuts: Cuts
    failures: list[float]
    curve: list[Reliability]


def investigate(
    network: Network,
    question: Mapping[str, Any],
    options: Mapping[str, Any],
    chances: Chances,
    repairs: Floats | None,
    top: int,
) -> Findings:
    """`question` and `options` together are the keywords of `reliability`."""
    whole = Run(options["seed"], time_limit=options["time_limit"])

    def within(share: float) -> dict[str, Any]:
        seconds = round(max(0.0, share * whole.seconds_left()), 1)
        return {**options, "seed": whole.seed, "time_limit": seconds}

    cuts = weakest_cuts(network, count=top, **question, **within(0.25))
    found, outages = importance_and_outages(network, repairs, **question, **within(0.75))
    failures = _curve_points(found, chances)
    nodes: dict[str, Any] = {
        key: question.get(key) for key in ("terminals", "roots", "node_failure")
    }
    coarse = {"rel_error": max(options["rel_error"], _CURVE_ERROR)}
    curve = reliability_curve(network, failures, **(nodes | within(1.0) | coarse))
    return Findings(network, question, chances, top, found, outages, cuts, failures, curve)


def _curve_points(found: Importance, chances: Chances) -> list[float]:
    """Return round probabilities about the edges' own, up to where the network mostly fails."""
    varying = (chances.down > 0) & (chances.up > 0)
    weights = np.nan_to_num(found.criticality[varying]).clip(0) + 1e-12
    typical = 0.01
    if varying.any():
        typical = math.exp(np.average(np.log(chances.down[varying]), weights=weights))
    # The criticalities add up to the slope of ln U against ln p.
    loss, slope = -found.reliability.log_reliability, max(1.0, weights.sum())
    reach = 100.0 if loss == 0 else min(100.0, max(1.0, (2 / loss) ** (1 / slope)))
    highest = max(min(0.5, typical * reach), typical, 1e-290)
    decade = math.floor(math.log10(highest))
    ladder = [
        float(f"{step}e{power}") for power in range(decade - 4, decade + 1) for step in (1, 3)
    ]
    return [each for each in ladder if each <= highest * 1.0001][-8:]
