"""Dependency trees for raw text, from a teacher model. They are model-labelled, and saved as they come."""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, chain, compress, pairwise
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import numpy as np
import regex
import torch

from derpp.models.neural.annotation.notes import MORPHOLOGY
from derpp.models.neural.dependency import kernels
from derpp.models.neural.dependency.engine import DependencyEngine
from derpp.models.neural.dependency.language import IS_UNSPACED
from derpp.models.neural.dependency.learn.examples import CHOICES, Doubts, Example, cutting_example
from derpp.models.neural.dependency.model import DependencyModel
from derpp.models.neural.dependency.tagset import NO_VALUE
from derpp.models.neural.dependency.treebanks import as_written
from derpp.models.neural.learn.annotation import DependencyHead
from derpp.models.neural.learn.journal import Journal
from derpp.models.neural.learn.quantised import load_dense, load_fixed_point
from derpp.models.neural.weights import FEATURE_UNIT
from derpp.text.document import Document
from derpp.text.language import Language
from derpp.text.splitting import split_paragraph
from derpp.text.unicode import UNSPACED
from derpp.trees.dependencies import DependencyTree

_CHUNK, _BATCH = 4096, 256  # sentences that are saved together, and that are parsed together
_LONGEST = 120  # words; a longer sentence of raw text is mostly a list, or several
# What a teacher joins into words: each character of a script without spaces, and runs of other letters.
_PIECE = regex.compile(rf"(?:(?![{UNSPACED}])[\p{{L}}\p{{N}}]\p{{M}}*)+|\S\p{{M}}*")


class Raw(NamedTuple):
    """A sentence of raw text, with its words as the student's tokeniser cuts them."""

    text: str
    words: tuple[str, ...]


def sentences_of(files: Sequence[Sequence[str]], language: Language, seed: int) -> list[Raw]:
    """The distinct sentences of some files' paragraphs, in a seeded order.

    Any first part of them has equally many words from each file, as far as it has so many.
    """
    placed: dict[Raw, int] = {}
    for paragraphs in files:
        found = (one for text in paragraphs for one in split_paragraph(language, Document(text)))
        own = [Raw(one.text.strip(), tuple(map(sys.intern, one.tokens))) for one in found]
        own = [one for one in dict.fromkeys(own) if len(one.words) <= _LONGEST]
        Random(seed).shuffle(own)
        placed |= zip(own, accumulate(len(one.words) for one in own), strict=True)
    return sorted(placed, key=placed.__getitem__)


def cutting_examples(tree: DependencyTree, source: int) -> list[Example]:
    """What teaches an encoder where a sentence's words start, if its script has no spaces."""
    text, spans = as_written(tree)
    if not IS_UNSPACED(text):
        return []
    pieces, starts = [*_PIECE.finditer(text)], {start for start, _ in spans}
    marks = [piece.start() in starts for piece in pieces]
    return [cutting_example([piece[0] for piece in pieces], marks, source)]


class Teacher:
    """Labels sentences with a model's trees and its doubts. Threads may share it.

    Args:
        journal: The file in which the labels are kept, so that none is worked out twice.
    """

    def __init__(self, model: DependencyModel, journal: Path | None, jobs: int) -> None:
        self._model, self._engine, self._jobs = model, DependencyEngine(model), jobs
        self._journal = Journal(journal, model.digest)
        self._head = DependencyHead(len(model.relations), 0)
        load_dense(self._head.relation, model.relation)
        load_fixed_point(self._head.distances, model.distances)

    def label(
        self, sentences: Sequence[Raw], report: Callable[[str], None]
    ) -> list[tuple[DependencyTree, Doubts]]:
        """Each sentence's tree. One whose words the teacher has cut itself has its `text`."""
        rows: list[Any] = []
        for start in range(0, len(sentences), _CHUNK):
            chunk = sentences[start : start + _CHUNK]
            if (found := self._journal.find(chunk)) is None:
                with ThreadPoolExecutor(self._jobs, "derpp") as pool:
                    cut = [*chain(*pool.map(self._cut, _batches(chunk)))]
                    found = [*chain(*pool.map(self._parse, _batches(cut)))]
                self._journal.add(chunk, found)
                report(f"labelled {start + len(chunk):,} of {len(sentences):,} sentences")
            rows += map(self._restored, found)
        return rows

    def _cut(self, batch: list[Raw]) -> list[Raw]:
        """The sentences, with the teacher's words if it cuts them, and without their text if not."""
        are_cut = [self._model.cuts_words and IS_UNSPACED(one.text) for one in batch]
        found = [
            Raw("", one.words) for one, is_cut in zip(batch, are_cut, strict=True) if not is_cut
        ]
        if not (texts := [one.text for one in compress(batch, are_cut)]):
            return found
        each = [[*_PIECE.finditer(text)] for text in texts]
        notes, starts = self._engine.notes([[piece[0] for piece in pieces] for pieces in each])
        for text, pieces, first in zip(texts, each, starts, strict=False):
            begun = compress(pieces, notes[first:, -1][: len(pieces)] > 0)
            cuts = pairwise([0, *(piece.start() for piece in begun), len(text)])
            found.append(Raw(text, tuple(word for a, b in cuts for word in text[a:b].split())))
        return found

    @torch.no_grad()
    def _parse(self, batch: list[Raw]) -> list[Any]:
        """A row of plain values for each sentence."""
        notes, starts = self._engine.notes([one.words for one in batch])
        found, rows = self._engine.analysed(notes, starts), []
        for one, (first, last) in zip(batch, pairwise(starts.tolist()), strict=True):
            own, places = found[:, first:last], np.arange(last - first)
            heads = torch.from_numpy(np.where(own[kernels.HEAD], own[kernels.HEAD] - 1, places))
            described = torch.from_numpy(notes[None, first:last, :MORPHOLOGY]) / FEATURE_UNIT
            lengths, words = np.array([last - first]), torch.from_numpy(places)
            arcs, relations, _ = self._head.logits(described, lengths, 0 * words, words, heads)
            chosen = torch.from_numpy(own[kernels.RELATION]).long()
            choices, shares = zip(
                _likeliest(arcs, heads), _likeliest(relations, chosen), strict=True
            )
            numbers = np.hstack([own[[kernels.KIND, kernels.XPOS]].T, *choices]).astype("<i2")
            rows.append(
                (*one, numbers.tobytes().hex(), np.hstack(shares).astype("<f2").tobytes().hex())
            )
        return rows

    def _restored(self, row: Any) -> tuple[DependencyTree, Doubts]:
        text, words, numbers, shares = row
        table = np.frombuffer(bytes.fromhex(numbers), "<i2").reshape(len(words), -1)
        kinds, xpos, heads, relations = table[:, [0, 1, 2, 2 + CHOICES]].T.tolist()
        tags = self._model.tags
        tree = DependencyTree(
            tuple(map(sys.intern, words)),
            (NO_VALUE,) * len(words),
            tuple([tags.columns[0][kind] for kind in kinds]),
            tuple([tags.xpos[tag] for tag in xpos]),
            tuple([tags.columns[1][kind] for kind in kinds]),
            tuple([0 if head == at else head + 1 for at, head in enumerate(heads)]),
            tuple([self._model.relations[relation] for relation in relations]),
            text=text or None,
        )
        weights = np.frombuffer(bytes.fromhex(shares), "<f2").reshape(len(words), -1)
        return tree, Doubts(table[:, 2 : 2 + CHOICES], table[:, 2 + CHOICES :], weights)


def _batches(sentences: Sequence[Raw]) -> list[list[Raw]]:
    """The sentences in batches of like length, longest first."""
    ordered = sorted(sentences, key=lambda one: -len(one.words))
    return [ordered[at : at + _BATCH] for at in range(0, len(ordered), _BATCH)]


def _likeliest(logits: torch.Tensor, chosen: torch.Tensor) -> tuple[Any, Any]:
    """For each row, the chosen class and then the likeliest others, with shares that sum to 1."""
    padded = torch.nn.functional.pad(logits, (0, CHOICES), value=-1e9)
    classes = padded.scatter(1, chosen[:, None], 1e9).topk(CHOICES, 1).indices
    shares = padded.gather(1, classes).softmax(1)
    return classes.clamp(max=logits.shape[1] - 1).numpy(), shares.numpy()
