"""Products of 8-bit integers in rows of sixteen 32-bit sums.

Every processor gives the same sums: with AVX-512 VNNI by one instruction, and elsewhere by
16-bit products, which LLVM lowers to AVX2, SSE2 or NEON.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from derpp.jit.lanes import LANES, Row, broadcast, operation

_INT = ir.IntType(32)
_SUMS = ir.VectorType(_INT, LANES)
_HALVES = ir.VectorType(ir.IntType(16), 2 * LANES)


@operation
def four_bytes(_: Any, rows: Any, row: Any, at: Any) -> Any:
    """The bytes `rows[row, at : at + 4]` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(rows)(context, builder, args[0])
        byte = cgutils.get_item_pointer(context, builder, rows, array, args[1:])
        return broadcast(builder, builder.load(builder.bitcast(byte, _INT.as_pointer()), align=1))

    return Row(types.int32)(rows, types.intp, types.intp), generate


@operation
def add_products(_: Any, sums: Any, unsigned: Any, signed: Any) -> Any:
    """In each lane, `sums` plus the dot product of four unsigned bytes and four signed ones."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        *_, features = context.codegen().magic_tuple()
        if "+avx512vnni" in features.split(","):
            kind, name = ir.FunctionType(_SUMS, [_SUMS] * 3), "llvm.x86.avx512.vpdpbusd.512"
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)
        left, right = (builder.bitcast(arg, _HALVES) for arg in args[1:])
        eight = _HALVES([8] * _HALVES.count)
        low = _pair_sums(
            builder,
            builder.lshr(builder.shl(left, eight), eight),
            builder.ashr(builder.shl(right, eight), eight),
        )
        high = _pair_sums(builder, builder.lshr(left, eight), builder.ashr(right, eight))
        return builder.add(args[0], builder.add(low, high))

    return sums(sums, unsigned, signed), generate


@operation
def rescaled(_: Any, sums: Any, scales: Any, scale: Any, biases: Any) -> Any:
    """`sums * scales * scale + biases` in float32, unfused, so that every processor rounds alike."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        product = builder.fmul(builder.sitofp(args[0], args[1].type), args[1])
        return builder.fadd(builder.fmul(product, broadcast(builder, args[2])), args[3])

    return scales(sums, scales, types.float32, biases), generate


def _pair_sums(builder: Any, left: Any, right: Any) -> Any:
    """Multiply 16-bit numbers, and add each two neighbouring products."""
    wide = ir.VectorType(_INT, 2 * LANES)
    products = builder.mul(builder.sext(left, wide), builder.sext(right, wide))
    even, odd = (_SUMS([*range(first, 2 * LANES, 2)]) for first in (0, 1))
    return builder.add(*(builder.shuffle_vector(products, products, at) for at in (even, odd)))
