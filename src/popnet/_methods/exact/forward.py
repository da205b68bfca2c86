"""The forward pass: join tables in pairs until one is left."""

import numpy as np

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

BATCH = 256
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
    labels, flags, hashes = scratch[0], scratch[1], scratch[2]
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
                _combine(rows, base, batch, other, steps[step, FORGOTTEN], labels, flags)
                states.settle(labels, flags, batch, steps[step, COMPLETE] != 0)
                for i in range(batch):
                    hashes[i] = _hash(labels[i], flags[i]) & (buckets - 1)
                count = _add(rows, reals, base, batch, other, shared, top, count, index, buckets,
                             labels, flags, hashes)  # fmt: skip
                if taping:
                    entry = top * TAPE_A_ROW - pairs + offset * large_stride + j * small_stride
                    for i in range(batch):
                        tape[entry + i * large_stride] = hashes[i]
        bottom = top
        if not taping and (first >= n_edges or second >= n_edges):
            bottom = start[first if first >= n_edges else second]
        _store(rows, top, bottom, count)
        start[n_edges + step], size[n_edges + step] = bottom, count
        place[TOP] = bottom + count
        place[WORK] += int(join_work(float(pairs), float(count)))
        place[STEP] += 1
    return PAUSED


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
def _combine(
    rows: Longs, base: int, batch: int, other: int, forgotten: int, labels: Longs, flags: Longs
) -> None:
    """Work out the states that the rows from `base` reach when they are joined with `other`."""
    its_labels, its_flags = rows[other, LABELS], rows[other, FLAGS]
    for i in range(batch):
        row = np.uint64(base + i)
        labels[i] = rows[row, LABELS]
        flags[i] = (rows[row, FLAGS] | (its_flags & DOWN)) + (its_flags & ~(DOWN | states.MARKS))
    for slot in range(SLOTS):
        if states.leader(its_labels, slot) != slot:
            states.connect(labels, flags, batch, slot, states.leader(its_labels, slot))
        elif (its_flags >> slot) & 1:
            states.mark(labels, flags, batch, slot)
    for slot in range(SLOTS):
        if (forgotten >> slot) & 1:
            states.forget(labels, flags, batch, slot)


@inline
def _add(
    rows: Longs,
    reals: Floats,
    base: int,
    batch: int,
    other: int,
    shared: int,
    top: int,
    count: int,
    index: Ints,
    buckets: int,
    labels: Longs,
    flags: Longs,
    hashes: Longs,
) -> int:
    """Add a batch's chances to the table at `top`. Each hash is replaced by the row it went to."""
    its_flags, its_exponent = rows[other, FLAGS], rows[other, EXPONENT]
    its_mantissa = reals[other, MANTISSA]
    for i in range(batch):
        source = np.uint64(base + i)
        if (rows[source, FLAGS] ^ its_flags) & shared:  # they disagree on which nodes are down
            hashes[i] = NO_ROW
            continue
        mantissa = reals[source, MANTISSA] * its_mantissa
        exponent = rows[source, EXPONENT] + its_exponent
        bucket = hashes[i]
        while True:
            found = index[np.uint64(bucket)]
            if found == NO_ROW:
                row = np.uint64(top + count)
                rows[row, LABELS], rows[row, FLAGS] = labels[i], flags[i]
                reals[row, MANTISSA], rows[row, EXPONENT] = mantissa, exponent
                index[np.uint64(bucket)] = hashes[i] = count
                count += 1
                break
            row = np.uint64(top + found)
            if (rows[row, LABELS] == labels[i]) & (rows[row, FLAGS] == flags[i]):
                held = rows[row, EXPONENT]
                higher = held if held > exponent else exponent
                before = reals[row, MANTISSA] * states.halved(higher - held)
                reals[row, MANTISSA] = before + mantissa * states.halved(higher - exponent)
                rows[row, EXPONENT] = higher
                hashes[i] = found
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
