"""Products of 7-bit integers, a byte each, in rows of sixteen 32-bit sums.

Every processor gives the same sums. The eighth bit is left free so that four products fit in 16
bits, which lets AVX2 multiply whole bytes. AVX-512 VNNI takes one instruction for four products,
and other processors widen the bytes to 16 bits first.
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
    """In each lane, `sums` plus the dot product of eight bytes of 0 to 127 and eight of -63 to 63.

    `unsigned` and `signed` are each a pair of rows, with four bytes in a lane.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        features = context.codegen().magic_tuple()[-1].split(",")
        total, (left, right) = args[0], (cgutils.unpack_tuple(builder, arg) for arg in args[1:])
        if "+avx2" in features and "+avx512vnni" not in features:
            return builder.add(total, _avx2_products(builder, left, right))
        for pair in zip(left, right, strict=True):
            if "+avx512vnni" in features:
                total = _call(builder, "avx512.vpdpbusd.512", _SUMS, total, *pair)
            else:
                total = builder.add(total, _widened_products(builder, *pair))
        return total

    return sums(sums, unsigned, signed), generate


@operation
def rescaled(_: Any, sums: Any, scales: Any, scale: Any, biases: Any) -> Any:
    """`sums * scales * scale + biases` in float32, unfused, so that every processor rounds alike."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        product = builder.fmul(builder.sitofp(args[0], args[1].type), args[1])
        return builder.fadd(builder.fmul(product, broadcast(builder, args[2])), args[3])

    return scales(sums, scales, types.float32, biases), generate


def _avx2_products(builder: Any, left: list[Any], right: list[Any]) -> Any:
    """The dot products of `add_products`, eight lanes at a time."""
    octets, shorts, ints = (ir.VectorType(ir.IntType(bits), 256 // bits) for bits in (8, 16, 32))
    halves = []
    for first in 0, ints.count:
        lanes, products = ints([*range(first, first + ints.count)]), []
        for pair in zip(left, right, strict=True):
            parts = (builder.bitcast(builder.shuffle_vector(v, v, lanes), octets) for v in pair)
            products.append(_call(builder, "avx2.pmadd.ub.sw", shorts, *parts))
        ones = shorts([1] * shorts.count)
        halves.append(_call(builder, "avx2.pmadd.wd", ints, builder.add(*products), ones))
    return builder.shuffle_vector(*halves, _SUMS([*range(LANES)]))


def _widened_products(builder: Any, unsigned: Any, signed: Any) -> Any:
    """In each lane, the dot product of four bytes, in code that LLVM lowers for any processor."""
    left, right = builder.bitcast(unsigned, _HALVES), builder.bitcast(signed, _HALVES)
    eight = _HALVES([8] * _HALVES.count)
    low = builder.mul(
        builder.lshr(builder.shl(left, eight), eight),
        builder.ashr(builder.shl(right, eight), eight),
    )
    pairs = builder.add(low, builder.mul(builder.lshr(left, eight), builder.ashr(right, eight)))
    pairs, sixteen = builder.bitcast(pairs, _SUMS), _SUMS([16] * LANES)
    lower = builder.ashr(builder.shl(pairs, sixteen), sixteen)
    return builder.add(lower, builder.ashr(pairs, sixteen))


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    """Emit one x86 instruction, by the name of LLVM's intrinsic."""
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.{name}"), args
    )
