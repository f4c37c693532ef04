"""Runs of sentences that are searched together, with all that is known of their source."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from derpp.errors import DerppError
from derpp.jit.arrays import Flags, Longs
from derpp.search import conllu_files, word_lines
from derpp.search.arcs import Arcs
from derpp.search.passages import Passage, Piece, Record
from derpp.search.trees import Trees
from derpp.search.word_lines import WordLines
from derpp.trees.treebank import EMPTY_ELEMENT

NO_ARCS = (
    "this has trees of phrases, and no dependencies; to parse its words again, give -g MODEL,"
    " or in Python the results of a Parser with dependencies=True"
)
_RECORD = 1000  # about the bytes of one without a tree


class Batch(NamedTuple):
    """The pieces that are to be one block."""

    first: int  # the number of the first sentence
    pieces: list[Piece]


def batches(pieces: Iterable[Piece], size: int) -> Iterator[Batch]:
    """Pieces gathered until they have about `size` bytes. Those of different kinds are kept apart."""
    batch, held = Batch(0, []), 0
    for piece in pieces:
        if batch.pieces and _kind(piece) != _kind(batch.pieces[0]):
            yield batch
            batch, held = Batch(batch.first + sum(one.sentences for one in batch.pieces), []), 0
        batch.pieces.append(piece)
        # A record takes some times the memory of its tree, and CoNLL-U has many bytes for each word.
        held += piece.sentences + len(piece.text) // (4 if piece.is_conllu else 1)
        held += sum(4 * len(one.tree or "") or _RECORD for one in piece.records or ())
        if held >= size:
            yield batch
            batch, held = Batch(batch.first + sum(one.sentences for one in batch.pieces), []), 0
    if batch.pieces:
        yield batch


def _kind(piece: Piece) -> tuple[bool, bool]:
    return piece.records is None, piece.is_conllu


class Block:
    """The sentences of a batch. Their trees of phrases and their arcs are each made ready at first need.

    Attributes:
        records: For each sentence, its record, or None if it came as a bare tree.
        read_from: For each sentence, the name of the file that it was read from, or None.
    """

    def __init__(self, batch: Batch) -> None:
        self._first, self._text = batch.first, b"".join(piece.text for piece in batch.pieces)
        self._is_bare, self._is_conllu = _kind(batch.pieces[0])
        self._is_bare &= not self._is_conllu
        self.read_from = [
            *chain.from_iterable(repeat(one.file, one.sentences) for one in batch.pieces)
        ]
        self.records: Sequence[Record | None]
        if self._is_conllu:
            self.records = conllu_files.Records(self._text, self._lines.starts)
        else:
            each = (one.records or repeat(None, one.sentences) for one in batch.pieces)
            self.records = [*chain.from_iterable(each)]

    @property
    def trees(self) -> Trees:
        """The trees of phrases. A sentence that has only arcs gets the tree that they project."""
        return self._phrases[0]

    @property
    def sentence_of(self) -> Longs:
        """For each of `trees`, the index of its sentence in the block."""
        return self._phrases[1]

    @property
    def arcs(self) -> Arcs:
        """The dependency trees of those sentences that have one."""
        return self._arcs[0]

    @property
    def sentence_of_arcs(self) -> Longs:
        """For each of `arcs`, the index of its sentence in the block."""
        return self._arcs[1]

    def forest(self, of_arcs: bool) -> Trees | Arcs:
        """What a pattern runs on: `trees`, or `arcs` after `require_arcs`."""
        if of_arcs:
            self.require_arcs()
        return self.arcs if of_arcs else self.trees

    def prepare(self) -> None:
        """Make ready now the annotation that the source is mainly of, so that no query waits for it."""
        forest = self.forest(self._is_conllu)
        for name in ("words", "lemmas", "upos", "xpos", "feats", "side") * self._is_conllu:
            forest.column(name)

    def require_arcs(self) -> None:
        """Raise a DerppError if a sentence has a tree of phrases, and no arcs."""
        if self._lacking_arcs is not None:
            raise DerppError(NO_ARCS, self.read_from[self._lacking_arcs])

    def token_counts(self, of_arcs: bool) -> Longs:
        """For each sentence, the number of tokens in its tree, without traces."""
        counts = np.zeros(len(self.records), np.int64)
        if of_arcs:
            counts[self.sentence_of_arcs] = np.diff(self.arcs.starts)
            return counts
        trees, leaves = self.trees, self.trees.nodes.leaves
        is_trace = np.isin(
            trees.label[trees.nodes.parent[leaves]], trees.vocabulary.numbered([EMPTY_ELEMENT])
        )
        owners = trees.tree_of(leaves[self._is_token & ~is_trace])
        counts[self.sentence_of] = np.bincount(owners, minlength=len(trees.roots))
        return counts

    @cached_property
    def _lacking_arcs(self) -> int | None:
        records = enumerate(() if self._is_conllu else self.records)
        return next((at for at, one in records if not one or (one.tree and not one.arcs)), None)

    @cached_property
    def _lines(self) -> WordLines:
        lines = word_lines.scan(self._text)
        assert lines
        return lines

    @cached_property
    def _arcs(self) -> tuple[Arcs, Longs]:
        if self._is_conllu and b"# status = " not in self._text:
            return Arcs(self._text, self._lines), np.arange(len(self.records))
        texts = {
            at: one.arcs().encode(errors="surrogatepass")
            for at, one in enumerate(self.records)
            if one and one.arcs
        }
        lines = word_lines.scan(text := b"".join(texts.values()))
        if not lines or len(lines.starts) <= len(texts):
            at = next(at for at, own in texts.items() if own == b"\n" or not word_lines.scan(own))
            cause = f"the heads and relations of the record {self.ids([at])[0]} form no tree"
            raise DerppError(cause, self.read_from[at])
        return Arcs(text, lines), np.array([*texts], np.int64)

    @cached_property
    def _phrases(self) -> tuple[Trees, Longs]:
        if self._is_bare:
            return Trees.from_brackets(self._text), np.arange(len(self.records))
        records = [*self.records]
        written = {at: one.tree for at, one in enumerate(records) if one and one.tree}
        if any(one and one.arcs and not one.tree for one in records):
            written = (
                dict(zip(self.sentence_of_arcs.tolist(), self.arcs.projected(), strict=True))
                | written
            )
        order = sorted(written)
        trees = Trees.from_brackets(Piece.of_trees([written[at] for at in order]).text)
        trees.is_parsed = True
        return trees, np.array(order, np.int64)

    def fields(self, sentences: Iterable[int]) -> list[Mapping[str, Any]]:
        """The fields of some sentences' records."""
        return [record.fields if (record := self.records[at]) else {} for at in sentences]

    def ids(self, sentences: Sequence[int]) -> list[Any]:
        """For some sentences, the record's `id`, or else the sentence's number in all the input."""
        pairs = zip(sentences, self.fields(sentences), strict=True)
        return [fields.get("id", self._first + at) for at, fields in pairs]

    def files(self, sentences: Sequence[int]) -> list[Any]:
        """For some sentences, the record's `file`, or else the name of the file that was read."""
        pairs = zip(sentences, self.fields(sentences), strict=True)
        return [fields.get("file", self.read_from[at]) for at, fields in pairs]

    def passage(self, sentence: int, words: Sequence[str]) -> Passage:
        """A sentence as its source gives it, given the words of its tree."""
        record = self.records[sentence]
        return record.wording().passage(words) if record else Passage(words)

    def passages(self, trees: Iterable[int]) -> list[Passage]:
        """The `passage` of each of some `trees`."""
        words, starts, sentences = self._words
        return [
            self.passage(sentences[tree], words[starts[tree] : starts[tree + 1]]) for tree in trees
        ]

    @cached_property
    def tokens_before(self) -> Longs:
        """For each leaf, and one more, the number of tokens before it in the block."""
        return np.concatenate([[0], np.cumsum(self._is_token)])

    @cached_property
    def _is_token(self) -> Flags:
        """For each leaf, whether it is a token.

        A node without children is one in a bare tree, as in Tregex. In a parser's it is an empty phrase.
        """
        trees = self.trees
        is_token = trees.is_word[trees.nodes.leaves]
        childless = np.flatnonzero(~is_token)
        sentences = self.sentence_of[trees.tree_of(trees.nodes.leaves[childless])]
        is_token[childless] = [self.records[at] is None for at in sentences.tolist()]
        return is_token

    @cached_property
    def _words(self) -> tuple[list[str], list[int], list[int]]:
        """All the tokens as the trees spell them, where each tree's start, and each tree's sentence."""
        trees = self.trees
        words = trees.vocabulary.spelled(trees.label[trees.nodes.leaves[self._is_token]])
        starts = self.tokens_before[trees.nodes.leaves_before[trees.roots]].tolist()
        return words, [*starts, len(words)], self.sentence_of.tolist()
