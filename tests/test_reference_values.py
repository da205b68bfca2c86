"""Known answers on real and generated networks. They skip where the collection is absent."""

import json
import math
import warnings

import pytest

import popnet
from tests import oracles
from tests.support import REAL_NETWORKS, real_network

_PATH = REAL_NETWORKS.parent / "reference-values.json"
REFERENCES = json.loads(_PATH.read_text()) if _PATH.exists() else []


def name(reference):
    extras = [key for key in ("terminals", "roots") if key in reference]
    return "-".join([reference["network"], str(reference.get("failure", "rate")), *extras])


def answer(reference, **options):
    folder, _, source = reference["network"].rpartition("/")
    if folder:
        network = popnet.read(real_network(source), directed=reference.get("directed"))
    else:
        network = popnet.Network.from_networkx(oracles.generated(source))
    if "nodes" in reference:
        assert (network.n_nodes, network.n_edges) == (reference["nodes"], reference["edges"])
    question = {key: reference.get(key) for key in ("failure", "node_failure")}
    if "rate" in reference:
        question["failure"] = popnet.failure_probability(
            network, rate=reference["rate"], mttr=reference["mttr"]
        )
    for key in {"terminals", "roots"} & set(reference):
        question[key] = [tuple(v) if isinstance(v, list) else v for v in reference[key]]
    return popnet.reliability(network, **question, seed=1, **options)


def check(result, reference, rel_error):
    if reference["log_reliability"] is None:
        assert result.reliability == 0
        return
    doubt = 3 * reference.get("log_standard_error", 0)
    assert result.converged
    assert (
        abs(math.expm1(result.log_reliability - reference["log_reliability"])) <= rel_error + doubt
    )
    assert result.unreliability == pytest.approx(
        reference["unreliability"], rel=rel_error, abs=doubt * result.reliability
    )


@pytest.mark.parametrize("reference", REFERENCES, ids=name)
def test_auto(reference):
    result = answer(reference, time_limit=None)
    assert result.guarantee in ("exact", "proved")
    check(result, reference, 0.01)


@pytest.mark.parametrize(
    "reference",
    [r for r in REFERENCES if any(s in r["source"] for s in ("elimin", "enumer", "Graphillion"))],
    ids=name,
)
def test_exact(reference):
    check(answer(reference, method="exact", time_limit=None), reference, 1e-9)


@pytest.mark.parametrize("reference", [r for r in REFERENCES if "terminals" not in r], ids=name)
def test_popping(reference):
    if (reference["log_reliability"] or 0) > -100:
        check(answer(reference, method="popping", time_limit=None), reference, 0.01)
        return
    with warnings.catch_warnings(action="ignore", category=popnet.ConvergenceWarning):
        result = answer(reference, method="popping", time_limit=1)
    low, high = result.log_reliability_interval
    assert low <= reference["log_reliability"] <= high


@pytest.mark.parametrize("reference", [r for r in REFERENCES if "terminals" in r], ids=name)
def test_montecarlo(reference):
    check(answer(reference, method="montecarlo", time_limit=None), reference, 0.01)
