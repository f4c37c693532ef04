"""The best tree under a folded grammar."""

from collections.abc import Sequence

from derpp.backends.base import Trees
from derpp.cache.node import root_key
from derpp.derive.folded_engine import FoldedEngine
from derpp.errors import quoted
from derpp.grammar.folded import FoldedGrammar
from derpp.result import Result
from derpp.reuse import Prefix, Reuse, Seen, Tiers
from derpp.sentence import Sentence
from derpp.trees.outline import Scored


class FoldedTrees(Trees):
    name = "a folded grammar"
    version = 1

    def __init__(self, grammar: FoldedGrammar, tiers: Tiers | None) -> None:
        self._engine = FoldedEngine(grammar)
        self.reuse = Reuse(
            lambda: self._engine, root_key(grammar.digest, "best", self.version), tiers
        )

    def see(self, sentence: Sentence, start: int = 0) -> Sequence[Seen]:
        return [self._engine.see(token) for token in sentence.tokens[start:]]

    def best(self, prefix: Prefix) -> Scored | None:
        return self._engine.best(prefix.derivative)

    def rescue(self, sentence: Sentence, prefix: Prefix) -> Result:
        at, tokens = prefix.derivative.viable, sentence.tokens
        reason = "no tree of these words has a weight above 0"
        if at < len(tokens):
            expected = self._engine.expected(prefix.derivative)
            reason = f"word {at + 1}, {quoted(tokens[at])}, cannot come here; expected {expected}"
        return Result(tokens, "no_parse", reason=reason, reused=prefix.reused)
