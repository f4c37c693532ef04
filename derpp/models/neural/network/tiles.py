"""The innermost loop of the network: a few rows of activations times one panel of a matrix.

It is written as LLVM code, because the sums must stay in registers, whose number and width differ
between processors. For each row x and output j, with sums that are exact:

    out[j] = (sum over i of (x[i] - ZERO) * weights[j, i]) * scales[j] * the row's scale + biases[j]
"""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from derpp.jit.arrays import Ints, aligned
from derpp.jit.integers import dot_product, vector
from derpp.jit.lanes import operation
from derpp.models.neural.weights import LIMIT, Dense

Singles = NDArray[np.float32]

ZERO = LIMIT + 1  # activations are unsigned bytes, and this one stands for 0
PANEL = 32  # outputs whose weights lie together
TILE = 4  # rows that are multiplied together

_STEP = 2  # quads in a turn of the innermost loop
_RUN = 4  # quads whose products always fit in 16 bits, two to a lane: 8 * ZERO * LIMIT < 2 ** 15


class Packed(NamedTuple):
    """A `Dense` in the order in which tiles read it, with its outputs padded to whole panels.

    A quad is four inputs in a row. AVX2 adds up a run of quads in 16 bits before it widens the sums.
    They may wrap around meanwhile, but they start from what cancels ZERO, and so end within range.
    """

    quads: Ints  # [panels, quads, PANEL], flat: each number holds four weights of one output
    starts: Ints  # [outputs] what cancels ZERO in each sum
    runs: Ints  # [panels] the quads in a run: _RUN, or twice that if the weights are small enough
    run_starts: Ints  # [panels, quads / _RUN, PANEL], flat: `starts` for a run, as two int16
    scales: Singles  # [outputs]
    biases: Singles  # [outputs]
    inputs: int
    outputs: int  # without the padding


def padded(count: int) -> int:
    """The least multiple of PANEL that is at least `count`."""
    return -(-count // PANEL) * PANEL


def pack(dense: Dense) -> Packed:
    """Lay a matrix out for tiles."""
    more = padded(dense.outputs) - dense.outputs
    matrix = np.ascontiguousarray(np.pad(dense.matrix, ((0, more), (0, -dense.inputs % PANEL))))
    by_panel = matrix.view(np.int32).reshape(len(matrix) // PANEL, PANEL, -1)
    quads = _aligned(by_panel.transpose(0, 2, 1))
    weights = quads.view(np.int8).reshape(len(by_panel), -1, 2, _RUN, 4 * PANEL)
    run_starts, sizes = -ZERO * _run_sums(weights), _run_sums(np.abs(weights))
    starts = run_starts.sum((1, 2), np.int32).reshape(-1, 2).sum(1, np.int32)
    is_small = (sizes[:, :, 0] + sizes[:, :, 1]).max((1, 2)) < (1 << 15) // ZERO
    run_starts[is_small, :, 0] += run_starts[is_small, :, 1]
    runs = np.where(is_small, 2 * _RUN, _RUN).astype(np.int32)
    floats = np.pad(dense.scales, (0, more)), np.pad(dense.biases, (0, more))
    shape = dense.inputs, dense.outputs
    return Packed(quads, starts, runs, _aligned(run_starts.view(np.int32)), *floats, *shape)


def _aligned(numbers: Ints) -> Ints:
    flat = aligned(numbers.size).view(np.int32)
    flat.reshape(numbers.shape)[:] = numbers
    return flat


def _run_sums(weights: NDArray[np.int8]) -> NDArray[np.int16]:
    """For [..., quad, byte], the sums over the quads of each two bytes in a row."""
    sums: NDArray[np.int16] = weights.sum(-2, np.int16)
    return sums[..., ::2] + sums[..., 1::2]


class _Tile:
    """Emits the code for `height` rows, from the arguments of `multiply_tile`."""

    def __init__(self, context: Any, builder: Any, kinds: Any, args: Any, height: int) -> None:
        self._builder, self._dot, self._height = builder, dot_product(context), height
        self._context, self._intp = context, context.get_value_type(types.intp)
        self._vector = vector(32, self._dot.lanes)
        values = [*cgutils.unpack_tuple(builder, args[0]), *args[1:]]
        names = *Packed._fields, "column", "rows", "row", "first", "row_scales", "out"
        self._kinds = dict(zip(names, [*kinds[0], *kinds[1:]], strict=True))
        self._values = dict(zip(names, values, strict=True))
        # Eight vectors of sums leave room for the weights in AVX2's sixteen registers.
        self._width = PANEL if height == 1 else min(PANEL, max(16, 2 * self._dot.lanes))

    def emit(self) -> None:
        """Multiply the rows by the panel, as many outputs at a time as the registers hold."""
        builder, number = self._builder, self._intp
        with cgutils.for_range_slice(builder, number(0), number(PANEL), number(self._width)) as at:
            outputs = [self._plus(at[0], lane) for lane in range(0, self._width, self._dot.lanes)]
            places = product(range(self._height), range(len(outputs)))
            sums = {place: cgutils.alloca_once(builder, self._vector) for place in places}
            self._sum(sums, outputs)
            for (row, part), total in sums.items():
                self._finish(builder.load(total), row, outputs[part])

    def _sum(self, sums: dict[tuple[int, int], Any], outputs: list[Any]) -> None:
        builder, number, column = self._builder, self._intp, self._values["column"]
        inputs, widen = self._values["inputs"], self._dot.widen
        depth = builder.mul(self._rounded_up(inputs, 4 * _STEP), number(_STEP))
        stored = builder.mul(self._rounded_up(inputs, PANEL), number(PANEL // 4))
        panel = builder.mul(column, stored)
        for (_, part), total in sums.items():
            start = self._load("starts", builder.add(column, outputs[part]))
            builder.store(self._vector(None) if widen else start, total)
        if not widen:
            self._add_quads(sums, outputs, panel, number(0), depth)
            return
        run = builder.load(self._pointer("runs", builder.udiv(column, number(PANEL))))
        run = builder.sext(run, number)
        pairs = {place: cgutils.alloca_once(builder, self._vector) for place in sums}
        with cgutils.for_range_slice(builder, number(0), depth, run) as (first, _):
            place = builder.udiv(builder.add(panel, builder.mul(first, number(PANEL))), number(_RUN))
            for (_, part), pair in pairs.items():
                builder.store(self._load("run_starts", builder.add(place, outputs[part])), pair)
            last = builder.add(first, run)
            last = builder.select(builder.icmp_signed("<", last, depth), last, depth)
            self._add_quads(pairs, outputs, panel, first, last)
            for total, pair in zip(sums.values(), pairs.values(), strict=True):
                more = widen(builder, builder.load(pair))
                builder.store(builder.add(builder.load(total), more), total)

    def _add_quads(
        self, sums: dict[tuple[int, int], Any], outputs: list[Any], panel: Any, first: Any, last: Any
    ) -> None:
        """Add the products of the quads from `first` to `last`. The panel starts at `quads[panel]`."""
        builder, number = self._builder, self._intp
        with cgutils.for_range_slice(builder, first, last, number(_STEP)) as (start, _):
            for quad in (self._plus(start, step) for step in range(_STEP)):
                place = builder.add(panel, builder.mul(quad, number(PANEL)))
                weights = [self._load("quads", builder.add(place, output)) for output in outputs]
                byte = builder.add(self._values["first"], builder.mul(quad, number(4)))
                rows = [self._four_bytes(row, byte) for row in range(self._height)]
                for (row, part), total in sums.items():
                    more = self._dot.add(builder, builder.load(total), rows[row], weights[part])
                    builder.store(more, total)

    def _finish(self, sums: Any, row: int, output: Any) -> None:
        """Scale a vector of sums and store it. Nothing is fused, so every processor rounds alike."""
        builder, at = self._builder, self._builder.add(self._values["column"], output)
        scales, place = self._load("scales", at), self._plus(self._values["row"], row)
        scale = self._in_all_lanes(builder.load(self._pointer("row_scales", place)))
        values = builder.fmul(builder.fmul(builder.sitofp(sums, scales.type), scales), scale)
        target = builder.bitcast(self._pointer("out", place, at), scales.type.as_pointer())
        builder.store(builder.fadd(values, self._load("biases", at)), target, align=4)

    def _four_bytes(self, row: int, byte: Any) -> Any:
        first = self._pointer("rows", self._plus(self._values["row"], row), byte)
        quad = self._builder.bitcast(first, ir.IntType(32).as_pointer())
        return self._in_all_lanes(self._builder.load(quad, align=1))

    def _load(self, name: str, at: Any) -> Any:
        item = self._context.get_value_type(self._kinds[name].dtype)
        lanes = ir.VectorType(item, self._dot.lanes).as_pointer()
        return self._builder.load(self._builder.bitcast(self._pointer(name, at), lanes), align=4)

    def _pointer(self, name: str, *index: Any) -> Any:
        context, builder, kind = self._context, self._builder, self._kinds[name]
        array = context.make_array(kind)(context, builder, self._values[name])
        checked = context.enable_boundscheck
        return cgutils.get_item_pointer(context, builder, kind, array, index, boundscheck=checked)

    def _in_all_lanes(self, value: Any) -> Any:
        empty = ir.VectorType(value.type, self._dot.lanes)(None)
        single = self._builder.insert_element(empty, value, self._intp(0))
        return self._builder.shuffle_vector(single, single, self._vector(None))

    def _plus(self, value: Any, more: int) -> Any:
        return self._builder.add(value, self._intp(more))

    def _rounded_up(self, value: Any, divisor: int) -> Any:
        return self._builder.udiv(self._plus(value, divisor - 1), self._intp(divisor))


def _tile_of(height: int) -> Callable[..., None]:
    @operation
    def multiply_tile(
        _: Any, dense: Any, column: Any, rows: Any, row: Any, first: Any, scales: Any, out: Any
    ) -> Any:
        """Apply the panel at `column` to `scales[r] * rows[r, first:]`, for each `r` from `row` on."""

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
            _Tile(context, builder, signature.args, args, height).emit()

        return types.void(dense, types.intp, rows, types.intp, types.intp, scales, out), generate

    return multiply_tile


multiply_tile, multiply_row = _tile_of(TILE), _tile_of(1)
