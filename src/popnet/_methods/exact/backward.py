"""The backward pass: for each row, the chance of an outcome given that row.

An edge's Birnbaum value is the difference of two such chances, and can be many orders of magnitude
below both. So each is held as a sum of several floats, its "limbs", and is computed from the
forward pass's tables with as many digits as the difference needs. Rounding in those tables does no
harm: both chances see the same rounded weights, so their difference is a sum of positive terms.
"""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from popnet._methods.exact.forward import NO_ROW, STEP, TAPE_A_ROW, TOP, WORK
from popnet._methods.exact.states import EXPONENT, MANTISSA, ZERO_EXPONENT, halved
from popnet._methods.exact.tree import FIRST, SECOND
from popnet._runtime.flag import stopped
from popnet._runtime.jit import inline, kernel
from popnet._types import Flag, Floats, Ints, Longs

# The words of a value. Two rows have the same PRINT when no future that can happen tells them
# apart: that is how a difference of exactly 0 is told from one that needs more limbs.
SCALE, PRINT, LIMBS = range(3)
# What is returned for an edge: `GAP * 2**GAP_SCALE`, and the share of the larger chance that it is.
GAP, GAP_SCALE, GAP_SHARE = range(3)

_TIDY_EVERY = 64


@intrinsic  # type: ignore[untyped-decorator]
def _fused_multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


@kernel
def spread_values(
    steps: Ints,
    start: Longs,
    size: Longs,
    rows: Longs,
    reals: Floats,
    tape: Ints,
    words: Longs,
    limbs: Floats,
    gaps: Floats,
    place: Longs,
    pause_at: int,
    stop: Flag,
) -> None:
    """Undo steps from `place`, and fill in `gaps` for the edges that are reached.

    `words` is a stack of values, one for each row of the tables that are waiting, and `limbs` is
    the same memory as floats. Here WORK counts pairs of rows.
    """
    n_edges = len(steps) + 1
    while place[STEP] > 0 and place[WORK] < pause_at:
        step = place[STEP] - 1
        pairs = size[steps[step, FIRST]] * size[steps[step, SECOND]]
        taped = start[n_edges + step] * TAPE_A_ROW - pairs
        top = free = place[TOP]
        bottom = top - size[n_edges + step]
        for side in range(2):
            table, other = steps[step, FIRST + side], steps[step, SECOND - side]
            own_stride, stride = (size[other], 1) if side == 0 else (1, size[table])
            for i in range(size[table] if table >= n_edges else 2):
                if stopped(stop):
                    return
                _average(rows, reals, start[other], size[other], tape, taped + i * own_stride,
                         stride, words, limbs, bottom, free + i)  # fmt: skip
            if table >= n_edges:
                free += size[table]
            else:
                _subtract(words, limbs, free, gaps, table)
        for value in range(free - top):
            for word in range(words.shape[1]):
                words[bottom + value, word] = words[top + value, word]
        place[STEP], place[TOP] = step, bottom + free - top
        place[WORK] += pairs


@inline
def _average(
    rows: Longs,
    reals: Floats,
    base: int,
    count: int,
    tape: Ints,
    entry: int,
    stride: int,
    words: Longs,
    limbs: Floats,
    joined: int,
    out: int,
) -> None:
    """Weigh the values that one row leads to by the chances of the other table's rows."""
    scale, fingerprint = ZERO_EXPONENT, 0
    for j in range(count):
        target = tape[entry + j * stride]
        if target != NO_ROW and rows[base + j, MANTISSA] != 0:
            term_scale = rows[base + j, EXPONENT] + words[joined + target, SCALE]
            scale = term_scale if term_scale > scale else scale
            fingerprint = (fingerprint ^ words[joined + target, PRINT]) * 0x2545F4914F6CDD1D
            fingerprint ^= ((fingerprint >> 29) & (2**35 - 1)) ^ 0x3C6EF372FE94F82B
    for limb in range(LIMBS, limbs.shape[1]):
        limbs[out, limb] = 0.0
    for j in range(count):
        target = tape[entry + j * stride]
        if target != NO_ROW and rows[base + j, MANTISSA] != 0:
            shift = scale - rows[base + j, EXPONENT] - words[joined + target, SCALE]
            _add_product(limbs, out, joined + target, reals[base + j, MANTISSA] * halved(shift))
        if j % _TIDY_EVERY == _TIDY_EVERY - 1 or j == count - 1:
            _tidy(limbs, out)
    excess = (words[out, LIMBS] >> 52) - 1022  # brings the first limb into [1/2, 1)
    words[out, PRINT], words[out, SCALE] = fingerprint, ZERO_EXPONENT
    if limbs[out, LIMBS] > 0:
        words[out, SCALE] = scale + excess
        factor = halved(excess + 8) * 256.0
        for limb in range(LIMBS, limbs.shape[1]):
            limbs[out, limb] *= factor


@inline
def _two_sum(a: float, b: float) -> tuple[float, float]:
    """Return a + b as it rounds, and what the rounding lost."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@inline
def _add_product(limbs: Floats, out: int, source: int, weight: float) -> None:
    """Add `weight` times one value to another. Only the last limb is ever rounded."""
    last = limbs.shape[1] - 1
    for limb in range(LIMBS, last):
        high = weight * limbs[source, limb]
        low = _fused_multiply_add(weight, limbs[source, limb], -high)
        limbs[out, limb], high = _two_sum(limbs[out, limb], high)
        for lower in range(limb + 1, last):
            total, high = _two_sum(limbs[out, lower], high)
            limbs[out, lower], low = _two_sum(total, low)
        limbs[out, last] += high + low
    limbs[out, last] += weight * limbs[source, last]


@inline
def _tidy(limbs: Floats, out: int) -> None:
    """Move weight to the earlier limbs, without changing the sum."""
    for limb in range(limbs.shape[1] - 1, LIMBS, -1):
        limbs[out, limb - 1], limbs[out, limb] = _two_sum(limbs[out, limb - 1], limbs[out, limb])


@inline
def _subtract(words: Longs, limbs: Floats, pair: int, gaps: Floats, edge: int) -> None:
    """Record the difference between the values of an edge's first two rows: up, and down."""
    if words[pair, PRINT] == words[pair + 1, PRINT]:
        gaps[edge, GAP], gaps[edge, GAP_SCALE], gaps[edge, GAP_SHARE] = 0.0, 0.0, 1.0
        return
    larger = pair if words[pair, SCALE] >= words[pair + 1, SCALE] else pair + 1
    smaller = 2 * pair + 1 - larger
    whole = limbs[larger, LIMBS]
    _add_product(limbs, larger, smaller, -halved(words[larger, SCALE] - words[smaller, SCALE]))
    for _ in range(limbs.shape[1]):
        _tidy(limbs, larger)
    gaps[edge, GAP] = math.fabs(limbs[larger, LIMBS])
    gaps[edge, GAP_SCALE] = words[larger, SCALE]
    gaps[edge, GAP_SHARE] = gaps[edge, GAP] / whole
