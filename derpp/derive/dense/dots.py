"""Dot products of eight terms. Most spans have too few split points to fill a row of sixteen."""

from typing import Any

from llvmlite import ir
from numba import types

from derpp.jit.lanes import operation

TERMS = 8


@operation
def dot_of_rows(_: Any, x: Any, i: Any, y: Any, j: Any) -> Any:
    """x[i] · y[j], for float64 arrays [rows, TERMS]. The terms are added in a fixed order."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def row(array: Any, at: Any) -> Any:
            data = context.make_array(x)(context, builder, array).data
            rows = builder.bitcast(data, ir.VectorType(ir.DoubleType(), TERMS).as_pointer())
            return builder.load(builder.gep(rows, [at]), align=8)

        def lanes(vector: Any, start: int, count: int) -> Any:
            chosen = ir.VectorType(ir.IntType(32), count)([*range(start, start + count)])
            return builder.shuffle_vector(vector, vector, chosen)

        terms, half = builder.fmul(row(*args[:2]), row(*args[2:])), TERMS
        while half := half // 2:
            terms = builder.fadd(lanes(terms, 0, half), lanes(terms, half, half))
        return builder.extract_element(terms, ir.IntType(32)(0))

    return types.float64(x, types.intp, y, types.intp), generate
