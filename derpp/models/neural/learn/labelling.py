"""Trees for raw text, from a teacher model. They are model-labelled, and saved as they come."""

import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain
from pathlib import Path
from random import Random
from typing import Any

from derpp.errors import DerppError, listing
from derpp.files.paths import PathLike, expand, name_of
from derpp.files.reading import read_lines
from derpp.models.backends import Backends
from derpp.models.neural.backend import NeuralBackends
from derpp.models.neural.learn.examples import arcs_of
from derpp.models.neural.learn.journal import Journal
from derpp.models.neural.soft import SoftLabels
from derpp.models.neural.spans import Arcs, Bracketing, Span, bracketing, flattened
from derpp.models.protocol import Model
from derpp.models.registry import kind_of
from derpp.options import Options
from derpp.results.columns import Answer
from derpp.results.result import Result, result_of
from derpp.text.language import DEFAULT, Language
from derpp.text.sentence import Sentence
from derpp.text.splitting import split_sentences
from derpp.threads.gate import Gate
from derpp.trees.treebank import clean

_CHUNK = 4096  # sentences that are labelled and saved together
_BATCH = 256  # sentences of like length that are parsed together


def read_text(
    paths: Iterable[PathLike], encoding: str | None = None, language: Language = DEFAULT
) -> list[tuple[str, ...]]:
    """The distinct sentences of raw text with a paragraph a line, up to a parser's usual limit."""
    files, limit = expand(paths), Options().max_length
    found = (
        tuple(map(sys.intern, sentence.tokens))
        for path in files
        for line in read_lines(path, encoding)
        for sentence in split_sentences(line, language)
    )
    if not (sentences := [tokens for tokens in dict.fromkeys(found) if len(tokens) <= limit]):
        raise DerppError("no text found", listing(map(name_of, files)))
    return sentences


def shuffled(sentences: Sequence[tuple[str, ...]], seed: int) -> list[tuple[str, ...]]:
    """Sentences in a seeded order. A sample is the first of them, so a larger one reuses its labels."""
    return Random(seed).sample(sentences, len(sentences))


class Teacher:
    """Labels sentences with a model's trees, and with those of its annotations that are `wanted`.

    A neural model also gives soft labels.

    Args:
        journal: The file in which the labels are kept, so that none is worked out twice.
    """

    def __init__(
        self, model: Model, wanted: Collection[str], journal: Path | None, jobs: int
    ) -> None:
        asked: dict[str, Any] = dict.fromkeys(sorted(wanted), True)
        self._backends = kind_of(model).backends_class()(model, Options(memory=0, **asked), None)
        self._journal, self._jobs = Journal(journal, model.digest + ascii(asked).encode()), jobs
        self._spans: dict[Span, Span] = {}  # millions of spans have a few thousand values

    def label(
        self,
        sentences: Sequence[tuple[str, ...]],
        report: Callable[[str], None],
        what: str = "sentences",
    ) -> list[Bracketing]:
        """The teacher's analysis of each sentence that it can parse. Reports call them `what`."""
        found: list[Bracketing] = []
        for start in range(0, len(sentences), _CHUNK):
            chunk = sorted(sentences[start : start + _CHUNK], key=len)  # so that batches are even
            if (rows := self._journal.find(chunk)) is not None:
                trees = [self._restored(*row) for row in rows]
            else:
                batches = [chunk[at : at + _BATCH] for at in range(0, len(chunk), _BATCH)]
                with ThreadPoolExecutor(self._jobs, "derpp") as pool:
                    trees = [*chain(*pool.map(partial(_parse, self._backends), reversed(batches)))]
                self._journal.add(chunk, [(*tree[:4], tree.soft) for tree in trees])
                done = start + len(chunk)
                report(f"labelled {done:,} of {len(sentences):,} {what}")
            found += trees
        return found

    def _restored(
        self, words: list[str], tags: list[str], rows: list[Any], arcs: Any, soft: Any = None
    ) -> Bracketing:
        arcs = arcs and Arcs(tuple(arcs[0]), _interned(arcs[1]), _interned(arcs[2]))
        soft = soft and SoftLabels(tuple(map(_interned, soft[0])), bytes.fromhex(soft[1]))
        spans = (Span(start, end, tuple(labels), tuple(tags)) for start, end, labels, tags in rows)
        shared = tuple(self._spans.setdefault(span, span) for span in spans)
        return Bracketing(_interned(words), _interned(tags), shared, arcs, soft=soft)


def _interned(names: list[str]) -> tuple[str, ...]:
    return tuple(map(sys.intern, names))


def _parse(backends: Backends[Any], batch: Sequence[tuple[str, ...]]) -> list[Bracketing]:
    sentences = [*map(Sentence, batch)]
    if isinstance(backends, NeuralBackends):
        return [*_soft_examples(backends, sentences)]
    answers = zip(sentences, backends.trees.answer_all(sentences, Gate()), strict=True)
    results = (_result(backends, one, answer) for one, answer in answers if answer)
    trees = (clean(result.tree) for result in results if result.status == "ok" and result.tree)
    return [*map(bracketing, filter(None, trees))]


def _soft_examples(backends: NeuralBackends, sentences: list[Sentence]) -> Iterator[Bracketing]:
    runtime = backends.runtime
    found = runtime.engine.soft_trees([*map(runtime.encoder.as_bytes, sentences)])
    for sentence, (answer, soft) in zip(sentences, found, strict=True):
        result, arcs = _result(backends, sentence, answer), None
        if result.heads and result.deprels and result.upos and result.feats:
            arcs = arcs_of(result.heads, result.deprels, result.upos, result.feats)
        assert result.outline, "a neural model gives any words a tree"
        example = flattened(result.outline, result.tokens, backends.options.functions)
        yield example._replace(arcs=arcs, soft=soft)


def _result(backends: Backends[Any], sentence: Sentence, answer: Answer) -> Result:
    trees = backends.trees
    return result_of(sentence, trees.shown(sentence, answer), trees.labels, backends.phrasing)
