"""The parser after some words."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

from derpp.analyser import Analyser
from derpp.backends.base import Backend
from derpp.backends.measures import depth_and_nodes, reduction, split
from derpp.errors.arguments import whole
from derpp.grammar.grammar import Grammar
from derpp.results.columns import Answer
from derpp.results.prediction import NextWords, Token, bits
from derpp.results.result import Result
from derpp.reuse.layers import Lifetime
from derpp.text.sentence import Sentence, checked


class _Progress(NamedTuple):
    """How far each backend has derived one prefix."""

    sentence: Sentence
    lifetime: Lifetime
    reached: dict[Backend, tuple[int, Any]]

    def of(self, backend: Backend) -> Any:
        done, prefix = self.reached.get(backend, (0, backend.start))
        if done < len(self.sentence.tokens):
            encoded = backend.encode(self.sentence, done)
            prefix = backend.derive(prefix, encoded, self.lifetime)
            self.reached[backend] = len(self.sentence.tokens), prefix
        return prefix


class State:
    """The derivative of a grammar by some words. `Parser.start` and `Parser.state` make one.

    A state never changes, so any number of continuations can branch from it. Best trees and sums
    have separate derivatives: `derive` advances those that were last used, and the others catch up
    when they are needed.

    >>> from derpp import Grammar, Parser
    >>> state = Parser(Grammar.from_string("S -> 'a' S | 'b'")).state("a")
    >>> state.derive("b").best().status, state.derive("a").best().status
    ('ok', 'no_parse')
    """

    def __init__(self, analyser: Analyser) -> None:
        self._analyser, self._backends = analyser, analyser.backends
        self._given: Sentence | None = None  # the user's words and tags, if they were normalised
        self._progress = self._parent = _Progress(Sentence((), ()), Lifetime.OWNED, {})
        self._expected: frozenset[Backend] = frozenset()
        self._asked: frozenset[Backend] = frozenset()

    @property
    def tokens(self) -> tuple[str, ...]:
        """The words that the grammar has been derived by."""
        return (self._given or self._progress.sentence).tokens

    @property
    def viable(self) -> bool:
        """Whether some sentence of the grammar begins with the state's words."""
        trees = self._backends.incremental
        return trees.viable(self._prefix(trees))

    def derive(self, token: str, tag: str | None = None) -> "State":
        """Take the derivative by one more word.

        Args:
            token: The word. One that cannot follow gives a state that is not `viable`.
            tag: The part-of-speech tag that the word must have; by default any.

        Returns:
            A new state. This state is unchanged.

        Raises:
            DerppError: The token or the tag is not a string.

        >>> from derpp import Grammar, Parser
        >>> Parser(Grammar.from_string("S -> 'a' S | 'b'")).start().derive("a").tokens
        ('a',)
        """
        return self._extended(checked(Sentence((token,), (tag,))), Lifetime.OWNED)

    def best(self) -> Result:
        """The `Result` for the state's words, taken as a whole sentence.

        >>> from derpp import Grammar, Parser
        >>> print(Parser(Grammar.from_string("S -> 'a' S | 'b'")).state("a b").best().tree)
        (S a (S b))
        """
        trees = self._backends.trees
        return self._result(trees.concluded(self._progress.sentence, self._prefix(trees)))

    def kbest(self, k: int) -> list[Result]:
        """Find the likeliest distinct trees of the state's words, taken as a whole sentence.

        Args:
            k: How many trees to find.

        Returns:
            A result for each tree, likeliest first. There are fewer than `k` if the words have
            fewer trees.

        Raises:
            DerppError: `k` is negative or not whole, or the model gives no k-best trees.

        >>> from derpp import Grammar, Parser
        >>> len(Parser(Grammar.from_string("S -> S S | 'a'")).state("a a a").kbest(5))
        2
        """
        k, trees = whole(k, "the number of trees"), self._backends.incremental
        return [*map(self._result, trees.kbest(self._progress.sentence, self._prefix(trees), k))]

    def partial(self) -> Result:
        """Find the likeliest unfinished tree over the state's words.

        Returns:
            A result whose tree has a childless node for each symbol or word that is still to come.
            A neural model that has learnt unfinished trees shows only the phrases that have begun.

        Raises:
            DerppError: The model gives no unfinished trees.

        >>> from derpp import Grammar, Parser
        >>> print(Parser(Grammar.from_string("S -> 'a' S | 'b'")).state("a").partial().tree)
        (S a (S))
        """
        trees, sentence = self._backends.incremental, self._progress.sentence
        return self._result(trees.unfinished(sentence, lambda: self._prefix(trees)))

    @property
    def prefix_logprob(self) -> float:
        """The natural log of the probability that a sentence begins with the state's words.

        Raises:
            DerppError: The model has no PCFG, or its sums diverge.
        """
        return list(accumulate(self._logprobs))[-2]

    @property
    def sentence_logprob(self) -> float:
        """The natural log of the probability of the words as a whole sentence, over all its trees.

        Raises:
            DerppError: The model has no PCFG, or its sums diverge.
        """
        sums = self._backends.sums
        return self.prefix_logprob + float(sums.logprobs(self._prefix(sums))[-1])

    @property
    def surprisal(self) -> float:
        """The surprisal in bits of the last word given the earlier ones; 0 before any word.

        It is infinite for an impossible word, and for every word after that one.

        Raises:
            DerppError: The model has no PCFG, or its sums diverge.
        """
        return bits(self._logprobs[-2]) if self.tokens else 0.0

    @property
    def syntactic(self) -> float:
        """The part of `surprisal` that is due to the structure up to the last word's tag, in bits.

        It is the surprisal of the next tag being one that the word can have (Roark et al. 2009).

        Raises:
            DerppError: The model has no PCFG, or its sums diverge.

        >>> from derpp import Grammar, Parser
        >>> state = Parser(Grammar.from_string("S -> N | 'go' N \\n N -> 'a' | 'b' | 'c' | 'd'")).state("a")
        >>> round(state.syntactic, 3), round(state.lexical, 3)
        (1.0, 2.0)
        """
        return self._split[0]

    @property
    def lexical(self) -> float:
        """The rest of `surprisal` after `syntactic`: the choice of the word, and of its spelling.

        Raises:
            DerppError: The model has no PCFG, or its sums diverge.
        """
        return self._split[1]

    @property
    def derivation_entropy(self) -> float:
        """The entropy in bits of the whole derivations that begin with the state's words.

        It is NaN if there are none.

        Raises:
            DerppError: The model has no PCFG, its sums diverge, or its entropy is infinite.
        """
        return self._entropies[-1]

    @property
    def entropy_reduction(self) -> float:
        """How far the last word lowered `derivation_entropy`, in bits (Hale 2006).

        It is 0 if the entropy rose, or before any word; and NaN from an impossible word on.

        Raises:
            DerppError: The model has no PCFG, its sums diverge, or its entropy is infinite.

        >>> from derpp import Grammar, Parser
        >>> round(Parser(Grammar.from_string("S -> 'a' S | 'b'")).state("b").entropy_reduction, 3)
        2.0
        """
        entropies = self._entropies
        return reduction(*entropies[-2:]) if self.tokens else 0.0

    @property
    def depth(self) -> int | None:
        """How many nodes stand above the last word in the tree of `partial`, from root to tag.

        It is 0 before any word, and None from an impossible word on. Under a neural model this and
        `nodes` count in the tree of the model's PCFG, which shows what is still to come.

        Raises:
            DerppError: The model gives no unfinished trees.
        """
        return self._depth_and_nodes[0]

    @property
    def nodes(self) -> int | None:
        """How many nodes the last word closes in the tree of `partial`: they await nothing more.

        It is 0 before any word, and None from an impossible word on.

        Raises:
            DerppError: The model gives no unfinished trees.

        >>> from derpp import Grammar, Parser
        >>> state = Parser(Grammar.from_string("S -> N 'runs' \\n N -> 'she'")).state("she")
        >>> state.partial().brackets, state.depth, state.nodes
        ("(S (N she) ('runs'))", 2, 1)
        """
        return self._depth_and_nodes[1]

    def distribution(self) -> NextWords:
        """Find the probability of every possible next word.

        Returns:
            A mapping from each of the grammar's words, and `derpp.END`, to its probability.

        Raises:
            DerppError: The model has no PCFG, or its sums diverge.

        >>> from derpp import Grammar, Parser
        >>> round(Parser(Grammar.from_string("S -> 'a' S | 'b'")).start().distribution()["b"], 3)
        0.5
        """
        return self._backends.sums.next_words(self._prefix(self._backends.sums))

    def next_words(self, count: int | None = None) -> list[tuple[Token, float]]:
        """Find the likeliest next words.

        Args:
            count: How many words to give; by default, all that can follow.

        Returns:
            Pairs of word and probability, likeliest first. `derpp.END` is the end of the sentence.

        Raises:
            DerppError: `count` is negative or not whole, the model has no PCFG, or its sums diverge.

        >>> from derpp import Grammar, Parser
        >>> state = Parser(Grammar.from_string("S -> 'a' S [0.4] | 'b' [0.6]")).state("a")
        >>> [(word, round(p, 3)) for word, p in state.next_words()]
        [('b', 0.6), ('a', 0.4)]
        """
        return self.distribution().top(count)

    @property
    def entropy(self) -> float:
        """The entropy in bits of the next word; NaN if nothing can follow.

        Raises:
            DerppError: The model has no PCFG, or its sums diverge.
        """
        return self.distribution().entropy

    def grammar(self) -> Grammar:
        """Write the derivative out as an ordinary grammar.

        Returns:
            The grammar of all that may follow the state's words. Its best tree of a continuation
            has the score that the original grammar's best tree of the whole sentence has.

        Raises:
            DerppError: The model cannot give its derivative as a grammar.

        >>> from derpp import Grammar, Parser
        >>> rest = Parser(Grammar.from_string("S -> 'a' S 'b' | 'x'")).state("a").grammar()
        >>> Parser(rest).parse("x b").status
        'ok'
        """
        trees = self._backends.incremental
        rest = trees.as_grammar(self._prefix(trees))
        if spelling := self._analyser.normaliser.spelling_logprob(self._progress.sentence):
            logprob = rest.table.logprob + spelling * (rest.table.lhs == 0)
            return replace(rest, table=rest.table._replace(logprob=logprob))
        return rest

    def __repr__(self) -> str:
        return f"<State after {list(self.tokens)}>"

    @cached_property
    def _logprobs(self) -> Sequence[float]:
        sums = self._backends.sums
        found = sums.word_logprobs(self._prefix(sums)).tolist()
        return sums.lexicon.spelled(self._progress.sentence, found)

    @cached_property
    def _split(self) -> tuple[float, float]:
        surprisal, sums = self.surprisal, self._backends.sums
        return split(surprisal, sums.syntactic(self._prefix(sums))[-1] if self.tokens else 0.0)

    @cached_property
    def _entropies(self) -> list[float]:
        derivations = self._backends.sums.derivations
        return derivations.of(self._prefix(derivations))

    @cached_property
    def _depth_and_nodes(self) -> tuple[int | None, int | None]:
        found = self._backends.incremental.partial(self._progress.sentence)
        if found.get("status", "ok") == "ok":
            return depth_and_nodes(found["tree"])
        return (None, None) if self.tokens else (0, 0)

    def _result(self, answer: Answer) -> Result:
        normal = self._progress.sentence
        return self._analyser.result(answer, normal, self._given or normal)

    def _prefix(self, backend: Backend) -> Any:
        self._asked |= {backend}
        if self._progress.reached.get(backend, (0,))[0] < len(self._parent.sentence.tokens):
            self._parent.of(backend)  # derived once, for all the states that branch from it
            self._progress.reached[backend] = self._parent.reached[backend]
        return self._progress.of(backend)

    def _extended(self, more: Sentence, lifetime: Lifetime) -> "State":
        state, parent = State(self._analyser), self._progress
        normal = self._analyser.normaliser.normalise_input(more)
        state._progress = _Progress(parent.sentence + normal, lifetime, dict(parent.reached))
        if self._given or normal is not more:
            state._given = (self._given or parent.sentence) + more
        state._parent = parent
        state._expected = self._asked or self._expected or frozenset([self._backends.incremental])
        for backend in state._expected:
            state._prefix(backend)
        state._asked = frozenset()
        return state
