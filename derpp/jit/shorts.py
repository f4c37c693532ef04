"""Exact sums of products of 16-bit numbers, in forms that LLVM turns into multiply-add instructions."""

from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from derpp.jit.arrays import Ints, int64, uint64
from derpp.jit.integers import in_all_lanes, shuffled, vector
from derpp.jit.kernels import inlined, subroutine
from derpp.jit.lanes import operation

Shorts = NDArray[np.int16]

_BLOCK = 64  # numbers that `dot` takes at once
_OUTPUTS = 48  # that `project` sums at once
_long = ir.IntType(64)


def transposed(matrix: NDArray[Any]) -> Shorts:
    """A matrix of [outputs, inputs] for `project`: [groups of outputs, pairs of inputs, outputs, 2]."""
    padded = np.pad(matrix, ((0, -len(matrix) % _OUTPUTS), (0, matrix.shape[1] % 2)))
    by_pair = padded.reshape(-1, _OUTPUTS, padded.shape[1] // 2, 2).transpose(0, 2, 1, 3)
    return np.ascontiguousarray(by_pair, np.int16)


def projected(matrix: Shorts) -> tuple[Shorts, Ints]:
    """Room for the inputs and for the outputs of `project`."""
    return np.zeros(2 * matrix.shape[1], np.int16), np.empty(_OUTPUTS * len(matrix), np.int32)


@subroutine
def project(matrix: Shorts, inputs: Shorts, out: Ints) -> None:
    """Multiply a `transposed` matrix by a vector, in 32 bits."""
    for group in range(len(matrix)):
        _project_group(matrix[group], inputs, out[_OUTPUTS * group :])


@inlined
def dot(first: Shorts, second: Shorts, length: int) -> int:
    """The sum of the first `length` products of two vectors, whose numbers are below 2 ** 14 in size."""
    total, whole = 0, length // _BLOCK * _BLOCK
    for at in range(0, whole, _BLOCK):
        total += _dot_block(first, second, at)
    for at in range(uint64(whole), uint64(length)):
        total += int64(first[at]) * int64(second[at])
    return total


def _pair_sums(builder: Any, first: Any, second: Any) -> Any:
    """Emit code that multiplies two vectors in 32 bits, and adds each two neighbouring products."""
    count = first.type.count
    products = builder.mul(*(builder.sext(side, vector(32, count)) for side in (first, second)))
    return builder.add(
        *(shuffled(builder, products, products, range(odd, count, 2)) for odd in (0, 1))
    )


def _pointer(context: Any, builder: Any, kind: Any, array: Any, at: Any, to: Any) -> Any:
    """Emit code for a pointer to a value of the type `to`, at an array's item `at`."""
    parts = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, builder.add(at, _long(to.count - 1)), parts.nitems)
    return builder.bitcast(builder.gep(parts.data, [at]), to.as_pointer())


@operation
def _dot_block(_: Any, first: Any, second: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def part(side: int, start: int) -> Any:
            place = builder.add(args[2], _long(start))
            return builder.load(
                _pointer(context, builder, signature.args[side], args[side], place, vector(16, 8)),
                align=2,
            )

        sums = (
            _pair_sums(builder, part(0, start), part(1, start)) for start in range(0, _BLOCK, 16)
        )
        # Eight products fit in 32 bits.
        wide = builder.sext(reduce(builder.add, sums), vector(64, 16))
        name, kind = "llvm.vector.reduce.add.v8i64", ir.FunctionType(_long, [wide.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [wide])

    return types.int64(first, second, types.int64), generate


@operation
def _project_group(_: Any, group: Any, inputs: Any, out: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def at(argument: int, place: Any, to: Any) -> Any:
            return _pointer(context, builder, signature.args[argument], args[argument], place, to)

        pairs = builder.extract_value(context.make_array(group)(context, builder, args[0]).shape, 0)
        starts, shorts = range(0, _OUTPUTS, 8), vector(16, 8)
        sums = [cgutils.alloca_once_value(builder, vector(32, 8)(None)) for _ in starts]
        with cgutils.for_range(builder, pairs) as loop:
            pair = builder.load(at(1, builder.mul(loop.index, _long(2)), vector(16, 1)), align=2)
            both = builder.bitcast(
                in_all_lanes(builder, builder.bitcast(pair, ir.IntType(32)), 8), shorts
            )
            for start, total in zip(starts, sums, strict=True):
                place = builder.add(builder.mul(loop.index, _long(2 * _OUTPUTS)), _long(2 * start))
                more = _pair_sums(builder, builder.load(at(0, place, shorts), align=2), both)
                builder.store(builder.add(builder.load(total), more), total)
        for start, total in zip(starts, sums, strict=True):
            builder.store(builder.load(total), at(2, _long(start), vector(32, 8)), align=4)

    return types.void(group, inputs, out), generate
