"""The rate of english-neural's matrix products on one x86 core, as a share of the processor's peak.

The peak is the rate of the multiplying instruction alone, on registers, in the same run.
"""

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from timing import best_seconds

import derpp
from derpp.jit.kernels import products
from derpp.jit.lanes import operation
from derpp.models.neural.network.dense import multiply
from derpp.models.neural.network.packing import pack, padded

ROWS, CALLS, TURNS, REGISTERS = 16, 20, 500_000, 14
INSTRUCTIONS = {  # each with the products that it makes
    "AVX2": ("vpmaddubsw %ymm14, %ymm15, %ymm{}", 32),
    "AVX-VNNI": ("{{vex}} vpdpbusd %ymm14, %ymm15, %ymm{}", 32),
    "AVX-512 VNNI": ("vpdpbusd %zmm14, %zmm15, %zmm{}", 64),
}
INSTRUCTION, PRODUCTS = INSTRUCTIONS[products()]


@operation
def independent_instructions(_):
    def generate(context, builder, signature, args):
        text = "\n".join(map(INSTRUCTION.format, range(REGISTERS)))
        changed = ",".join(f"~{{xmm{number}}}" for number in range(REGISTERS))
        builder.asm(ir.FunctionType(ir.VoidType(), []), text, changed, [], side_effect=True)

    return types.void(), generate


@numba.njit
def at_peak():
    for _ in range(TURNS):
        independent_instructions()


@numba.njit
def multiplying(dense, rows, scales, out):
    for _ in range(CALLS):
        multiply(dense, rows, 0, scales, ROWS, out)


def main() -> None:
    binding.initialize_native_asmparser()
    network = derpp.load("english-neural").network
    matrices = [one for b in network.blocks for one in (b.from_input, b.from_state, b.mix)]

    def job(dense):
        rows = np.random.default_rng(0).integers(0, 128, (ROWS, padded(dense.inputs)), np.uint8)
        out, packed = np.empty((ROWS, padded(dense.outputs)), np.float32), pack(dense)
        return lambda: multiplying(packed, rows, np.ones(ROWS, np.float32), out)

    seconds = best_seconds({"peak": at_peak} | dict(enumerate(map(job, matrices))), 50)
    peak = TURNS * REGISTERS * PRODUCTS / seconds.pop("peak")
    rate = ROWS * CALLS * sum(one.matrix.size for one in matrices) / sum(seconds.values())
    print(
        f"{products()}: {rate / 1e9:.0f} billion products a second, {rate / peak:.0%} of the peak"
    )


if __name__ == "__main__":
    main()
