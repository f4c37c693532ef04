"""Why a sentence has no tree."""

import numpy as np

from derpp.derive.derivative import Derivative
from derpp.derive.engine import DerivativeEngine
from derpp.derive.layer import LIVE, SLOT, parts_of
from derpp.errors import quoted
from derpp.grammar.lexicon import NO_WORD
from derpp.grammar.unknown import is_class
from derpp.text.sentence import Sentence

_SHOWN = 8


class Explainer:
    """Words the reason why one engine's grammar gives a sentence no tree."""

    def __init__(self, engine: DerivativeEngine) -> None:
        self._engine, tables, lexical = engine, engine.tables, engine.binary.terminal_rules
        corners = tables.corners
        self._right = np.repeat(corners.group, np.diff(tables.binary_rules.runs.offsets))
        groups = np.arange(len(corners.below_offsets) - 1)
        self._upper = np.repeat(groups, np.diff(corners.below_offsets))
        real = np.array(
            [not (engine.grammar.trained and is_class(w)) for w in engine.grammar.words]
        )
        self._entries = corners.group[lexical.symbol], lexical.word
        self._weights = (np.exp(lexical.logprob) + 1e-300) * real[lexical.word]

    def explain(self, sentence: Sentence, derivative: Derivative) -> str:
        """The word at which the derivative became empty, and what was expected there."""
        position = derivative.viable
        expected = self._expected(derivative, position)
        if position == len(sentence.tokens):
            return f"the sentence ends too early, after word {position}; expected {expected}"
        if not expected:
            expected = "the end of the sentence" if position else "nothing, as it has no sentences"

        token, tag = list(sentence.tagged())[position]
        if tag is not None and not self._engine.lexicon.has_tag(tag):
            fault = f"has the unknown tag {quoted(tag)}"
        elif derivative.words[position, 0] == NO_WORD:
            fault = "is not in the grammar" + ("" if tag is None else f" as {quoted(tag)}")
        else:
            fault = "cannot come here"
        return f"word {position + 1}, {quoted(token)}, {fault}; expected {expected}"

    def _expected(self, derivative: Derivative, position: int) -> str:
        """The words that can follow the first `position`, which must be viable; commonest first."""
        tables, (group, word) = self._engine.tables, self._entries
        reached = np.zeros(len(tables.corners.below_offsets) - 1, bool)
        if position:
            layer, pairs = (
                parts_of(tables.ring, derivative.layers[position - 1]),
                tables.binary_rules,
            )
            predicted = layer.predicted.reshape(-1, len(reached))
            live = np.zeros((len(predicted), tables.symbols), np.uint32)
            live.flat[layer.slots[:, SLOT]] = layer.slots[:, LIVE]
            waiting = live.take(pairs.left, axis=1) & predicted.take(pairs.group, axis=1)
            reached[self._right[waiting.any(axis=0)]] = True
        else:
            reached[tables.corners.group[0]] = True
        while not reached[lower := tables.corners.below[reached[self._upper]]].all():
            reached[lower] = True

        weight = np.bincount(word, self._weights * reached.take(group))
        count, best = int(np.count_nonzero(weight)), []
        for _ in range(min(count, _SHOWN)):
            best.append(quoted(self._engine.grammar.words[top := int(weight.argmax())]))
            weight[top] = 0
        return ", ".join(best) + (f" and {count - _SHOWN} more" if count > _SHOWN else "")
