"""Why a sentence has no tree."""

import numpy as np

from derpp.derive.derivative import Derivative
from derpp.derive.engine import Engine
from derpp.derive.layer import LIVE, SLOT, parts_of
from derpp.errors import listing, quoted
from derpp.grammar.lexicon import NO_WORD
from derpp.grammar.unknown import is_class
from derpp.sentence import Sentence


def explain(engine: Engine, sentence: Sentence, derivative: Derivative) -> str:
    """The word at which the derivative became empty, and what was expected there."""
    position = derivative.viable
    words = expected_words(engine, derivative, position)
    if engine.grammar.trained:
        words = [word for word in words if not is_class(word)]
    wanted = listing([*map(quoted, words[:8]), *words[8:]])
    if position == len(sentence.tokens):
        return f"the sentence ends too early, after word {position}; expected {wanted}"
    if not words:
        wanted = "the end of the sentence" if position else "nothing, as it has no sentences"

    token, tag = list(sentence.tagged())[position]
    if tag is not None and not engine.lexicon.has_tag(tag):
        fault = f"has the unknown tag {quoted(tag)}"
    elif derivative.words[position, 0] == NO_WORD:
        fault = "is not in the grammar" + ("" if tag is None else f" as {quoted(tag)}")
    else:
        fault = "cannot come here"
    return f"word {position + 1}, {quoted(token)}, {fault}; expected {wanted}"


def expected_words(engine: Engine, derivative: Derivative, position: int) -> list[str]:
    """The words that can follow the first `position`, which must be viable; commonest first."""
    tables, group = engine.tables, engine.tables.corners.group
    goals = np.zeros(1, np.int64)
    if position:
        layer, pairs = parts_of(tables.ring, derivative.layers[position - 1]), tables.pairs
        wanted = layer.wanted.reshape(-1, len(tables.corners.below_offsets) - 1)
        live = np.zeros((len(wanted), tables.symbols), np.uint32)
        live.flat[layer.slots[:, SLOT]] = layer.slots[:, LIVE]
        waiting = (live[:, pairs.left] & wanted[:, pairs.group]).any(axis=0)
        goals = np.repeat(np.arange(tables.symbols), np.diff(pairs.runs.offsets))[waiting]

    below, offsets = tables.corners.below.tolist(), tables.corners.below_offsets.tolist()
    stack = np.unique(group[goals]).tolist()
    reached = np.zeros(len(offsets) - 1, bool)
    while stack:
        if not reached[upper := stack.pop()]:
            reached[upper] = True
            stack += below[offsets[upper] : offsets[upper + 1]]

    lexical = engine.binary.lexical
    fits = reached[group[lexical.symbol]]
    words = np.unique(lexical.word[fits])
    weight = np.bincount(lexical.word[fits], np.exp(lexical.logprob[fits]))[words]
    return [engine.grammar.words[w] for w in words[np.argsort(-weight, kind="stable")].tolist()]
