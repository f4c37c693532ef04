"""`+` and `*` on rows, which may be fused, and the few other sums that tensor kernels need."""

import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import overload

from derpp.jit.lanes import Row, broadcast, call_llvm, operation
from derpp.jit.linking import LinkingCompiler


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    @operation
    def apply(_: Any, row: Any, other: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(
                args[0], broadcast(builder, args[1]), flags=("contract",)
            )

        return row(row, other if isinstance(other, Row) else row.dtype), generate

    def implement(row: Any, other: Any) -> Any:
        def applied(row: Any, other: Any) -> Any:
            return apply(row, other)

        return applied if isinstance(row, Row) else None

    overload(symbol, jit_options={"forceinline": True, "pipeline_class": LinkingCompiler})(
        implement
    )


for _symbol in operator.add, operator.iadd:
    _define(_symbol, "fadd")
_define(operator.mul, "fmul")


@operation
def zeros(_: Any, like: Any) -> Any:
    """A row of zeros, of the type of the array `like`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_value_type(signature.return_type)(None)

    return Row(like.dtype)(like), generate


@operation
def peak(_: Any, so_far: Any, row: Any) -> Any:
    """In each lane, the larger of `so_far` and the absolute value of `row`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        size = call_llvm(builder, "fabs", args[1])
        return builder.select(builder.fcmp_ordered(">", size, args[0]), size, args[0])

    return row(row, row), generate


@operation
def lane_sum(_: Any, row: Any) -> Any:
    """The sum of a row's lanes, added in any order."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = args[0].type.element(0.0)
        return call_llvm(builder, "vector.reduce.fadd", start, args[0], fastmath=("reassoc", "nsz"))

    return row.dtype(row), generate


@operation
def lanes_above(_: Any, row: Any, number: Any) -> Any:
    """The mask of the lanes that hold more than `number`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        above = builder.fcmp_ordered(">", args[0], broadcast(builder, args[1]))
        mask = builder.bitcast(above, context.get_value_type(types.uint16))
        return builder.zext(mask, context.get_value_type(types.int64))

    return types.int64(row, row.dtype), generate
