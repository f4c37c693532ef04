"""How weights combine. One kernel is compiled for each semiring that it is given.

`plus` joins the weights of rival paths and `times` those of a path's parts. Both take numbers or
rows.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from derpp.jit.arrays import aligned
from derpp.jit.lanes import LANES, Row, broadcast, call_llvm, operation

Weights: TypeAlias = NDArray[Any]  # of a semiring's own type


class Best(NamedTuple):
    """The Viterbi semiring: a weight is the log probability of the likeliest path."""

    zero: Any = np.float32(-np.inf)
    size: int = 4  # of a weight, in bytes


class Sum(NamedTuple):
    """The inside semiring: a weight is the total probability of all paths."""

    zero: Any = np.float64(0)
    size: int = 8
    one: float = 1.0
    least: float = 1e-100  # a stored weight must lie between these
    most: float = 1e100


class LogSum(NamedTuple):
    """The inside semiring in log space: plus is logaddexp, and times is addition."""

    zero: Any = np.float64(-np.inf)
    size: int = 8
    one: float = 0.0
    least: float = -np.inf
    most: float = np.inf


Semiring: TypeAlias = Any  # Best, Sum or LogSum
BEST, SUM, LOG_SUM = Best(), Sum(), LogSum()


def weights_in(ring: Semiring, logprobs: NDArray[np.float64]) -> Weights:
    """Log probabilities as weights of a semiring."""
    return (np.exp(logprobs) if isinstance(ring, Sum) else logprobs).astype(ring.zero.dtype)


def logs_of(ring: Semiring, weights: Weights) -> NDArray[np.float64]:
    """The weights of a semiring as log probabilities."""
    with np.errstate(divide="ignore"):
        return np.log(weights) if isinstance(ring, Sum) else weights


def blank_rows(ring: Semiring, count: int) -> Weights:
    """[count, LANES] of the semiring's zero, aligned for vector loads."""
    rows = aligned(count * LANES * ring.size // 4).view(ring.zero.dtype).reshape(count, LANES)
    rows[:] = ring.zero
    return rows


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return call_llvm(builder, "maxnum", a, b, fastmath=("nnan",))


def _log_add(builder: Any, a: Any, b: Any) -> Any:
    larger, smaller = _larger(builder, a, b), call_llvm(builder, "minnum", a, b)
    one = a.type([1.0] * LANES if isinstance(a.type, ir.VectorType) else 1.0)
    ratio = call_llvm(builder, "exp", builder.fsub(smaller, larger))
    # Two zeros give NaN, which maxnum passes over.
    return call_llvm(
        builder,
        "maxnum",
        larger,
        builder.fadd(larger, call_llvm(builder, "log", builder.fadd(one, ratio))),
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
