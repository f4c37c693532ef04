"""The parser's answer for one sentence."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, count
from operator import not_
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from derpp.errors import DerppError
from derpp.errors.arguments import instance
from derpp.results.columns import WORD_COLUMNS, Answer, LabelSets, items_of
from derpp.results.phrases import Phrase, Phrasing, check_labels
from derpp.text.document import Segment
from derpp.text.places import places
from derpp.text.sentence import Sentence
from derpp.trees.arc_drawing import arcs_svg
from derpp.trees.linearised import CLOSE, LEAF, LinearisedTree, brackets
from derpp.trees.phrases import Headed, headed_phrases, with_heads_of_arcs
from derpp.trees.tree import Tree
from derpp.trees.treebank import function_tags, without_functions

if TYPE_CHECKING:
    from derpp.results.analyses import Analyses

Status: TypeAlias = Literal["ok", "fallback", "no_parse", "too_long", "empty"]


@dataclass(frozen=True)
class Result:
    """The parser's answer for one sentence.

    Attributes:
        tokens: The sentence's words.
        status: "ok"; "fallback" if the decoder found no whole tree and another tree stands in; or
            "no_parse", "too_long" or "empty", which have no tree.
        outline: The tree in linearised form, from which `tree` and `brackets` are made.
        logprob: The natural log of the tree's probability, if the status is "ok".
        reason: Why the status is not "ok"; or, if it is, what had to be loosened to find a tree.
        reused: How many words were taken from a cache.
        kbest: A result for each of the k likeliest trees, if the parser has the option `kbest`.
        score: Under a neural model, the weight that ranks trees and orders `kbest`.
        confidences: Under a neural model with the option `confidence`, the posterior of each phrase,
            in the order in which their brackets close. `phrases` pairs them with the phrases.
        lemmas: With the option `dependencies`, each token's lemma. This field and the next four are
            columns of Universal Dependencies, and are None without a tree. A dependency
            model gives them without the option too.
        upos: Each token's universal part of speech.
        feats: Each token's features, such as "Number=Sing", or "_".
        heads: The number of each token's head, from 1; 0 for the root.
        deprels: Each token's relation to its head.
        sentence: The input, whose text and offsets `phrases` and `to_conllu` give.
        phrasing: What `phrases` needs of the model.
        xpos: Under a dependency model, each token's tag in its treebank's own scheme, or "_". Other
            models have those tags in the tree.
        language: The name of the model's language, such as "german", if that is known.

    >>> from derpp import Grammar, Parser
    >>> result = Parser(Grammar.from_string("S -> 'a' S | 'b'")).parse("a b")
    >>> result.status, result.tree, round(result.logprob, 3)
    ('ok', <Tree (S a (S b))>, -1.386)
    """

    tokens: tuple[str, ...]
    status: Status
    outline: LinearisedTree | None = field(default=None, repr=False)
    logprob: float | None = None
    reason: str | None = None
    reused: int = field(default=0, compare=False)
    kbest: tuple["Result", ...] | None = field(default=None, repr=False)
    score: float | None = None
    confidences: tuple[float, ...] | None = field(default=None, repr=False, compare=False)
    lemmas: tuple[str, ...] | None = field(default=None, repr=False)
    upos: tuple[str, ...] | None = field(default=None, repr=False)
    feats: tuple[str, ...] | None = field(default=None, repr=False)
    heads: tuple[int, ...] | None = field(default=None, repr=False)
    deprels: tuple[str, ...] | None = field(default=None, repr=False)
    sentence: Sentence | None = field(default=None, repr=False, compare=False)
    phrasing: Phrasing = field(default=Phrasing(), repr=False, compare=False)
    xpos: tuple[str, ...] | None = field(default=None, repr=False)
    language: str | None = field(default=None, repr=False, compare=False)

    def phrases(self, *labels: str) -> list[Phrase]:
        """List the tree's phrases, each before those inside it.

        Under a trained model, ROOT and the tags are not phrases.

        Args:
            *labels: Keep only the phrases with one of these labels. One that the model lacks gets a
                warning.

        Returns:
            The phrases; none if there is no tree.

        Raises:
            DerppError: A label is not a string.

        >>> import derpp
        >>> result = derpp.Parser(derpp.load("english-neural-2")).parse("The old ferry didn't leave.")
        >>> [(phrase.text, phrase.head) for phrase in result.phrases("NP", "VP")]
        [('The old ferry', 'ferry'), ("didn't leave", 'did'), ('leave', 'leave')]
        """
        for label in labels:
            instance(label, str, "a label")
        if labels and (known := self.phrasing.labels):
            check_labels(labels, known())
        if not (found := chosen_phrases(self, labels)):
            return []
        sentence, shares = self.sentence or Sentence(self.tokens), self._confidences
        text, starts, ends, is_own = places(sentence)
        functions = phrase_functions(self)
        return [
            Phrase(
                label,
                start,
                end,
                starts[start] if is_own else None,
                ends[end - 1] if is_own else None,
                text[starts[start] : ends[end - 1]],
                self.tokens[head],
                shares[closed] if shares else None,
                functions[closed] if functions else None,
                self.lemmas[head] if self.lemmas else None,
            )
            for label, start, end, head, closed in found
        ]

    def to_conllu(self, sent_id: object = None) -> str:
        """Write the sentence in CoNLL-U, under the comments `sent_id`, `text` and `constituency`.

        A sentence without a tree keeps its words: the first is the root, the rest are its `dep`s,
        and the comments `status` and `reason` say why.

        Args:
            sent_id: The sentence's name; by default its field `sent_id` or `id`, or else 0.

        Returns:
            The lines, with the blank one that ends them; nothing if the status is "empty".

        Raises:
            DerppError: The sentence was parsed without the option `dependencies`.
        """
        from derpp.results.analyses import Analyses
        from derpp.results.conllu import conllu_records

        if self.outline and not self.heads:
            raise DerppError("CoNLL-U needs dependencies: make the Parser with dependencies=True")
        if self.status == "empty":
            return ""
        sentence = self.sentence or Sentence(self.tokens)
        if sent_id is None:
            sent_id = sentence.fields.get("sent_id", sentence.fields.get("id", 0))
        segment = Segment.of(replace(sentence, tokens=self.tokens))._replace(name=sent_id)
        columns = {name: getattr(self, name) for name in ("status", "reason", *WORD_COLUMNS)}
        answer = {name: part for name, part in (columns | {"tree": self.outline}).items() if part}
        return conllu_records(Analyses([segment], [answer], {}, self.phrasing, self.language))[0]

    @cached_property
    def _confidences(self) -> tuple[float, ...] | None:
        find, is_weighed = self.phrasing.confidences, self.score is not None
        if self.confidences is None and is_weighed and find and self.sentence and self.outline:
            return find(self.sentence, _plain(self, self.outline))
        return self.confidences

    def __getstate__(self) -> dict[str, Any]:
        """All the fields, and the confidences of the phrases, as the model is left behind."""
        return vars(self) | {"_confidences": self._confidences}

    def arcs_to_svg(self) -> str:
        """Draw the dependencies, with the arcs above the words.

        Returns:
            One SVG element.

        Raises:
            DerppError: The sentence has no tree, or was parsed without the option `dependencies`.
        """
        if not (self.upos and self.heads and self.deprels):
            raise DerppError(
                self.reason or "there are no arcs: make the Parser with dependencies=True"
            )
        return arcs_svg(self.tokens, self.upos, self.heads, self.deprels)

    def _repr_svg_(self) -> str | None:
        """What a notebook shows: the arcs if there are any, or else the tree."""
        return self.arcs_to_svg() if self.heads else self.tree.to_svg() if self.tree else None

    @cached_property
    def tree(self) -> Tree | None:
        """The tree, with the sentence's own tokens at its leaves; None if there is no tree."""
        return None if self.outline is None else Tree.from_outline(self.outline, self.tokens)

    @cached_property
    def brackets(self) -> str | None:
        """The tree as one line of brackets, or None. It equals `str(tree)`, but builds no `Tree`."""
        return None if self.outline is None else brackets(self.outline, self.tokens)


def results_of(analyses: "Analyses") -> Iterator[Result]:
    """The result of each sentence of a batch."""
    segments, answers, labels, phrasing, language = analyses
    for segment, answer in zip(segments, answers, strict=True):
        yield result_of(segment.sentence(), answer, labels, phrasing, language)


def result_of(
    sentence: Sentence,
    answer: Answer,
    labels: LabelSets,
    phrasing: Phrasing,
    language: str | None = None,
) -> Result:
    """The result that gives a sentence's answer. The other arguments are as in `Analyses`."""
    get = answer.get
    tree, kbest = get("tree"), get("kbest")
    return Result(
        sentence.tokens,
        get("status", "ok"),
        tree and items_of(tree, labels.get("tree")),
        get("logprob"),
        get("reason"),
        get("reused", 0),
        kbest and tuple(result_of(sentence, one, labels, phrasing, language) for one in kbest),
        get("score"),
        get("confidences"),
        sentence=sentence,
        phrasing=phrasing,
        language=language,
        **{
            name: items_of(answer[name], labels.get(name))
            for name in WORD_COLUMNS
            if name in answer
        },
    )


def chosen_phrases(result: Result, labels: Collection[str]) -> list[Headed]:
    """The phrases of a result's tree that have one of `labels`; with no labels, all."""
    if not result.outline:
        return []
    phrasing = result.phrasing
    found = headed_phrases(_plain(result, result.outline), phrasing.treebank, phrasing.heads)
    if phrasing.is_projected and result.heads:
        found = with_heads_of_arcs(found, result.heads)
    return [phrase for phrase in found if phrase[0] in labels] if labels else found


def phrase_functions(result: Result) -> list[str] | None:
    """The function tags of each phrase, in the order in which they close; None if not asked for."""
    if not (result.phrasing.functions and result.outline):
        return None
    found, above, last = [], list[str](), ""
    for step in result.outline:
        if step == CLOSE:
            opening = above.pop()
            if last != LEAF:
                found.append(function_tags(opening[1:]))
        elif step != LEAF:
            above.append(step)
        last = step
    return found


def _plain(result: Result, outline: LinearisedTree) -> LinearisedTree:
    return without_functions(outline) if result.phrasing.functions else outline


def leaf_tags(result: Result) -> list[str]:
    """Each word's tag in a result's tree, or "" for a word that stands directly in a phrase."""
    steps, treebank = result.outline or (), result.phrasing.treebank
    return [
        steps[at - 1][1:] if treebank and steps[at + 1] == CLOSE else ""
        for at in compress(count(), map(not_, steps))  # only a LEAF is empty
    ]
