"""Products of a matrix with the outputs of a ReLU, three quarters of which are 0 and are skipped.

The sums are exact, and are scaled as in `tiles`, so the results have the bits of a dense product.

A matrix has the header of `packing`, with no QUADS, and then a panel for each WIDE outputs:

    SCALES      [WIDE] float32
    BIASES      [WIDE] float32
    WEIGHTS     [inputs, WIDE] bytes

A row is listed as its terms, in runs whose sums fit in 16 bits. A run is its number of pairs, and for
each pair three numbers: where the weights of its two inputs start, in bytes, and the two inputs, twice.
A run of no pairs ends the list.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from derpp.jit.arrays import Ints, int64, uint32, uint64
from derpp.jit.integers import PairProduct, in_all_lanes, pair_product, shuffled, vector
from derpp.jit.kernels import subroutine
from derpp.jit.lanes import lowest_lane, operation
from derpp.models.neural.network.dense import Bytes, Singles
from derpp.models.neural.network.packing import HEADER, OUTPUTS, PANEL_SIZE, ZERO, Packed, joined
from derpp.models.neural.weights import LIMIT, Dense

WIDE = 128
MASKED = 64  # bytes of a row that are tested at once; so many must follow the start of each test

_SCALES, _BIASES, _WEIGHTS = 0, WIDE, 2 * WIDE
_MOST = ((1 << 15) - 1) // LIMIT  # the sum of a run's inputs
_long = ir.IntType(64)


def pack_sparse(dense: Dense) -> Packed:
    """Lay a matrix out for `multiply_sparse`."""
    more = -dense.outputs % WIDE
    weights = np.pad(dense.matrix, ((0, more), (0, 0))).reshape(-1, WIDE, dense.inputs)
    parts = (
        np.pad(dense.scales, (0, more)),
        np.pad(dense.biases, (0, more)),
        weights.transpose(0, 2, 1),
    )
    panels = np.hstack(
        [np.ascontiguousarray(part).view(np.int32).reshape(len(weights), -1) for part in parts]
    )
    header = np.zeros(HEADER, np.int32)
    header[: PANEL_SIZE + 1] = dense.inputs, dense.outputs, 0, panels.shape[1]
    return joined([header, panels.ravel()])


def most_terms(inputs: int) -> int:
    """An upper bound on the numbers in the list of a row."""
    return 3 * inputs + 8


@subroutine
def list_terms(row: Bytes, inputs: int, terms: Ints) -> None:
    """List the first `inputs` bytes of a row, none of which is below ZERO."""
    one, count = uint64(1), uint64(0)  # unsigned indices spare numba's test for a negative one
    places = terms[len(terms) - inputs - 1 :]  # where the inputs above ZERO wait to be paired
    for first in range(0, inputs, MASKED):
        mask = _above_zero(row, first)
        mask &= (1 << inputs - first) - 1 if inputs - first < MASKED else -1
        while mask:
            places[count] = first + lowest_lane(mask)
            count, mask = count + one, mask & mask - 1
    places[count] = 0  # the partner of an odd one out
    run, used, total = uint64(0), one, 0
    for at in range(uint64(0), count, uint64(2)):
        a, b = uint32(places[at]), uint32(places[at + one])
        x, y = int64(row[a]) - ZERO, (int64(row[b]) - ZERO) * (at + one < count)
        if total + x + y > _MOST:
            terms[run], run, used, total = int64(used - run) // 3, used, used + one, 0
        terms[used], terms[used + one] = WIDE * a, WIDE * b
        terms[used + one + one] = (x | y << 8) * 0x10001
        used, total = used + uint64(3), total + x + y
    terms[run], terms[used] = int64(used - run) // 3, 0


@subroutine
def multiply_sparse(matrix: Packed, terms: Ints, scales: Singles, count: int, out: Singles) -> None:
    """For each `r` below `count`, apply a matrix to `scales[r]` times the row `terms[r]`, into `out[r]`."""
    panel = matrix[HEADER:]
    for column in range(0, matrix[OUTPUTS], WIDE):
        for r in range(count):
            _multiply_panel(panel, terms[r], scales[r], out[r, column:])
        panel = panel[matrix[PANEL_SIZE] :]


@operation
def _above_zero(_: Any, row: Any, first: Any) -> Any:
    """The mask of those of MASKED bytes from `first` on that are above ZERO."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, data = vector(8, MASKED // 4), context.make_array(row)(context, builder, args[0]).data
        values = _load(builder, builder.gep(data, [args[1]]), kind)
        return builder.bitcast(builder.icmp_signed(">", values, kind([ZERO] * MASKED)), _long)

    return types.int64(row, types.int64), generate


@operation
def _multiply_panel(_: Any, panel: Any, terms: Any, scale: Any, out: Any) -> Any:
    """Apply a panel to one row, into the first WIDE of `out`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        arrays = [
            context.make_array(signature.args[at])(context, builder, args[at]) for at in (0, 1, 3)
        ]
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, _long(WIDE - 1), arrays[2].nitems)
        own, listed, target = (array.data for array in arrays)
        product = pair_product(context)
        weights = builder.bitcast(builder.gep(own, [_long(_WEIGHTS)]), ir.IntType(8).as_pointer())
        floats = ir.VectorType(ir.FloatType(), product.size)
        for at, total in zip(
            range(0, WIDE, product.size), _sums(builder, product, weights, listed), strict=True
        ):
            scales, biases = (
                _load(builder, builder.gep(own, [_long(part + at)]), floats)
                for part in (_SCALES, _BIASES)
            )
            values = builder.fmul(builder.sitofp(builder.load(total), floats), scales)
            values = builder.fadd(
                builder.fmul(values, in_all_lanes(builder, args[2], product.size)), biases
            )
            builder.store(
                values,
                builder.bitcast(builder.gep(target, [_long(at)]), floats.as_pointer()),
                align=4,
            )

    return types.void(panel, terms, types.float32, out), generate


def _sums(builder: Any, product: PairProduct, weights: Any, terms: Any) -> list[Any]:
    """Emit the loop over a row's runs. Returns a variable for the sums of each vector of outputs."""
    starts, shorts, longs = (
        range(0, WIDE, product.size),
        vector(16, product.size // 4),
        vector(32, product.size),
    )
    sums = [cgutils.alloca_once_value(builder, longs(None)) for _ in starts]
    place = cgutils.alloca_once_value(builder, terms)
    body, end = builder.append_basic_block("run"), builder.append_basic_block("done")
    builder.branch(body)
    builder.position_at_end(body)
    run = builder.load(place)
    count = builder.sext(builder.load(run), _long)
    parts = [[cgutils.alloca_once_value(builder, shorts(None)) for _ in range(2)] for _ in starts]
    after = builder.add(builder.mul(count, _long(3)), _long(1))
    with cgutils.for_range_slice(builder, _long(1), after, _long(3)) as (at, _):
        *offsets, factors = (builder.gep(run, [builder.add(at, _long(step))]) for step in range(3))
        rows = [builder.gep(weights, [builder.zext(builder.load(one), _long)]) for one in offsets]
        for start, halves in zip(starts, parts, strict=True):
            both = (
                _load(builder, builder.gep(row, [_long(start)]), vector(8, product.size // 4))
                for row in rows
            )
            for half, more in zip(
                halves, product.multiply(builder, next(both), next(both), factors), strict=True
            ):
                builder.store(builder.add(builder.load(half), more), half)
    for total, (low, high) in zip(sums, parts, strict=True):
        more = builder.sext(
            shuffled(builder, builder.load(low), builder.load(high), product.places), longs
        )
        builder.store(builder.add(builder.load(total), more), total)
    builder.store(following := builder.gep(run, [after]), place)
    has_more = builder.and_(
        *(cgutils.is_not_null(builder, one) for one in (count, builder.load(following)))
    )
    builder.cbranch(has_more, body, end)
    builder.position_at_end(end)
    return sums


def _load(builder: Any, pointer: Any, kind: Any) -> Any:
    return builder.load(builder.bitcast(pointer, kind.as_pointer()), align=1)
