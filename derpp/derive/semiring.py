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

from derpp.derive.lanes import LANES, Row, broadcast, operation

Weights: TypeAlias = NDArray[Any]  # of a semiring's own type


class Best(NamedTuple):
    """The log probability of the likeliest path."""

    zero: Any = np.float32(-np.inf)
    size: int = 4  # of a weight, in bytes


Semiring: TypeAlias = Best
BEST = Best()


def weights_in(ring: Semiring, logprobs: NDArray[np.float64]) -> Weights:
    return logprobs.astype(ring.zero.dtype)


def _call(builder: Any, name: str, *args: Any, fastmath: tuple[str, ...] = ()) -> Any:
    kind = args[0].type
    vector = isinstance(kind, ir.VectorType)
    suffix = f"v{LANES}{kind.element.intrinsic_name}" if vector else kind.intrinsic_name
    signature = ir.FunctionType(kind, [kind] * len(args))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, args, fastmath=fastmath)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return _call(builder, "maxnum", a, b, fastmath=("nnan",))


def _binary(instructions: dict[type, Callable[[Any, Any, Any], Any]]) -> Callable[..., Any]:
    def definition(_: Any, ring: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            second = broadcast(builder, args[2]) if isinstance(a, Row) else args[2]
            return instructions[ring.instance_class](builder, args[1], second)

        return a(ring, a, b), generate

    return operation(definition)


plus = _binary({Best: _larger})
times = _binary({Best: ir.IRBuilder.fadd})
