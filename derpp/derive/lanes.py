"""Vector operations on rows of sixteen weights, one lane for each of sixteen origins.

LLVM lowers each to what the processor has: one AVX-512 instruction, two of AVX2, four of NEON.
Weights are log probabilities in float32; paths combine by + and compete by max.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

LANES = 16
ZERO = float("-inf")  # the weight of no path at all

_ROW = ir.VectorType(ir.FloatType(), LANES)
_NOTHING = ir.Constant(_ROW, [ZERO] * LANES)
_MASK = ir.IntType(LANES)


def _operation(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(definition))


def _row_pointer(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _ROW.as_pointer()), [row])


def _broadcast(builder: Any, value: Any) -> Any:
    single = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, _MASK(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), LANES)(None))


@_operation
def relax(_: Any, into: Any, target: Any, rows: Any, source: Any, weight: Any) -> Any:
    """`into[target] = max(into[target], rows[source] + weight)`"""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = _row_pointer(context, builder, into, args[0], args[1])
        row = builder.load(_row_pointer(context, builder, rows, args[2], args[3]), align=4)
        new = builder.fadd(row, _broadcast(builder, args[4]))
        old = builder.load(pointer, align=4)
        kind = ir.FunctionType(_ROW, [_ROW, _ROW])
        larger = cgutils.get_or_insert_function(builder.module, kind, "llvm.maxnum.v16f32")
        builder.store(builder.call(larger, [new, old], fastmath=("nnan",)), pointer, align=4)

    return types.void(into, types.intp, rows, types.intp, into.dtype), generate


@_operation
def clear(_: Any, rows: Any, row: Any) -> Any:
    """`rows[row] = ZERO`"""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(_NOTHING, _row_pointer(context, builder, rows, *args), align=4)

    return types.void(rows, types.intp), generate


@_operation
def among(_: Any, numbers: Any, start: Any, number: Any) -> Any:
    """`number in numbers[start : start + LANES]`; all sixteen must be readable."""
    vector = ir.VectorType(ir.IntType(32), LANES)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.gep(context.make_array(numbers)(context, builder, args[0]).data, [args[1]])
        found = builder.load(builder.bitcast(first, vector.as_pointer()), align=4)
        equal = builder.icmp_unsigned("==", found, _broadcast(builder, args[2]))
        return builder.icmp_unsigned("!=", builder.bitcast(equal, _MASK), _MASK(0))

    return types.boolean(numbers, types.intp, types.uint32), generate


@_operation
def move(_: Any, into: Any, target: Any, rows: Any, source: Any, mask: Any) -> Any:
    """Copy the lanes in `mask` to `into[target]`, and clear `rows[source]`.

    Returns the mask of the copied lanes that hold a path.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _row_pointer(context, builder, rows, args[2], args[3])
        row = builder.load(pointer, align=4)
        builder.store(_NOTHING, pointer, align=4)
        asked = builder.bitcast(builder.trunc(args[4], _MASK), ir.VectorType(ir.IntType(1), LANES))
        live = builder.and_(asked, builder.fcmp_ordered("!=", row, _NOTHING))
        destination = _row_pointer(context, builder, into, args[0], args[1])
        builder.store(builder.select(live, row, _NOTHING), destination, align=4)
        return builder.zext(builder.bitcast(live, _MASK), ir.IntType(32))

    return types.uint32(into, types.intp, rows, types.intp, types.uint32), generate


@_operation
def view(_: Any, address: Any, shape: Any, dtype: Any) -> Any:
    """The memory at an address as an array: `numba.carray`, without reference counts."""
    kind = types.Array(dtype.instance_type, len(shape), "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
        sizes = [
            context.cast(builder, size, size_type, types.intp)
            for size, size_type in zip(cgutils.unpack_tuple(builder, args[1]), shape, strict=True)
        ]
        strides = [context.get_constant(types.intp, context.get_abi_sizeof(item))]
        for size in sizes[:0:-1]:
            strides.insert(0, builder.mul(strides[0], size))
        data = builder.inttoptr(args[0], item.as_pointer())
        populate_array(array, data, sizes, strides, strides[-1], meminfo=None)
        return array._getvalue()

    return kind(types.int64, shape, dtype), generate
