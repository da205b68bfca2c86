"""The search for screens: paths from each node to earlier ones that share no arc that can fail.

Any such paths give a correct estimator. More and shorter ones give a faster estimator.
"""

from typing import NamedTuple

import numpy as np

from popnet._methods.arcs import Arcs
from popnet._runtime.flag import stopped
from popnet._runtime.jit import inline, kernel
from popnet._runtime.run import Run
from popnet._types import Bools, Flag, Ints

NO_WAY_ON = -1  # follows a node's own arc that starts no path, and counts as an absent arc

# The searches draw on one bank of steps, so that their total is linear in the arcs. Each node
# pays in for its own arcs and may spend half of what is there.
_BANK = 2**25
_BANK_PER_ARC = 64
_DEPOSIT_PER_ARC = 32


class Screens(NamedTuple):
    """Node k has the paths `first_path[k]:first_path[k + 1]`.

    Path j is `arcs[first_arc[j]:first_arc[j + 1]]`, less the arcs that cannot fail. `widest` is
    the most paths and arcs that one node has.
    """

    first_path: Ints
    first_arc: Ints
    arcs: Ints
    widest: int


class _Flow(NamedTuple):
    """One node's flow, as a list of units on arcs, and the search for one more path."""

    taken: Bools  # by arc: it can fail, and carries a unit
    unit_arc: Ints  # -1 once the unit is cancelled
    unit_tail: Ints
    unit_next: Ints  # links the units that enter a node; later, those that leave it
    first_unit: Ints  # by node; 0 ends a list
    seen: Ints  # by node: the last search to reach it
    queue: Ints
    came_from: Ints
    came_by: Ints  # an arc, or minus the unit that the step cancels


def find_screens(arcs: Arcs, count: int, negligible: float, run: Run) -> Screens:
    """Screen the first `count` nodes, each until the chance that all paths break is negligible."""
    n, n_arcs = len(arcs.start) - 1, len(arcs.head)
    room = 2 * n + 2 * int(np.diff(arcs.start).max()) + 1024
    flow = _Flow(
        np.zeros(n_arcs, np.bool_),
        *(np.zeros(room, np.int32) for _ in range(3)),
        *(np.zeros(n, np.int32) for _ in range(5)),
    )
    first_path, first_arc, path_arcs, widest = _screen(arcs, count, negligible, flow, run.stop)
    run.check()
    return Screens(first_path, first_arc, path_arcs, widest)


@kernel
def _screen(
    arcs: Arcs, count: int, negligible: float, flow: _Flow, stop: Flag
) -> tuple[Ints, Ints, Ints, int]:
    first_path = np.zeros(count + 1, np.int32)
    first_arc = np.zeros(arcs.start[count] + 1, np.int32)
    path_arcs = np.empty(2 * arcs.start[count], np.int32)
    bank = _BANK + _BANK_PER_ARC * len(arcs.head)
    n_paths = widest = searches = 0
    for k in range(1, count):
        if stopped(stop):
            break
        degree = arcs.start[k + 1] - arcs.start[k]
        bank += _DEPOSIT_PER_ARC * degree
        n_units, found, chance = _short_paths(arcs, k, negligible, flow)
        allowance = bank // 2
        while (
            chance > negligible and allowance > 0 and n_units + len(flow.seen) < len(flow.unit_arc)
        ):
            searches += 1
            last, exit_arc, steps = _search(arcs, k, flow, searches, allowance)
            allowance -= steps
            bank -= steps
            if exit_arc < 0:
                break
            n_units, broken = _augment(arcs, k, flow, last, exit_arc, n_units)
            found += 1
            chance *= broken

        used = first_arc[n_paths]
        path_arcs = _with_room(path_arcs, used, n_units + 2 * degree)
        first_arc = _with_room(first_arc, n_paths + 1, found + degree)
        n_paths = _write_paths(arcs, k, flow, n_units, first_arc, path_arcs, n_paths)
        first_path[k + 1] = n_paths
        widest = max(widest, first_arc[n_paths] - used + n_paths - first_path[k])
    return first_path, first_arc[: n_paths + 1], path_arcs[: first_arc[n_paths]], widest


@kernel
def _with_room(array: Ints, used: int, wanted: int) -> Ints:
    if used + wanted <= len(array):
        return array
    larger = np.empty(len(array) * 3 // 2 + wanted, np.int32)
    for i in range(used):
        larger[i] = array[i]
    return larger


@inline
def _open(arcs: Arcs, flow: _Flow, arc: int) -> bool:
    return bool(not flow.taken[arc] and arcs.up[arc] > 0)


@inline
def _way_out(arcs: Arcs, k: int, flow: _Flow, node: int) -> int:
    """Return the firmest open arc from `node` to a node before k, or -1."""
    best = -1
    # Beyond a few, a hub's arcs are not worth comparing.
    for arc in range(arcs.start[node], arcs.start[node + 1]):
        if arcs.head[arc] >= k or (best >= 0 and arc > best + 3):
            break
        if _open(arcs, flow, arc) and (best < 0 or arcs.down[arc] < arcs.down[best]):
            best = arc
    return best


@inline
def _add_unit(arcs: Arcs, flow: _Flow, tail: int, arc: int, n_units: int) -> int:
    unit = n_units + 1
    flow.taken[arc] = arcs.down[arc] > 0
    flow.unit_arc[unit], flow.unit_tail[unit] = arc, tail
    flow.unit_next[unit] = flow.first_unit[arcs.head[arc]]
    flow.first_unit[arcs.head[arc]] = unit
    return unit


@inline
def _short_paths(arcs: Arcs, k: int, negligible: float, flow: _Flow) -> tuple[int, int, float]:
    """Take the paths of one and two arcs. Return the units, the paths and their joint chance."""
    n_units = found = 0
    chance = 1.0
    for arc in range(arcs.start[k], arcs.start[k + 1]):
        head = arcs.head[arc]
        if arcs.up[arc] == 0 or (head > k and chance <= negligible):
            continue
        onward = _way_out(arcs, k, flow, head) if head > k else -1
        if head < k or onward >= 0:
            n_units = _add_unit(arcs, flow, k, arc, n_units)
            found += 1
            broken = arcs.down[arc]
            if onward >= 0:
                n_units = _add_unit(arcs, flow, head, onward, n_units)
                broken += arcs.up[arc] * arcs.down[onward]
            chance *= broken
    return n_units, found, chance


@inline
def _search(arcs: Arcs, k: int, flow: _Flow, search: int, allowance: int) -> tuple[int, int, int]:
    """Search breadth first for an augmenting path. Return its last node and arc, and the steps."""
    flow.seen[k] = search
    flow.queue[0] = k
    done, count, steps = 0, 1, 0
    while done < count and steps < allowance:
        node = flow.queue[done]
        done += 1
        unit, arc = flow.first_unit[node], arcs.start[node]
        while unit > 0 or arc < arcs.start[node + 1]:
            steps += 1
            if unit > 0:
                step, onward, usable = -unit, flow.unit_tail[unit], flow.unit_arc[unit] >= 0
                unit = flow.unit_next[unit]
            else:
                step, onward, usable = arc, arcs.head[arc], _open(arcs, flow, arc)
                arc += 1
            if usable and onward > k and flow.seen[onward] != search:
                flow.seen[onward] = search
                flow.came_from[onward], flow.came_by[onward] = node, step
                exit_arc = _way_out(arcs, k, flow, onward)
                if exit_arc >= 0:
                    return onward, exit_arc, steps
                flow.queue[count] = onward
                count += 1
    return -1, -1, steps


@inline
def _augment(
    arcs: Arcs, k: int, flow: _Flow, node: int, exit_arc: int, n_units: int
) -> tuple[int, float]:
    """Send a unit along the path found. Return the units, and roughly its chance to break."""
    n_units = _add_unit(arcs, flow, node, exit_arc, n_units)
    broken = arcs.down[exit_arc]
    while node != k:
        step, node = flow.came_by[node], flow.came_from[node]
        if step >= 0:
            n_units = _add_unit(arcs, flow, node, step, n_units)
            arc = step
        else:
            arc = flow.unit_arc[-step]
            flow.taken[arc] = False
            flow.unit_arc[-step] = -1
        broken += (1 - broken) * arcs.down[arc]
    return n_units, broken


@inline
def _write_paths(
    arcs: Arcs, k: int, flow: _Flow, n_units: int, first_arc: Ints, path_arcs: Ints, n_paths: int
) -> int:
    """Split the flow into paths, append them, and leave the flow empty."""
    used = first_arc[n_paths]
    for arc in range(arcs.start[k], arcs.start[k + 1]):
        if not flow.taken[arc] and arcs.down[arc] > 0:
            path_arcs[used], path_arcs[used + 1] = arc, NO_WAY_ON
            used += 2
            n_paths += 1
            first_arc[n_paths] = used
    # The head of a cancelled unit is the tail of another unit, so this clears every list.
    for unit in range(1, n_units + 1):
        flow.first_unit[flow.unit_tail[unit]] = 0
        if flow.unit_arc[unit] >= 0:
            flow.first_unit[arcs.head[flow.unit_arc[unit]]] = 0
            flow.taken[flow.unit_arc[unit]] = False
    for unit in range(n_units, 0, -1):
        if flow.unit_arc[unit] >= 0:
            flow.unit_next[unit] = flow.first_unit[flow.unit_tail[unit]]
            flow.first_unit[flow.unit_tail[unit]] = unit
    while flow.first_unit[k] > 0:
        node = k
        while node >= k:
            unit = flow.first_unit[node]
            flow.first_unit[node] = flow.unit_next[unit]
            arc = flow.unit_arc[unit]
            node = arcs.head[arc]
            if arcs.down[arc] > 0:
                path_arcs[used] = arc
                used += 1
        n_paths += 1
        first_arc[n_paths] = used
    for unit in range(1, n_units + 1):
        flow.first_unit[flow.unit_tail[unit]] = 0  # units on cycles are left over
    return n_paths
