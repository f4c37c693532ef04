"""The grammar type."""

import hashlib
import json
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from derpp import limits
from derpp.errors import DerppError, quoted
from derpp.errors.arguments import instance, items, wrong
from derpp.files.lines import split_lines
from derpp.grammar.checks import require
from derpp.grammar.notations import graph
from derpp.grammar.notations import nltk as nltk_notation
from derpp.grammar.notations.draft import TOLERANCE, Draft, finish
from derpp.grammar.rules import Rule, RuleTable, Word, patterns_in
from derpp.grammar.speller import Speller
from derpp.grammar.taggers import Taggers
from derpp.grammar.useless import find_useless, prune
from derpp.text.language import DEFAULT, Language

if TYPE_CHECKING:
    from derpp.grammar.token_classes import TokenClasses

_OWN_LEXER = Language("terminals")


@dataclass(frozen=True, eq=False, repr=False)
class Grammar:
    """An immutable weighted context-free grammar. It needs no normal form.

    Make one with `from_string`, `from_nltk`, `from_rules`, `derpp.load` or `derpp.train_pcfg`.

    Attributes:
        symbols: The names of the nonterminals. The first is the start symbol.
        words: The terminals.
        table: The rules as arrays of numbers. `rules` has them as objects.
        labels: Each symbol's label in trees. A symbol with None is intermediate, and is spliced out.
        trained: Whether unknown words are read as word classes, and fragments may stand in for a tree.
        mid_sentence: Whether the grammar is a derivative, so that its first word starts no sentence.
        about: The grammar's source and credits.
        taggers: The boundary taggers that close cells, or None.
        speller: What makes an unknown word pay for its spelling as well as its class, or None.
        language: How raw text is cut into sentences and tokens, and which child heads a phrase.
        patterns: Those of `words` that are regular expressions, each between slashes.

    Raises:
        DerppError: The fields do not fit together.

    >>> grammar = Grammar.from_string("S -> 'a' S | 'b'")
    >>> grammar.start, grammar.words
    ('S', ('a', 'b'))
    """

    kind: ClassVar[str] = "pcfg"
    gives: ClassVar[frozenset[str]] = frozenset(["tree"])
    description: ClassVar[str] = "a PCFG"

    symbols: tuple[str, ...]
    words: tuple[str, ...]
    table: RuleTable
    labels: tuple[str | None, ...]
    trained: bool = False
    mid_sentence: bool = False
    about: str = ""
    taggers: Taggers | None = None
    speller: Speller | None = None
    language: Language = DEFAULT
    patterns: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # Kernels check no bounds, so every index is checked here.
        for name in "symbols", "words", "labels", "patterns":
            vars(self)[name] = tuple(items(getattr(self, name), name))
        vars(self).update(trained=bool(self.trained), mid_sentence=bool(self.mid_sentence))
        require(all(isinstance(s, str) for s in self.symbols + self.words), "a name is not text")
        require(all(isinstance(s, str | None) for s in self.labels), "a label is not text")
        require(len(self.labels) == len(self.symbols) > 0, "the labels do not fit the symbols")
        require(isinstance(self.taggers, Taggers | None), "the taggers are no boundary taggers")
        require(isinstance(self.speller, Speller | None), "the speller is no model of spelling")
        require(isinstance(self.language, Language), "the language is no Language")
        lhs, length, rhs, logprob = instance(self.table, RuleTable, "the table")
        symbols, words = len(self.symbols), len(self.words)
        require(len(lhs) == len(length) == len(logprob), "columns differ in length")
        require(np.all(length >= 0) and length.sum() == len(rhs), "right-hand sides do not fit")
        require(np.all((lhs >= 0) & (lhs < symbols)), "no such symbol")
        require(np.all((rhs >= -words) & (rhs < symbols)), "no such symbol or word")
        for name in self.patterns:
            require(isinstance(name, str) and name[:1] == name[1:][-1:] == "/", "no pattern")
            require(self.words.count(name) == self.patterns.count(name) == 1, "no such pattern")
        require(not (self.token_classes and self.trained), "a trained grammar has no patterns")

    @classmethod
    def from_string(cls, text: str) -> "Grammar":
        """Read a grammar in NLTK's notation, with any `/regex/`, `?`, `*`, `+` and `( | )`.

        Args:
            text: The rules. Without weights, each symbol's rules are equally likely. Weights that do
                not sum to 1 are normalised, with a warning.

        Returns:
            The grammar.

        Raises:
            DerppError: The text is malformed. The error gives the line.

        >>> Grammar.from_string("S -> 'a' S 'b' [0.4] | [0.6]")
        <Grammar from S: 1 symbols, 2 words, 2 rules>
        """
        return cls.from_draft(
            nltk_notation.read(split_lines(instance(text, str, "a grammar's text")))
        )

    @classmethod
    def from_nltk(cls, grammar: Any) -> "Grammar":
        """Convert one of NLTK's grammars.

        Args:
            grammar: An `nltk.PCFG`; or an `nltk.CFG`, in which a symbol's rules are equally likely.

        Returns:
            The same grammar.

        Raises:
            DerppError: The argument is neither kind of grammar, or a weight is negative.

        >>> import nltk
        >>> Grammar.from_nltk(nltk.CFG.fromstring("S -> 'a' S | 'b'"))
        <Grammar from S: 1 symbols, 2 words, 2 rules>
        """
        return cls.from_draft(nltk_notation.convert(grammar))

    @classmethod
    def from_draft(cls, draft: Draft) -> "Grammar":
        """Finish a grammar that a reader in `derpp.grammar.notations` has read.

        Args:
            draft: The rules with their weights as they were written.

        Returns:
            The grammar, with its weights normalised. Its useless symbols get a warning.

        Raises:
            DerppError: The draft has no rules, or weights on only some of them.
        """
        rules = finish(instance(draft, Draft, "the draft"))
        hidden = dict.fromkeys(draft.hidden | draft.helpers)
        try:
            grammar = cls.from_rules(rules, draft.start, labels=hidden)
        except DerppError as error:
            raise DerppError(error.cause, draft.source) from None
        find_useless(grammar.symbols, grammar.table).warn(draft.source, draft.helpers)
        return replace(grammar, language=_OWN_LEXER) if hidden else grammar

    @classmethod
    def from_rules(
        cls,
        rules: Iterable[Rule],
        start: str | None = None,
        *,
        labels: Mapping[str, str | None] | None = None,
    ) -> "Grammar":
        """Make a grammar from rules, without normalising their weights.

        Args:
            rules: `Rule`s, or tuples like them. A rule given twice gets the sum of its probabilities.
            start: The start symbol; by default, the left-hand side of the first rule.
            labels: Labels for the symbols that should look different in trees. A symbol with the
                label None is intermediate, and is spliced out of trees.

        Returns:
            The grammar. If it has a `Regex`, raw text is cut by its own terminals.

        Raises:
            DerppError: A rule or a regular expression is malformed, a probability is above 1, there
                is neither a rule nor a start symbol, or the start symbol is intermediate.

        >>> Grammar.from_rules([Rule("S", (Word("a"), "S"), -0.7), Rule("S", (), -0.7)])
        <Grammar from S: 1 symbols, 1 words, 2 rules>
        """
        if not isinstance(start, Hashable):
            raise wrong(start, "the start symbol", "a string")
        if labels and not hasattr(labels, "get"):
            raise wrong(labels, "labels", "a mapping from symbols to labels")
        symbols = {} if start is None else {start: 0}
        words: dict[str, int] = {}
        table = RuleTable.of(merged := [*_merged(rules)], symbols, words)
        names = tuple(map(str, symbols))
        if not names:
            raise DerppError("a grammar needs a rule or a start symbol")
        limits.check(int(table.length.max(initial=0)), limits.RULE_LENGTH, "items in a rule")
        if (improper := table.lhs[~(table.logprob <= 0)]).size:
            raise DerppError(f"a rule of {quoted(names[improper[0]])} has no probability in 0..1")
        shown = tuple(labels.get(name, name) for name in symbols) if labels else tuple(symbols)
        for label in shown:
            if not isinstance(label, str | None):
                raise wrong(label, "a symbol or its label", "a string")
        if shown[0] is None:
            raise DerppError("the start symbol cannot be intermediate")
        patterns = patterns_in([rhs for _, rhs, _ in merged])
        language = _OWN_LEXER if patterns else DEFAULT
        return cls(names, tuple(words), table, shown, language=language, patterns=patterns)

    @property
    def start(self) -> str:
        """The name of the start symbol."""
        return self.symbols[0]

    @property
    def own_words(self) -> tuple[str, ...]:
        """The words that the tokeniser must not cut. A trained grammar, which guesses words, has none."""
        return () if self.trained else tuple(w for w in self.words if w not in self.patterns)

    @cached_property
    def token_classes(self) -> "TokenClasses | None":
        """The sets of terminals that one token can fit; None if there are no `patterns`."""
        if not self.patterns:
            return None
        from derpp.grammar.token_classes import TokenClasses

        return TokenClasses(self.words, self.patterns)

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        """All the grammar's rules, as `Rule` objects."""
        return tuple(self.table.named(self.symbols, self.words, self.patterns))

    @cached_property
    def digest(self) -> bytes:
        """A hash of all that parsing depends on. It keys caches, so it is the same in every release."""
        names: list[object]
        names = [self.symbols, self.words, self.labels, self.trained, self.mid_sentence]
        if self.token_classes:
            names += [self.patterns, self.token_classes.members]
        content = hashlib.sha256(json.dumps([*names, len(self.table.lhs)]).encode())
        for column, dtype in zip(self.table, ["<i4", "<i4", "<i4", "<f8"], strict=True):
            content.update(np.asarray(column, dtype).tobytes())
        return content.digest()

    @property
    def normalised(self) -> bool:
        """Whether the rules of each symbol have probabilities that sum to 1."""
        sums = np.bincount(self.table.lhs, np.exp(self.table.logprob))[np.unique(self.table.lhs)]
        return bool(np.all(np.abs(sums - 1) < TOLERANCE / 2))

    def pruned(self) -> "Grammar":
        """The grammar without its useless symbols. It has the same trees, with the same weights."""
        table, kept = prune(self.table)
        symbols, labels = tuple(self.symbols[s] for s in kept), tuple(self.labels[s] for s in kept)
        return replace(self, symbols=symbols, labels=labels, table=table)

    def to_string(self) -> str:
        """The grammar in NLTK's notation, which `from_string` reads back with the same weights.

        >>> print(Grammar.from_string("S -> 'a' S | 'b'").to_string())
        %start S
        S -> 'a' S [0.5]
        S -> 'b' [0.5]
        """
        lines = nltk_notation.write(self.rules, self.start, not self.normalised, self.hidden)
        return "\n".join(lines)

    @property
    def hidden(self) -> tuple[str, ...]:
        """The intermediate symbols that a text must declare, such as the helpers for repetition.

        Only a grammar with a lexer of its own has any, so NLTK can read the text of every other.
        """
        pairs = zip(self.symbols, self.labels, strict=True)
        own = self.language.name == _OWN_LEXER.name
        return tuple(name for name, label in pairs if own and label is None)

    def to_networkx(self) -> Any:
        """The grammar's hypergraph as a `networkx.MultiDiGraph`, with a node for each rule."""
        return graph.as_networkx(self.rules, self.start)

    def to_dot(self) -> str:
        """The grammar's hypergraph in Graphviz's DOT language, with a node for each rule."""
        return "\n".join(graph.as_dot(self.to_networkx()))

    @property
    def pcfg(self) -> Self:
        """The grammar itself. Other kinds of model give their PCFG by the same name."""
        return self

    def with_taggers(self, taggers: Taggers) -> Self:
        """Attach boundary taggers that are already trained; `derpp.with_taggers` trains them.

        Args:
            taggers: The taggers, such as another model's `taggers`.

        Returns:
            A copy of the grammar that can close cells.

        Raises:
            DerppError: The argument is not a model's boundary taggers.
        """
        return replace(self, taggers=taggers)

    def __repr__(self) -> str:
        sizes = f"{len(self.symbols)} symbols, {len(self.words)} words, {len(self.table.lhs)} rules"
        return f"<Grammar from {self.start}: {sizes}>"


def _merged(rules: Iterable[Rule]) -> Iterable[tuple[str, tuple[str | Word, ...], float]]:
    weights: dict[tuple[str, tuple[str | Word, ...]], float] = {}
    for rule in items(rules, "rules"):
        try:
            lhs, rhs, logprob = rule
            earlier, logprob = weights.get(key := (lhs, tuple(rhs))), float(logprob)
        except (TypeError, ValueError, OverflowError):
            cause = (
                "expected a Rule of a symbol, a list of symbols and words, and a log probability"
            )
            raise DerppError(f"{cause}: {rule!r:.200}") from None
        if isinstance(lhs, Word):
            raise wrong(lhs, "the left-hand side of a rule", "a symbol")
        if earlier is not None:
            logprob = float(np.logaddexp(earlier, logprob))
        weights[key] = logprob
    return ((*key, logprob) for key, logprob in weights.items())
