"""The innermost loop of the network: a few rows of activations times one panel of a packed matrix.

It is written as LLVM code, because its sums must stay in registers, whose number and width differ
between processors. For each row x and output j, with a sum that is exact:

    out[j] = (sum over i of (x[i] - ZERO) * weights[j, i]) * scales[j] * the row's scale + biases[j]
"""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils

from derpp.jit.integers import DotProduct, dot_product, in_all_lanes, keep_in_memory, vector
from derpp.jit.lanes import operation
from derpp.models.neural.network.packing import (
    BIASES,
    IS_SHORT,
    PANEL,
    SCALES,
    SHORT_RUN,
    STARTS,
    WEIGHTS,
)

TILE = 4  # rows that `multiply_tile` takes

_STEP = 2  # quads in a turn of the loop, if the processor sums in 32 bits
_Sums = dict[tuple[int, int], Any]  # a variable for each row and first output of a vector
_long = ir.IntType(64)


class _Row(NamedTuple):
    """Pointers to a row's first input, to its scale and to its first output."""

    inputs: Any
    scale: Any
    out: Any


class _Emitter:
    """Emits the code that multiplies some rows by a panel of `depth` quads."""

    def __init__(
        self, builder: Any, dot: DotProduct, panel: Any, depth: Any, rows: list[_Row]
    ) -> None:
        self._builder, self._dot, self._vector = builder, dot, vector(32, dot.lanes)
        self._panel, self._depth, self._rows = panel, depth, rows

    def emit(self) -> None:
        """Sum the products, and then scale and store the sums."""
        sums = self._variables()
        if self._dot.widen:
            self._sum_in_runs(sums)
        else:
            self._start(sums, self._at(self._panel, STARTS))
            with self._quads(_STEP) as (quad, _):
                self._add_quads(sums, quad, range(_STEP))
        self._finish(sums)

    def _sum_in_runs(self, sums: _Sums) -> None:
        """Sum in 16 bits first. Each turn of the loop takes one long run or two short ones."""
        builder, short = self._builder, self._variables()
        is_short = builder.trunc(builder.load(self._at(self._panel, IS_SHORT)), ir.IntType(1))
        run_starts = self._at(self._panel, WEIGHTS, self._depth, PANEL)
        for total in sums.values():
            builder.store(self._vector(None), total)
            keep_in_memory(builder, total)  # the short sums need the registers
        with self._quads(2 * SHORT_RUN) as (quad, _):
            self._start(short, starts := self._at(run_starts, 0, quad, PANEL // SHORT_RUN))
            self._add_quads(short, quad, range(SHORT_RUN))
            with builder.if_then(is_short, likely=False):
                self._widen(short, sums)
                self._start(short, self._at(starts, PANEL))
            self._add_quads(short, quad, range(SHORT_RUN, 2 * SHORT_RUN))
            self._widen(short, sums)

    def _start(self, sums: _Sums, starts: Any) -> None:
        for (_, output), total in sums.items():
            self._builder.store(self._load(self._at(starts, output)), total)

    def _add_quads(self, sums: _Sums, first: Any, steps: range) -> None:
        builder, add = self._builder, self._dot.add
        for step in steps:
            place = self._at(self._panel, WEIGHTS + step * PANEL, first, PANEL)
            weights = {at: self._load(self._at(place, at)) for row, at in sums if not row}
            for number, row in enumerate(self._rows):
                inputs = self._in_all_lanes(self._at(row.inputs, 4 * step, first, 4))
                for output, signed in weights.items():
                    total = sums[number, output]
                    builder.store(add(builder, builder.load(total), inputs, signed), total)

    def _widen(self, short: _Sums, sums: _Sums) -> None:
        builder, widen = self._builder, self._dot.widen
        assert widen
        for part, total in zip(short.values(), sums.values(), strict=True):
            more = widen(builder, builder.load(part))
            builder.store(builder.add(builder.load(total), more), total)

    def _finish(self, sums: _Sums) -> None:
        """Nothing is fused, so that every processor rounds alike."""
        builder, floats = self._builder, ir.VectorType(ir.FloatType(), self._dot.lanes)
        own = [builder.bitcast(self._in_all_lanes(row.scale), floats) for row in self._rows]
        for (row, output), total in sums.items():
            places = (self._at(self._panel, part + output) for part in (SCALES, BIASES))
            scales, biases = (builder.bitcast(self._load(place), floats) for place in places)
            values = builder.fmul(builder.sitofp(builder.load(total), floats), scales)
            target = builder.bitcast(self._at(self._rows[row].out, output), floats.as_pointer())
            builder.store(builder.fadd(builder.fmul(values, own[row]), biases), target, align=4)

    def _quads(self, step: int) -> Any:
        return cgutils.for_range_slice(self._builder, _long(0), self._depth, _long(step))

    def _variables(self) -> _Sums:
        places = product(range(len(self._rows)), range(0, PANEL, self._dot.lanes))
        return {place: cgutils.alloca_once(self._builder, self._vector) for place in places}

    def _at(self, pointer: Any, offset: int, index: Any = None, stride: int = 1) -> Any:
        if index is not None:
            pointer = self._builder.gep(pointer, [self._builder.mul(index, _long(stride))])
        return self._builder.gep(pointer, [_long(offset)]) if offset else pointer

    def _load(self, pointer: Any) -> Any:
        return self._builder.load(
            self._builder.bitcast(pointer, self._vector.as_pointer()), align=4
        )

    def _in_all_lanes(self, pointer: Any) -> Any:
        builder = self._builder
        value = builder.load(builder.bitcast(pointer, ir.IntType(32).as_pointer()), align=1)
        return in_all_lanes(builder, value, self._dot.lanes)


def _for_rows(height: int) -> Callable[..., None]:
    @operation
    def multiply_rows(
        _: Any, panel: Any, depth: Any, rows: Any, first: Any, scales: Any, out: Any, at: Any
    ) -> Any:
        """Apply a panel to `scales[r] * rows[r, first:]`, into `out[r, column:]`, for some `r`.

        `at` is the first `r` and the `column`. The panel has `depth` quads.
        """

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
            def pointer(argument: int, *index: Any) -> Any:
                kind, checked = signature.args[argument], context.enable_boundscheck
                array = context.make_array(kind)(context, builder, args[argument])
                return cgutils.get_item_pointer(
                    context, builder, kind, array, index, False, checked
                )

            def row(r: Any) -> _Row:
                return _Row(pointer(2, r, args[3]), pointer(4, r), pointer(5, r, column))

            dot, (start, column) = dot_product(context), cgutils.unpack_tuple(builder, args[6])
            together = min(height, dot.rows)
            with cgutils.for_range_slice(builder, *map(_long, (0, height, together))) as (done, _):
                numbers = (builder.add(builder.add(start, done), _long(r)) for r in range(together))
                _Emitter(builder, dot, pointer(0, _long(0)), args[1], [*map(row, numbers)]).emit()

        long, pair = types.int64, types.UniTuple(types.int64, 2)
        return types.void(panel, long, rows, long, scales, out, pair), generate

    return multiply_rows


multiply_tile, multiply_row = _for_rows(TILE), _for_rows(1)
