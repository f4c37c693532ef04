"""The innermost loop of the network: a few rows of activations times one panel of a packed matrix.

It is written as LLVM code, because its sums must stay in registers, whose number and width differ
between processors. For each row x and output j, with a sum that is exact:

    out[j] = (sum over i of (x[i] - ZERO) * weights[j, i]) * scales[j] * the row's scale + biases[j]
"""

from collections.abc import Callable
from itertools import product
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from derpp.jit.integers import dot_product, vector
from derpp.jit.lanes import operation
from derpp.models.neural.network.packing import (
    BIASES,
    PANEL,
    RUN,
    SCALES,
    SHORT_RUN,
    STARTS,
    WEIGHTS,
)

TILE = 4  # rows that are multiplied together

_STEP = 2  # quads in a turn of the innermost loop
_Sums = dict[tuple[int, int], Any]  # a variable for each row and first output of a vector
_long = ir.IntType(64)


class _Tile:
    """Emits the code of `multiply_tile` for some number of rows."""

    def __init__(self, context: Any, builder: Any, kinds: Any, args: Any, height: int) -> None:
        self._builder, self._dot = builder, dot_product(context)
        self._vector = vector(32, self._dot.lanes)

        def pointer(argument: int, *index: Any) -> Any:
            kind, checked = kinds[argument], context.enable_boundscheck
            array = context.make_array(kind)(context, builder, args[argument])
            return cgutils.get_item_pointer(context, builder, kind, array, index, False, checked)

        _, panel, self._inputs, _, first, _, _, row, column = args
        rows = [builder.add(row, _long(at)) for at in range(height)]
        self._panel = pointer(0, panel)
        self._rows = [pointer(3, row, first) for row in rows]
        self._scales = [pointer(5, row) for row in rows]
        self._out = [pointer(6, row, column) for row in rows]

    def emit(self) -> None:
        """Multiply by the panel, with as many outputs at a time as the registers hold."""
        builder, height, lanes = self._builder, len(self._rows), self._dot.lanes
        width = PANEL if height == 1 else max(16, 2 * lanes)  # AVX2 has room for eight vectors
        places = [*product(range(height), range(0, width, lanes))]
        with cgutils.for_range_slice(builder, _long(0), _long(PANEL), _long(width)) as (output, _):
            panel, sums = builder.gep(self._panel, [output]), self._variables(places)
            depth = self._quads(_STEP)
            if self._dot.widen:
                self._sum_in_runs(sums, panel, depth)
            else:
                self._start(sums, self._at(panel, STARTS))
                self._add_quads(sums, panel, _long(0), depth)
            self._finish(sums, panel, output)

    def _sum_in_runs(self, sums: _Sums, panel: Any, depth: Any) -> None:
        builder, widen, short = self._builder, self._dot.widen, self._variables([*sums])
        assert widen
        run = builder.sext(builder.load(self._at(self._panel, RUN)), _long)
        starts = self._at(panel, WEIGHTS, self._quads(2 * SHORT_RUN), PANEL)
        for total in sums.values():
            builder.store(self._vector(None), total)
        with cgutils.for_range_slice(builder, _long(0), depth, run) as (first, _):
            self._start(short, self._at(starts, 0, first, PANEL // SHORT_RUN))
            last = builder.add(first, run)
            last = builder.select(builder.icmp_signed("<", last, depth), last, depth)
            self._add_quads(short, panel, first, last)
            for total, part in zip(sums.values(), short.values(), strict=True):
                more = widen(builder, builder.load(part))
                builder.store(builder.add(builder.load(total), more), total)

    def _start(self, sums: _Sums, starts: Any) -> None:
        for (_, output), total in sums.items():
            self._builder.store(self._load(self._at(starts, output)), total)

    def _add_quads(self, sums: _Sums, panel: Any, first: Any, last: Any) -> None:
        builder = self._builder
        with cgutils.for_range_slice(builder, first, last, _long(_STEP)) as (quad, _):
            for step in range(_STEP):
                rows = [self._in_all_lanes(self._at(row, 4 * step, quad, 4)) for row in self._rows]
                place = self._at(panel, WEIGHTS + step * PANEL, quad, PANEL)
                weights = {at: self._load(self._at(place, at)) for row, at in sums if not row}
                for (row, output), total in sums.items():
                    more = self._dot.add(builder, builder.load(total), rows[row], weights[output])
                    builder.store(more, total)

    def _finish(self, sums: _Sums, panel: Any, first: Any) -> None:
        """Scale the sums and store them. Nothing is fused, so that every processor rounds alike."""
        builder, floats = self._builder, ir.VectorType(ir.FloatType(), self._dot.lanes)
        own = [builder.bitcast(self._in_all_lanes(scale), floats) for scale in self._scales]
        for (row, output), total in sums.items():
            places = (self._at(panel, part + output) for part in (SCALES, BIASES))
            scales, biases = (builder.bitcast(self._load(place), floats) for place in places)
            values = builder.fmul(builder.sitofp(builder.load(total), floats), scales)
            target = builder.bitcast(self._at(self._out[row], output, first), floats.as_pointer())
            builder.store(builder.fadd(builder.fmul(values, own[row]), biases), target, align=4)

    def _quads(self, multiple: int) -> Any:
        """The number of quads in a row, rounded up to a multiple of a power of two."""
        quads = self._builder.lshr(
            self._builder.add(self._inputs, _long(4 * multiple - 1)), _long(2)
        )
        return self._builder.and_(quads, _long(-multiple))

    def _variables(self, places: list[tuple[int, int]]) -> _Sums:
        return {place: cgutils.alloca_once(self._builder, self._vector) for place in places}

    def _at(self, pointer: Any, offset: int, index: Any = None, stride: int = 1) -> Any:
        if index is not None:
            pointer = self._builder.gep(pointer, [self._builder.mul(index, _long(stride))])
        return self._builder.gep(pointer, [_long(offset)])

    def _load(self, pointer: Any) -> Any:
        return self._builder.load(
            self._builder.bitcast(pointer, self._vector.as_pointer()), align=4
        )

    def _in_all_lanes(self, pointer: Any) -> Any:
        builder, zeros = self._builder, self._vector(None)
        value = builder.load(builder.bitcast(pointer, ir.IntType(32).as_pointer()), align=1)
        return builder.shuffle_vector(builder.insert_element(zeros, value, _long(0)), zeros, zeros)


def _tile_of(height: int) -> Callable[..., None]:
    @operation
    def multiply_tile(
        _: Any,
        dense: Any,
        panel: Any,
        inputs: Any,
        rows: Any,
        first: Any,
        scales: Any,
        out: Any,
        row: Any,
        column: Any,
    ) -> Any:
        """Apply the panel at `dense[panel]` to `scales[r] * rows[r, first:]`, into `out[r, column:]`,
        for each `r` from `row` on.
        """

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
            _Tile(context, builder, signature.args, args, height).emit()

        long = types.int64
        return types.void(dense, long, long, rows, long, scales, out, long, long), generate

    return multiply_tile


multiply_tile, multiply_row = _tile_of(TILE), _tile_of(1)
