"""How weights combine. One kernel is compiled for each semiring that it is given.

`plus` joins the weights of rival paths and `times` those of a path's parts. Both take numbers or
rows.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.typing import NDArray

from derpp.jit.lanes import LANES, Row, broadcast, operation

Weights: TypeAlias = NDArray[Any]  # of a semiring's own type


class Best(NamedTuple):
    """The log probability of the likeliest path."""

    zero: Any = np.float32(-np.inf)
    size: int = 4  # of a weight, in bytes


class Sum(NamedTuple):
    """The total probability of all paths."""

    zero: Any = np.float64(0)
    size: int = 8
    one: float = 1.0
    least: float = 1e-100  # a stored weight must lie between these
    most: float = 1e100


class LogSum(NamedTuple):
    """The log of that."""

    zero: Any = np.float64(-np.inf)
    size: int = 8
    one: float = 0.0
    least: float = -np.inf
    most: float = np.inf


Semiring: TypeAlias = Any  # one of the three
BEST, SUM, LOG_SUM = Best(), Sum(), LogSum()


def weights_in(ring: Semiring, logprobs: NDArray[np.float64]) -> Weights:
    return (np.exp(logprobs) if isinstance(ring, Sum) else logprobs).astype(ring.zero.dtype)


def _call(builder: Any, name: str, *args: Any, fastmath: tuple[str, ...] = ()) -> Any:
    kind = args[0].type
    vector = isinstance(kind, ir.VectorType)
    suffix = f"v{LANES}{kind.element.intrinsic_name}" if vector else kind.intrinsic_name
    signature = ir.FunctionType(kind, [kind] * len(args))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, args, fastmath=fastmath)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return _call(builder, "maxnum", a, b, fastmath=("nnan",))


def _log_add(builder: Any, a: Any, b: Any) -> Any:
    larger, smaller = _larger(builder, a, b), _call(builder, "minnum", a, b)
    one = a.type([1.0] * LANES if isinstance(a.type, ir.VectorType) else 1.0)
    ratio = _call(builder, "exp", builder.fsub(smaller, larger))
    # Two zeros give NaN, which maxnum passes over.
    return _call(
        builder,
        "maxnum",
        larger,
        builder.fadd(larger, _call(builder, "log", builder.fadd(one, ratio))),
    )


def _binary(instructions: dict[type, Callable[[Any, Any, Any], Any]]) -> Callable[..., Any]:
    def definition(_: Any, ring: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            second = broadcast(builder, args[2]) if isinstance(a, Row) else args[2]
            return instructions[ring.instance_class](builder, args[1], second)

        return a(ring, a, b), generate

    return operation(definition)


plus = _binary({Best: _larger, Sum: ir.IRBuilder.fadd, LogSum: _log_add})
times = _binary({Best: ir.IRBuilder.fadd, Sum: ir.IRBuilder.fmul, LogSum: ir.IRBuilder.fadd})
over = _binary({Sum: ir.IRBuilder.fdiv, LogSum: ir.IRBuilder.fsub})
