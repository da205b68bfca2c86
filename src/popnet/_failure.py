"""Failure probabilities from the data that engineers hold: rates, repair times and lengths."""

import logging
import re
from typing import Any

import numpy as np

from popnet._errors import InputError
from popnet._network import Network, as_network
from popnet._report.text import counted
from popnet._spelling import as_float, matching_names
from popnet._types import Floats, NetworkLike, PerEdge
from popnet._values import edge_amounts

HOURS_A_YEAR = 8760.0
COORDINATES = "coordinates"
_EARTH_RADIUS_KM = 6371.0088
_HOURS = {
    "second": 1 / 3600,
    "minute": 1 / 60,
    "hour": 1.0,
    "day": 24.0,
    "week": 168.0,
    "month": HOURS_A_YEAR / 12,
    "year": HOURS_A_YEAR,
}
# Short forms count only in brackets or after a slash: a bare "min" may be a minimum.
_SHORT = {"s": "second", "sec": "second", "min": "minute", "mins": "minute", "h": "hour"}
_SHORT |= {"hr": "hour", "d": "day", "y": "year", "yr": "year", "yrs": "year", "a": "year"}
_LONG_UNIT = re.compile(rf"(?<![a-z])({'|'.join(_HOURS)})s?(?![a-z])")
_SHORT_UNIT = re.compile(r"[(\[/]\s*([a-z]+)\s*(?:[)\]]|$)")
_SCALED = re.compile(r"(?:per|/)[\s_]*1[0e]|thousand|[mb]illion|(?<![a-z])fits?(?![a-z])")
# As in "5-year mean" or "last month", where the unit is not that of the values.
_PERIOD = re.compile(r"\d(?!/)|last|past|this|previous")

_log = logging.getLogger("popnet")


def failure_probability(
    network: NetworkLike,
    *,
    mtbf: PerEdge | None = None,
    rate: PerEdge | None = None,
    mttr: PerEdge,
    length: PerEdge | None = None,
) -> Floats:
    """Return each edge's chance of being down, mttr / (mtbf + mttr), to pass as `failure`.

    Each argument is one number, a sequence in edge order, or the name of an edge attribute. An
    attribute whose name gives another unit of time, such as "MTTR (days)", is converted.

    Parameters
    ----------
    network : Network, NetworkX graph, node pairs or path
    mtbf : number, sequence or str, optional
        The mean time up between failures, in hours.
    rate : number, sequence or str, optional
        Failures a year, in place of `mtbf`, which is then 8760 / rate.
    mttr : number, sequence or str
        The mean time to repair, in hours.
    length : number, sequence or str, optional
        Multiplies the rate, or divides the mtbf, which are then for one unit of length.
        "coordinates" gives great-circle kilometres, from the nodes' latitude and longitude.

    Returns
    -------
    numpy.ndarray
        One probability for each edge.

    Examples
    --------
    >>> import popnet
    >>> links = [("a", "b"), ("b", "c")]
    >>> popnet.failure_probability(links, mtbf=[990, 1990], mttr=10).tolist()
    [0.01, 0.005]
    >>> popnet.failure_probability(links, rate=0.002, mttr=12, length=[100, 0.5]).round(7).tolist()
    [0.0002739, 1.4e-06]
    """
    network = as_network(network)
    if (mtbf is None) == (rate is None):
        raise InputError(
            "Give exactly one of mtbf (hours up between failures) and rate (failures a year)."
        )
    # Hours down and up, in proportion. Nothing is divided yet, so a rate of 0 is no special case.
    with np.errstate(over="ignore", invalid="ignore"):
        down = edge_hours(network, mttr, "mttr")
        if length is not None:
            down *= _lengths(network, length)
        if mtbf is not None:
            up = edge_hours(network, mtbf, "mtbf")
        else:
            down *= edge_amounts(network, rate, "rate")  # type: ignore[arg-type]
            up = np.full(network.n_edges, _unit(network, rate, "rate", "year"))
        total = down + up
    undefined = np.flatnonzero(~np.isfinite(total) | (total == 0))
    if undefined.size:
        raise InputError(
            f"The times up and down of {network._describe_edge(int(undefined[0]))} are both 0, or "
            "too large to add. Give it an mtbf above 0 and an mttr, in hours."
        )
    return down / total


def edge_hours(network: Network, value: PerEdge, argument: str, *, noted: bool = False) -> Floats:
    """Resolve a per-edge time. `noted` says that the user already knows of its unit."""
    return edge_amounts(network, value, argument) * _unit(network, value, argument, "hour", noted)


def _unit(network: Network, value: Any, argument: str, usual: str, noted: bool = False) -> float:
    """Return the hours in the unit of time that a column's name gives, or in the usual one."""
    columns = matching_names(value, network.edge_attributes) if isinstance(value, str) else []
    if not columns:
        return _HOURS[usual]
    name = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", str(columns[0])).lower()
    short = (_SHORT[each] for each in _SHORT_UNIT.findall(name) if each in _SHORT)
    units: set[str] = {*_LONG_UNIT.findall(name), *short} or {usual}
    if len(units) > 1 or _SCALED.search(name) or (usual not in units and _PERIOD.search(name)):
        raise InputError(
            f"The name of the {argument} column, {columns[0]!r}, leaves its unit in doubt. Give "
            "times in hours and rates per year, for one unit of length, and rename the column."
        )
    unit = units.pop()
    if unit != usual and not noted:
        how = f"per {unit}" if argument == "rate" else f"in {unit}s"
        _log.warning("Took %s (%r) to be %s, as its name says.", argument, columns[0], how)
    return _HOURS[unit]


def _lengths(network: Network, length: PerEdge) -> Floats:
    if isinstance(length, str) and length == COORDINATES and length not in network.edge_attributes:
        lengths = _great_circles(network)
    else:
        lengths = edge_amounts(network, length, "length")
    if (zero := np.flatnonzero(lengths == 0)).size:
        _log.warning(
            "A length of 0 means no failures, for %s, such as %s.",
            counted(zero.size, "edge"),
            network._describe_edge(int(zero[0])),
        )
    return lengths


def _great_circles(network: Network) -> Floats:
    """Return each edge's length in kilometres, by the haversine formula."""
    latitude = _radians(network, ("latitude", "lat"), 90)[network._ends]
    longitude = _radians(network, ("longitude", "lon", "lng", "long"), 360)[network._ends]
    north, east = (np.sin((each[:, 0] - each[:, 1]) / 2) ** 2 for each in (latitude, longitude))
    haversine = north + np.cos(latitude).prod(axis=1) * east
    lengths: Floats = 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
    return lengths


def _radians(network: Network, names: tuple[str, ...], most: float) -> Floats:
    mend = "Give coordinates in a table of nodes (--node-table), or take lengths from a column."
    found = [each for name in names for each in matching_names(name, network.node_attributes)]
    if not found:
        raise InputError(f"The nodes have no {names[0]}, so lengths cannot be measured. {mend}")
    degrees = np.array([as_float(each) for each in network.node_attributes[found[0]]])
    lacking = np.intersect1d(np.flatnonzero(~(np.abs(degrees) <= most)), network._ends)
    if lacking.size:
        raise InputError(
            f"A {names[0]} in degrees is lacking for {counted(lacking.size, 'node')}, such as "
            f"{network.nodes[lacking[0]]!r}. {mend}"
        )
    radians: Floats = np.radians(degrees)
    return radians
