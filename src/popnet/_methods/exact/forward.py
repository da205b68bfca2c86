"""The forward pass: join tables in pairs until one is left."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from popnet._methods.exact import states
from popnet._methods.exact.costs import join_work
from popnet._methods.exact.states import DOWN, EXPONENT, FLAGS, LABELS, MANTISSA, SLOTS
from popnet._methods.exact.tree import COMPLETE, FIRST, FORGOTTEN, SECOND, SHARED
from popnet._runtime.flag import stopped
from popnet._runtime.jit import inline, kernel
from popnet._types import Flag, Floats, Ints, Longs

# Why `join_tables` returned.
PAUSED, NEEDS_ROOM, OVER_WORK = range(3)
# Its place, kept between calls: the next step, the first free row and the work done.
STEP, TOP, WORK = range(3)

# Rows are joined in batches. Scratch holds their LABELS and FLAGS, and where each is from and goes.
BATCH = 256
_SOURCE, _TARGET = 2, 3
_CACHED_BUCKETS = 2**15
NO_ROW = -1
TAPE_A_ROW = states.ROW_BYTES // 4


@kernel
def join_tables(
    steps: Ints,
    start: Longs,
    size: Longs,
    rows: Longs,
    reals: Floats,
    tape: Ints,
    index: Ints,
    taping: bool,
    scratch: Longs,
    place: Longs,
    pause_at: int,
    work_limit: int,
    stop: Flag,
) -> int:
    """Run steps from `place`. A step that runs out of room changes nothing, and can be rerun.

    Table t is `rows[start[t]:][:size[t]]`, and `reals` and `tape` are views of the same memory. The
    edges' tables come first and the others form a stack, from which a step pops its inputs. With
    `taping` they stay, and just before each is the row of it that each pair of input rows went to.
    """
    n_edges = len(steps) + 1
    labels, flags = scratch[LABELS], scratch[FLAGS]
    while place[STEP] < len(steps) and place[WORK] < pause_at:
        step = place[STEP]
        first, second = steps[step, FIRST], steps[step, SECOND]
        large, small, large_stride, small_stride = first, second, size[second], 1
        if size[first] < size[second]:
            large, small, large_stride, small_stride = second, first, 1, size[second]
        pairs = size[first] * size[second]
        if place[WORK] + join_work(float(pairs), float(size[large])) > work_limit:
            return OVER_WORK
        shared = steps[step, SHARED] << SLOTS
        top = place[TOP] + (pairs // TAPE_A_ROW + 1 if taping else 0)
        count = buckets = 0
        for offset in range(0, size[large], BATCH):
            batch = BATCH if offset + BATCH < size[large] else size[large] - offset
            base = start[large] + offset
            for j in range(size[small]):
                if stopped(stop):
                    return PAUSED
                if top + count + batch > len(rows) or 4 * (count + batch) > 3 * len(index):
                    return NEEDS_ROOM
                if 2 * (count + batch) > buckets and buckets < len(index):
                    buckets = 8
                    while buckets < 3 * max(count + batch, size[large]) and buckets < len(index):
                        buckets *= 2
                    _reindex(rows, top, count, index, buckets)
                other = start[small] + j
                agreed = _load(rows, base, batch, other, shared, scratch)
                _combine(rows, other, steps[step, FORGOTTEN], labels, flags, agreed)
                states.settle(labels, flags, agreed, steps[step, COMPLETE] != 0)
                _locate(rows, top, index, buckets, scratch, agreed)
                count = _add(rows, reals, other, top, count, index, buckets, scratch, agreed)
                if taping:
                    entry = top * TAPE_A_ROW - pairs + offset * large_stride + j * small_stride
                    for i in range(batch):
                        tape[entry + i * large_stride] = NO_ROW
                    for i in range(agreed):
                        at = entry + (scratch[_SOURCE, i] - base) * large_stride
                        tape[at] = scratch[_TARGET, i]
        bottom = top
        if not taping and (first >= n_edges or second >= n_edges):
            bottom = start[first if first >= n_edges else second]
        _store(rows, top, bottom, count)
        start[n_edges + step], size[n_edges + step] = bottom, count
        place[TOP] = bottom + count
        place[WORK] += int(join_work(float(pairs), float(count)))
        place[STEP] += 1
    return PAUSED


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch(_: Any, array: Any, position: Any) -> Any:
    """Ask for the cache line of an element of a flattened array. It may be out of bounds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        options = [cgutils.int32_t(value) for value in (1, 3, 1)]  # to write, keep near, data
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in (address, *options)])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(hint, [address, *options])

    return types.void(array, types.int64), generate


@inline
def _hash(labels: int, flags: int) -> int:
    mixed = (labels ^ (flags * 0x3C6EF372FE94F82B)) * 0x2545F4914F6CDD1D
    return ((mixed ^ (mixed >> 32)) * 0x5851F42D4C957F2D) >> 30


@inline
def _reindex(rows: Longs, top: int, count: int, index: Ints, buckets: int) -> None:
    for bucket in range(buckets):
        index[bucket] = NO_ROW
    for row in range(count):
        bucket = _hash(rows[top + row, LABELS], rows[top + row, FLAGS]) & (buckets - 1)
        while index[bucket] != NO_ROW:
            bucket = (bucket + 1) & (buckets - 1)
        index[bucket] = row


@inline
def _load(rows: Longs, base: int, batch: int, other: int, shared: int, scratch: Longs) -> int:
    """Copy out the rows from `base` that agree with `other` on which shared nodes are down."""
    its_flags = rows[other, FLAGS]
    down, outcome = its_flags & DOWN, its_flags & ~(DOWN | states.MARKS)
    agreed = 0
    for i in range(batch):
        row, at = np.uint64(base + i), np.uint64(agreed)
        flags = rows[row, FLAGS]
        scratch[LABELS, at], scratch[FLAGS, at] = rows[row, LABELS], (flags | down) + outcome
        scratch[_SOURCE, at] = base + i
        agreed += (flags ^ down) & shared == 0
    return agreed


@inline
def _combine(
    rows: Longs, other: int, forgotten: int, labels: Longs, flags: Longs, count: int
) -> None:
    """Give each state the connections and marks of the row `other`, and free some slots."""
    its_labels, its_flags = rows[other, LABELS], rows[other, FLAGS]
    for slot in range(SLOTS):
        if states.leader(its_labels, slot) != slot:
            states.connect(labels, flags, count, slot, states.leader(its_labels, slot))
        elif (its_flags >> slot) & 1:
            states.mark(labels, flags, count, slot)
    for slot in range(SLOTS):
        if (forgotten >> slot) & 1:
            states.forget(labels, flags, count, slot)


@inline
def _locate(rows: Longs, top: int, index: Ints, buckets: int, scratch: Longs, count: int) -> None:
    """Find each state's bucket. For a table too large for the cache, start fetching it too."""
    for i in range(count):
        scratch[_TARGET, i] = _hash(scratch[LABELS, i], scratch[FLAGS, i]) & (buckets - 1)
    if buckets > _CACHED_BUCKETS:
        for i in range(count):
            _prefetch(index, scratch[_TARGET, i])
        for i in range(count):
            _prefetch(rows, 4 * (top + index[np.uint64(scratch[_TARGET, i])]))


@inline
def _add(
    rows: Longs,
    reals: Floats,
    other: int,
    top: int,
    count: int,
    index: Ints,
    buckets: int,
    scratch: Longs,
    batch: int,
) -> int:
    """Add a batch's chances to the `count` rows at `top`. Each target becomes a row's number."""
    its_mantissa, its_exponent = reals[other, MANTISSA], rows[other, EXPONENT]
    for i in range(batch):
        labels, flags, bucket = scratch[LABELS, i], scratch[FLAGS, i], scratch[_TARGET, i]
        source = np.uint64(scratch[_SOURCE, i])
        mantissa = reals[source, MANTISSA] * its_mantissa
        exponent = rows[source, EXPONENT] + its_exponent
        while True:
            found = index[np.uint64(bucket)]
            if found == NO_ROW:
                row = np.uint64(top + count)
                rows[row, LABELS], rows[row, FLAGS] = labels, flags
                reals[row, MANTISSA], rows[row, EXPONENT] = mantissa, exponent
                index[np.uint64(bucket)] = scratch[_TARGET, i] = count
                count += 1
                break
            row = np.uint64(top + found)
            if (rows[row, LABELS] == labels) & (rows[row, FLAGS] == flags):
                held = rows[row, EXPONENT]
                higher = held if held > exponent else exponent
                before = reals[row, MANTISSA] * states.halved(higher - held)
                reals[row, MANTISSA] = before + mantissa * states.halved(higher - exponent)
                rows[row, EXPONENT] = higher
                scratch[_TARGET, i] = found
                break
            bucket = (bucket + 1) & (buckets - 1)
    return count


@inline
def _store(rows: Longs, top: int, bottom: int, count: int) -> None:
    """Move a finished table down the stack, and bring its mantissas into [1/2, 1)."""
    for i in range(count):
        source, row = np.uint64(top + i), np.uint64(bottom + i)
        bits = rows[source, MANTISSA]
        excess = (bits >> 52) - 1022
        rows[row, LABELS], rows[row, FLAGS] = rows[source, LABELS], rows[source, FLAGS]
        rows[row, MANTISSA] = bits - (excess << 52) if bits else 0
        rows[row, EXPONENT] = rows[source, EXPONENT] + excess if bits else states.ZERO_EXPONENT
