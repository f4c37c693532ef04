"""The best trees of many sentences from one call of a kernel, which keeps no layers.

Deriving a sentence pushes Python out of the processor's caches, so Python is several times slower
between two sentences than before and after a batch.
"""

from typing import NamedTuple

from derpp.derive.compile.tables import Tables
from derpp.derive.decode.backtrace import BacktraceTables, write_best
from derpp.derive.decode.writing import FULL, Writer
from derpp.derive.derivative import PATHS
from derpp.derive.layer import LENGTH, layer_at
from derpp.derive.scratch import Scratch
from derpp.derive.step import add_layers
from derpp.jit.arrays import Floats, Indices, Ints, Longs, int64
from derpp.jit.gil import signal_gil_free, wait_for_gil
from derpp.jit.kernels import kernel

LAYERS_FULL, WRITER_FULL = -1, -2


class Batch(NamedTuple):
    """Sentences end to end, and room for what is found of each."""

    words: Ints
    starts: Longs  # [sentences + 1] into `words`
    shared: Longs  # [sentences] the first words that are also those of the sentence before
    ends: Longs  # [sentences + 1] into the writer's codes; a sentence without a tree has none
    logprobs: Floats  # [sentences]


@kernel
def parse_batch(
    tables: Tables,
    backtrace: BacktraceTables,
    scratch: Scratch,
    batch: Batch,
    layers: Longs,
    buffer: Indices,
    writer: Writer,
) -> int:
    """Write each sentence's best tree. Returns 0, or LAYERS_FULL or WRITER_FULL if room ran out.

    Args:
        layers: Room for the addresses of the longest sentence's layers, after that of no word.
        buffer: Room for those layers.
    """
    signal_gil_free(scratch.gil_flag)
    fault = made = int64(0)
    for at in range(len(batch.shared)):
        words, kept = (
            batch.words[batch.starts[at] : batch.starts[at + 1]],
            min(batch.shared[at], made),
        )
        used = (layers[kept] - int64(buffer.ctypes.data)) // 4 if kept else 0
        used += layer_at(tables.ring, layers[kept]).header[LENGTH]
        made = add_layers(tables, None, scratch, words, layers, kept, buffer[used:])
        end = batch.ends[at]
        if made == len(words):
            end, batch.logprobs[at] = write_best(tables, backtrace, words, layers, writer, end)
        elif not made or layer_at(tables.ring, layers[made]).header[PATHS]:
            fault = LAYERS_FULL
        if fault := WRITER_FULL if end == FULL else fault:
            break
        batch.ends[at + 1] = end
    wait_for_gil(scratch.gil_flag)
    return fault
