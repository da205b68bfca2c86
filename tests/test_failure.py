"""Failure data as engineers hold it."""

import math
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from popnet import InputError, Network, failure_probability, outages
from popnet._values import edge_chances

PATH = Network.from_edges([("a", "b"), ("b", "c")])


def link(**attributes):
    return nx.Graph([("a", "b", attributes)])


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ({"mtbf": [990, 0], "mttr": 10}, [0.01, 1]),
        ({"rate": [2, 0], "mttr": 20}, [20 / 4400, 0]),
        ({"rate": 0.02, "mttr": 20, "length": [100, 50]}, [20 / 4400, 20 / 8780]),
        ({"mtbf": 9900, "mttr": [10, 0], "length": 10}, [0.01, 0]),
        ({"mtbf": 1e20, "mttr": 1}, [1e-20, 1e-20]),
    ],
)
def test_times_and_rates_become_probabilities(data, expected):
    assert failure_probability(PATH, **data).tolist() == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("argument", "column", "value"),
    [
        ("mttr", "MTTR (days)", 2),
        ("mttr", "repair_minutes", 2880),
        ("mttr", "RepairDays", 2),
        ("mttr", "MTTR [h]", 48),
        ("mttr", "MTTR min", 48),
        ("mttr", "MTTR 2023", 48),
        ("rate", "faults per month", 0.25),
        ("rate", "faults/km/yr", 3),
        ("rate", "rate (1/h)", 3 / 8760),
    ],
)
def test_a_unit_in_a_columns_name_is_honoured(argument, column, value):
    data = {"rate": 3, "mttr": 48, argument: column}
    assert failure_probability(link(**{column: value}), **data)[0] == pytest.approx(48 / 2968)


@pytest.mark.parametrize(
    "column", ["per million hours", "per 100 km", "FIT", "hours per year", "faults last month"]
)
def test_a_doubtful_unit_is_refused(column):
    with pytest.raises(InputError, match="unit in doubt"):
        failure_probability(link(**{column: 1}), rate=column, mttr=1)


def test_outages_read_a_repair_time_in_the_same_unit():
    found = outages(link(repair_days=2), failure=0.01, mttr="repair_days")
    assert found.mean_hours == pytest.approx(48)


def test_lengths_from_latitude_and_longitude(caplog):
    graph = nx.path_graph(5)
    for node, (lat, lon) in enumerate([(90, 0), (0, 179.5), (0, -179.5), (0, 0.5), (0, 0.5)]):
        graph.nodes[node].update(Latitude=lat, lon=lon)
    graph.add_node("unplaced, and without edges")
    down = failure_probability(graph, mtbf=1e6, mttr=1, length="coordinates")
    degree = math.pi * 6371.0088 / 180
    assert 1e6 * down / (1 - down) == pytest.approx([90 * degree, degree, 180 * degree, 0])
    assert "A length of 0 means no failures, for 1 edge" in caplog.text
    del graph.nodes[2]["lon"]
    with pytest.raises(InputError, match="longitude in degrees is lacking for 1 node, such as 2"):
        failure_probability(graph, rate=1, mttr=1, length="coordinates")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"mttr": 1}, "exactly one"),
        ({"mttr": 1, "rate": 1, "mtbf": 1}, "exactly one"),
        ({"mttr": [1, -1], "rate": 1}, r"mttr of edge 1 \('b' to 'c'\) is -1"),
        ({"mttr": [1, 0], "mtbf": 0}, "edge 1.*both 0"),
        ({"mttr": 1e300, "rate": 1e300}, "too large"),
        ({"mttr": 1, "rate": 1, "length": "coordinates"}, "--node-table"),
    ],
)
def test_bad_failure_data_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        failure_probability(PATH, **data)


@pytest.mark.parametrize(
    ("availability", "down"),
    [
        (0.999999999999, 1e-12),
        (np.full(2, 0.999999999999), 1e-12),
        (["99.9999%", "0.999999"], 1e-6),
        (Decimal("0." + "9" * 40), 1e-40),
        (1 - Fraction(1, 10**30), 1e-30),
        (1, 0),
    ],
)
def test_an_availability_keeps_its_digits(availability, down):
    assert edge_chances(PATH, None, availability).down.tolist() == [down, down]


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        ([0.1, None], "edge 1.*missing"),
        ([0.1, math.nan], "edge 1.*nan"),
        ([0.1, [0.2]], "edge 1"),
        ([0.1, 1j], "edge 1"),
        (np.ones((2, 1)), "edge 0"),
        (Decimal("1." + "0" * 30 + "1"), "from 0 to 1"),
        ([0.1], "1 values for 2 edges"),
        ("0.1", "as a number"),
    ],
)
def test_a_bad_probability_names_its_edge(failure, message):
    with pytest.raises(InputError, match=message):
        edge_chances(PATH, failure, None)
