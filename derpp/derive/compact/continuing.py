"""The kernel that derives an ending from a compact derivative, and proves its tree the best of all."""

from typing import NamedTuple

from derpp.derive.compact.cells import lay_out
from derpp.derive.compile.tables import Tables
from derpp.derive.decode.backtrace import ZERO, BacktraceTables, write_best
from derpp.derive.decode.writing import FULL, Writer
from derpp.derive.layer import layer_at, weight_of
from derpp.derive.scratch import Scratch
from derpp.derive.step import add_layers
from derpp.grammar.lexicon import ANY_TAG, CLOSED, NO_START, TAG, WORD
from derpp.jit.arrays import Floats, Indices, Ints, Longs, Records
from derpp.jit.kernels import inlined, kernel

# The error of a score in float32, as a share of it, for each word; and a least error in nats.
_ROUNDING, _LEAST_ROUNDING = 2.0**-20, 1e-3


class Endings(NamedTuple):
    """Sentences end to end, with the cells of their prefixes, and room for what is found of each."""

    words: Ints
    starts: Longs  # [sentences + 1] into `words`
    known: Longs  # [sentences] the words of each prefix
    cells: Records  # each prefix's in the order of their keys
    firsts: Longs  # [sentences + 1] into `cells`
    floors: Floats  # [sentences] the highest bound of a cell that is missing
    ends: Longs  # [sentences + 1] into the writer's codes; a sentence without a proof has none
    logprobs: Floats  # [sentences]
    enough: Floats  # [sentences] a floor below which the proof succeeds; -inf if no tree was found


@kernel
def continue_all(
    tables: Tables,
    backtrace: BacktraceTables,
    scratch: Scratch,
    batch: Endings,
    layers: Longs,
    buffer: Indices,
    writer: Writer,
) -> bool:
    """Write each tree that is proven to be its sentence's best. Returns whether the writer had room.

    A tree that needs a missing cell scores at most the floor, plus the best lexical score of each
    further word. One that scores more is thus the best of all, and no such tree can tie with it.

    Raises:
        ValueError: A cell or a word does not fit the grammar.
    """
    for at in range(len(batch.known)):
        words, known = batch.words[batch.starts[at] : batch.starts[at + 1]], batch.known[at]
        cells, end = batch.cells[batch.firsts[at] : batch.firsts[at + 1]], batch.ends[at]
        used = lay_out(tables, cells, layers[: known + 1], buffer)
        if used < 0 or not _are_words(tables, words[:known]):
            raise ValueError
        # No phrase starts with the last word, and to say so saves opening most rules.
        words[-1, CLOSED] |= NO_START * (known < len(words))
        made = add_layers(tables, None, scratch, words, layers, known, buffer[used:])
        batch.enough[at] = _enough(tables, words, known, layers) if made == len(words) else ZERO
        if batch.enough[at] > batch.floors[at]:
            end, batch.logprobs[at] = write_best(tables, backtrace, words, layers, writer, end)
        if end == FULL:
            return False
        batch.ends[at + 1] = end
    return True


@inlined
def _enough(tables: Tables, words: Ints, known: int, layers: Longs) -> float:
    score = float(weight_of(tables, layer_at(tables.ring, layers[len(words)]), 0, 0))
    if score == ZERO or known == len(words):  # the prefix's own tree is always kept
        return ZERO if score == ZERO else -ZERO
    score -= _LEAST_ROUNDING + _ROUNDING * len(words) * abs(score)
    for at in range(known, len(words)):
        score -= _best_lexical(tables, words[at])
    return score


@inlined
def _are_words(tables: Tables, words: Ints) -> bool:
    fits = True
    for word in words:
        fits &= 0 <= word[WORD] < len(tables.lexical_rules.offsets) - 1 and not word[CLOSED]
    return fits


@inlined
def _best_lexical(tables: Tables, word: Ints) -> float:
    entries, best = tables.lexical_rules, ZERO
    for entry in range(entries.offsets[word[WORD]], entries.offsets[word[WORD] + 1]):
        if word[TAG] == ANY_TAG or word[TAG] == tables.label[entries.symbol[entry]]:
            best = max(best, entries.weight[entry])
    return best
