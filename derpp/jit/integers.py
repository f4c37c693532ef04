"""Dot products of bytes, in the best instructions that the processor has. All give the same sums.

One side holds 0 to 127 and the other -63 to 63. The eighth bit is left free, so that a byte is the
same number signed or unsigned, and so that many products add up within 16 bits.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

_PAIRS_256, _PAIRS_512 = "x86.avx2.pmadd.ub.sw", "x86.avx512.pmaddubs.w.512"


class DotProduct(NamedTuple):
    """How a processor multiplies two vectors that have four bytes in each 32-bit lane.

    Attributes:
        lanes: How many a vector has.
        rows: How many rows of 32 sums the registers hold, beside the factors.
        add: Emits code for `sums` plus the products, given a builder, `sums`, the unsigned vector
            and the signed one.
        widen: None if `add` gives each lane its 32-bit sum. Otherwise `add` gives it two 16-bit
            sums, of its first and last two products, and this emits code that adds up the two.
    """

    name: str
    lanes: int
    rows: int
    add: Callable[[Any, Any, Any, Any], Any]
    widen: Callable[[Any, Any], Any] | None = None


def dot_product(context: Any) -> DotProduct:
    """The best dot product of the processor that a context of numba's compiles for."""
    _, processor, listed = context.codegen().magic_tuple()
    features = listed.split(",")
    if "+avx512vnni" in features:
        return DotProduct("AVX-512 VNNI", 16, 4, partial(_call, "x86.avx512.vpdpbusd.512"))
    if "+avxvnni" in features:  # LLVM has one intrinsic for both encodings of the instruction
        return DotProduct("AVX-VNNI", 8, 2, partial(_call, "x86.avx512.vpdpbusd.256"))
    if "+avx2" in features:
        return DotProduct("AVX2", 8, 2, _add_pairs, _widen_pairs)
    if "+dotprod" in features or (not listed and processor.startswith("apple-m")):
        return DotProduct("ARM sdot", 4, 2, _add_sdot)  # on macOS, LLVM may list no features
    return DotProduct("portable code", 4, 1, _add_widened)


class PairProduct(NamedTuple):
    """How a processor multiplies two vectors of signed bytes, each by a number, and adds the two.

    Attributes:
        size: The bytes of a vector.
        multiply: Emits code for the products, given a builder, the two vectors, and a pointer to
            four bytes: the two numbers, twice. It returns two vectors of 16-bit numbers.
        places: For each byte of a vector, where its product lies in those two, end to end.
    """

    size: int
    multiply: Callable[[Any, Any, Any, Any], list[Any]]
    places: list[int]


def pair_product(context: Any) -> PairProduct:
    """The best product of pairs of the processor that a context of numba's compiles for."""
    features = context.codegen().magic_tuple()[2].split(",")
    for feature, size, name in ("+avx512bw", 64, _PAIRS_512), ("+avx2", 32, _PAIRS_256):
        if feature in features:
            # x86 interleaves the low or the high halves of each 16 bytes in one instruction.
            halves = [[at for at in range(size) if at // 8 % 2 == half] for half in (0, 1)]
            places = [(halves[0] + halves[1]).index(at) for at in range(size)]
            return PairProduct(size, partial(_multiply_interleaved, name, halves), places)
    return PairProduct(16, _multiply_widened, [*range(16)])


def in_all_lanes(builder: Any, value: Any, lanes: int) -> Any:
    """Emit code for a vector that has one value in each lane."""
    single = builder.insert_element(
        ir.VectorType(value.type, lanes)(None), value, ir.IntType(32)(0)
    )
    return builder.shuffle_vector(single, single, vector(32, lanes)(None))


def shuffled(builder: Any, first: Any, second: Any, places: Sequence[int]) -> Any:
    """Emit code for a vector of some lanes of two others, which are numbered end to end."""
    return builder.shuffle_vector(first, second, vector(32, len(places))([*places]))


def vector(bits: int, lanes: int) -> Any:
    """LLVM's type for so many 32-bit lanes, cut into integers of some number of bits."""
    return ir.VectorType(ir.IntType(bits), 32 * lanes // bits)


def keep_in_memory(builder: Any, variable: Any) -> None:
    """Emit empty assembly that takes a variable's address, so that LLVM gives it no register."""
    builder.asm(ir.FunctionType(ir.VoidType(), [variable.type]), "", "r", [variable], True)


def _multiply_interleaved(
    name: str, halves: list[list[int]], builder: Any, first: Any, second: Any, factors: Any
) -> list[Any]:
    size = first.type.count
    pair = builder.load(builder.bitcast(factors, ir.IntType(32).as_pointer()))
    unsigned = builder.bitcast(in_all_lanes(builder, pair, size // 4), first.type)
    orders = ([place for at in half for place in (at, at + size)] for half in halves)
    mixed = (shuffled(builder, first, second, order) for order in orders)
    return [
        _call(name, builder, unsigned, signed, result=vector(16, size // 4)) for signed in mixed
    ]


def _multiply_widened(builder: Any, first: Any, second: Any, factors: Any) -> list[Any]:
    shorts, data = vector(16, 8), builder.bitcast(factors, ir.IntType(8).as_pointer())
    numbers = (builder.load(builder.gep(data, [ir.IntType(32)(at)])) for at in (0, 1))
    products = (
        builder.mul(
            builder.sext(signed, shorts), builder.sext(in_all_lanes(builder, number, 16), shorts)
        )
        for signed, number in zip((first, second), numbers, strict=True)
    )
    total = builder.add(*products)
    return [shuffled(builder, total, total, range(start, start + 8)) for start in (0, 8)]


def _add_pairs(builder: Any, sums: Any, unsigned: Any, signed: Any) -> Any:
    octets, shorts = vector(8, 8), vector(16, 8)
    both = (builder.bitcast(side, octets) for side in (unsigned, signed))
    pairs = _call(_PAIRS_256, builder, *both, result=shorts)
    total = builder.bitcast(builder.add(builder.bitcast(sums, shorts), pairs), sums.type)
    # Empty assembly hides the sum from LLVM, which would regroup such sums and run out of registers.
    return builder.asm(ir.FunctionType(sums.type, [sums.type]), "", "=x,0", [total], True)


def _widen_pairs(builder: Any, sums: Any) -> Any:
    shorts = vector(16, 8)
    ones = shorts([1] * shorts.count)
    return _call(
        "x86.avx2.pmadd.wd", builder, builder.bitcast(sums, shorts), ones, result=sums.type
    )


def _add_sdot(builder: Any, sums: Any, unsigned: Any, signed: Any) -> Any:
    both = (builder.bitcast(side, vector(8, 4)) for side in (signed, unsigned))
    return _call("aarch64.neon.sdot.v4i32.v16i8", builder, sums, *both)


def _add_widened(builder: Any, sums: Any, unsigned: Any, signed: Any) -> Any:
    """Multiply the even and the odd bytes in 16 bits, in code that LLVM lowers for any processor."""

    def halves(numbers: Any) -> tuple[Any, Any]:
        bits = numbers.type([numbers.type.element.width // 2] * numbers.type.count)
        return builder.ashr(builder.shl(numbers, bits), bits), builder.ashr(numbers, bits)

    left, right = (halves(builder.bitcast(side, vector(16, 4))) for side in (unsigned, signed))
    pairs = builder.add(*map(builder.mul, left, right))
    return builder.add(sums, builder.add(*halves(builder.bitcast(pairs, sums.type))))


def _call(name: str, builder: Any, *args: Any, result: Any = None) -> Any:
    """Emit a call of an LLVM intrinsic. By default, its result has the type of its first argument."""
    kind = ir.FunctionType(result or args[0].type, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), args)
