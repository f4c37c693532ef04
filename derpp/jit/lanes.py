"""Rows of sixteen weights as values in kernels, one lane for each of sixteen origins.

LLVM lowers each operation to what the processor has: for float32, one AVX-512 instruction, two
of AVX2, or four of NEON.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model
from numba.np.arrayobj import populate_array

LANES = 16

_MASK = ir.IntType(LANES)


class Row(types.Type):  # type: ignore[misc]
    """Numba's type for a vector of LANES numbers of one `dtype`."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Row({dtype})")


@register_model(Row)
class _RowModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Row) -> None:
        lane = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(lane, LANES))


def operation(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Define an operation for kernels: given types, it returns a signature and LLVM code."""
    return cast(Callable[..., Any], intrinsic(definition))


def broadcast(builder: Any, value: Any) -> Any:
    """Emit LLVM code that puts a number in every lane. A row stays as it is."""
    if isinstance(value.type, ir.VectorType):
        return value
    single = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, _MASK(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), LANES)(None))


def call_llvm(builder: Any, name: str, *args: Any, fastmath: tuple[str, ...] = ()) -> Any:
    """Emit a call of an LLVM intrinsic that is named for its last argument's type, and gives its
    first's.
    """
    kind = args[-1].type
    vector = isinstance(kind, ir.VectorType)
    suffix = f"v{LANES}{kind.element.intrinsic_name}" if vector else kind.intrinsic_name
    signature = ir.FunctionType(args[0].type, [arg.type for arg in args])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, args, fastmath=fastmath)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    parts = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:  # of the first lane only, as callers may mask the others
        cgutils.do_boundscheck(context, builder, at, builder.extract_value(parts.shape, 0))
    data = parts.data
    row = context.get_value_type(Row(kind.dtype)).as_pointer()
    if kind.ndim == 1:
        return builder.bitcast(builder.gep(data, [at]), row)
    return builder.gep(builder.bitcast(data, row), [at])


@operation
def load(_: Any, array: Any, at: Any) -> Any:
    """The row `array[at]`; or, of a flat array, `array[at : at + LANES]`, which must all be there."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *args), align=1)

    return Row(array.dtype)(array, types.intp), generate


@operation
def store(_: Any, array: Any, at: Any, value: Any) -> Any:
    """Put a row, or one number in every lane, where `load` would find it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = _pointer(context, builder, array, *args[:2])
        builder.store(broadcast(builder, args[2]), pointer, align=1)

    return types.void(array, types.intp, value), generate


@operation
def select(_: Any, mask: Any, row: Any, other: Any) -> Any:
    """The lanes of `row` that are in `mask`, and `other` in the rest."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = builder.bitcast(builder.trunc(args[0], _MASK), ir.VectorType(ir.IntType(1), LANES))
        return builder.select(chosen, args[1], broadcast(builder, args[2]))

    return row(types.uint32, row, row.dtype), generate


@operation
def lanes_without(_: Any, row: Any, number: Any) -> Any:
    """The mask of the lanes that hold anything but `number`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        real = isinstance(row.dtype, types.Float)
        compare = builder.fcmp_ordered if real else builder.icmp_unsigned
        differ = compare("!=", args[0], broadcast(builder, args[1]))
        return builder.zext(builder.bitcast(differ, _MASK), ir.IntType(32))

    return types.uint32(row, row.dtype), generate


ALL_LANES = (1 << LANES) - 1


@operation
def lowest_lane(_: Any, mask: Any) -> Any:
    """The first lane of a mask that is not empty."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


@operation
def view(_: Any, address: Any, shape: Any, like: Any) -> Any:
    """The memory at an address as an array of numbers like `like`, without reference counts."""
    kind = types.Array(like, len(shape), "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array, item = context.make_array(kind)(context, builder), context.get_data_type(like)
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

    return kind(types.int64, shape, like), generate


@operation
def column(_: Any, rows: Any, first: Any, lane: Any) -> Any:
    """An array whose `[n, 0]` is `rows[first + n, lane]`, and which is cheaper to index."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(rows)(context, builder, args[0])
        width = context.get_constant(types.intp, LANES)
        array.data = builder.gep(array.data, [builder.add(builder.mul(args[1], width), args[2])])
        array.shape = builder.insert_value(array.shape, width, 1)
        return array._getvalue()

    return rows(rows, types.intp, types.intp), generate


@operation
def reinterpreted(_: Any, value: Any, like: Any) -> Any:
    """The number that has the bits of `value` and the type of `like`, which is as wide."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], args[1].type)

    return (like(value, like), generate) if value.bitwidth == like.bitwidth else None


@operation
def copy(_: Any, source: Any, target: Any) -> Any:
    """Copy a flat array to the start of another of its type. Numba's own way would allocate."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        old = context.make_array(source)(context, builder, args[0])
        new = context.make_array(target)(context, builder, args[1])
        if context.enable_boundscheck:
            room = builder.add(new.nitems, new.nitems.type(1))
            cgutils.do_boundscheck(context, builder, old.nitems, room)
        cgutils.raw_memmove(builder, new.data, old.data, old.nitems, old.itemsize)

    is_flat = all(one.ndim == 1 and one.layout == "C" for one in (source, target))
    return (
        (types.void(source, target), generate) if is_flat and source.dtype == target.dtype else None
    )
