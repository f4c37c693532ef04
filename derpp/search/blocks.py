"""Runs of sentences that are searched together, with all that is known of their source."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from derpp.jit.arrays import Flags, Longs
from derpp.search.passages import Passage, Record
from derpp.search.trees import Trees


class Piece(NamedTuple):
    """Some sentences of one source, with their trees still in brackets."""

    text: bytes  # what `brackets.read` takes
    sentences: int
    file: str | None = None
    records: Sequence[Record] | None = None  # if the source has more than trees

    @staticmethod
    def of_trees(trees: Sequence[str], file: str | None = None) -> "Piece":
        """The piece for some trees as `str` prints them."""
        return Piece("\n".join([*trees, ""]).encode(errors="surrogatepass"), len(trees), file)

    @staticmethod
    def of_records(records: Sequence[Record], file: str | None = None) -> "Piece":
        """The piece for some records, of which not all need have a tree."""
        text = Piece.of_trees([record.tree for record in records if record.tree]).text
        return Piece(text, len(records), file, records)


class Batch(NamedTuple):
    """The pieces that are to be one block."""

    first: int  # the number of the first sentence
    pieces: list[Piece]


def batches(pieces: Iterable[Piece], size: int) -> Iterator[Batch]:
    """Pieces gathered until they have about `size` bytes. Records and bare trees are kept apart."""
    batch, held = Batch(0, []), 0
    for piece in pieces:
        if batch.pieces and (piece.records is None) != (batch.pieces[0].records is None):
            yield batch
            batch, held = Batch(batch.first + sum(one.sentences for one in batch.pieces), []), 0
        batch.pieces.append(piece)
        # A record takes some times the memory of its tree.
        held += (len(piece.text) + piece.sentences) * (4 if piece.records else 1)
        if held >= size:
            yield batch
            batch, held = Batch(batch.first + sum(one.sentences for one in batch.pieces), []), 0
    if batch.pieces:
        yield batch


class Block:
    """The sentences of a batch. Those that have a tree are in `trees`.

    Attributes:
        trees: The trees.
        records: For each sentence, its record, or None if it came as a bare tree.
        read_from: For each sentence, the name of the file that it was read from, or None.
        sentence_of: For each tree, the index of its sentence in the block.
    """

    def __init__(self, batch: Batch) -> None:
        self.trees = Trees.from_brackets(b"".join(piece.text for piece in batch.pieces))
        self.trees.is_parsed = any(piece.records is not None for piece in batch.pieces)
        self.records: list[Record | None] = []
        self.read_from: list[str | None] = []
        for piece in batch.pieces:
            self.records += piece.records or repeat(None, piece.sentences)
            self.read_from += [piece.file] * piece.sentences
        self.sentence_of = np.flatnonzero([not one or bool(one.tree) for one in self.records])
        self._first = batch.first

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

    def passages(self, trees: Iterable[int]) -> list[Passage]:
        """The words of some trees as their sources give them."""
        words, starts, sentences = self._words
        return [
            record.wording().passage(words[starts[tree] : starts[tree + 1]])
            if (record := self.records[sentences[tree]])
            else Passage(words[starts[tree] : starts[tree + 1]])
            for tree in trees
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
