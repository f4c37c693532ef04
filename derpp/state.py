"""The parser after some words."""

from derpp.backends.best import BestTrees
from derpp.grammar.grammar import Grammar
from derpp.result import Result
from derpp.reuse import Need, Prefix
from derpp.sentence import Sentence, checked


class State:
    """The grammar after some words. It never changes, so branch from it at will."""

    def __init__(self, trees: BestTrees, sentence: Sentence, prefix: Prefix) -> None:
        self._trees, self._sentence, self._prefix = trees, sentence, prefix

    @property
    def tokens(self) -> tuple[str, ...]:
        return self._sentence.tokens

    @property
    def viable(self) -> bool:
        """Whether some sentence of the grammar begins with these words."""
        return self._prefix.derivative.viable == len(self.tokens)

    def derive(self, token: str, tag: str | None = None) -> "State":
        """The state after one more word, which must have `tag` if one is given."""
        return self._extended(checked(Sentence((token,), (tag,))), Need.OWN)

    def best(self) -> Result:
        """The result if the sentence ended here."""
        return self._trees.result(self._sentence, self._prefix)

    def grammar(self) -> Grammar:
        """The derivative as an ordinary grammar: it parses what may follow these words."""
        from derpp.derive.export import as_grammar

        return as_grammar(self._trees.engine, self._prefix.derivative)

    def __repr__(self) -> str:
        return f"<State after {list(self.tokens)}>"

    def _extended(self, more: Sentence, need: Need) -> "State":
        seen = self._trees.lexicon.see_all(more.tagged(), len(self.tokens))
        prefix = self._trees.reuse.derive(self._prefix, seen, need)
        return State(self._trees, self._sentence + more, prefix)
