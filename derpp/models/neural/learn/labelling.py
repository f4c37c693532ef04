"""Trees for raw text, from a teacher model. They are model-labelled, and saved as they come."""

import hashlib
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain
from pathlib import Path
from random import Random
from typing import Any

from derpp.backends.options import Options
from derpp.errors import DerppError, listing
from derpp.models.backends import Backends
from derpp.models.neural.spans import Bracketing, Span, bracketing
from derpp.models.protocol import Model
from derpp.models.registry import kind_of
from derpp.text.files import PathLike, blaming, expand, name_of, read_lines
from derpp.text.language import DEFAULT, Language
from derpp.text.sentence import Sentence
from derpp.text.splitting import split_sentences
from derpp.trees.treebank import clean

_CHUNK = 4096  # sentences that are labelled and saved together
_BATCH = 256  # of those, so many of like length are parsed together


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


def sample(sentences: Sequence[tuple[str, ...]], most: int, seed: int) -> list[tuple[str, ...]]:
    """At most so many sentences. A larger sample begins with them, and so reuses their journal."""
    return Random(seed).sample(sentences, len(sentences))[:most]


def label(
    teacher: Model,
    sentences: Sequence[tuple[str, ...]],
    journal: Path | None,
    jobs: int,
    report: Callable[[str], None],
) -> list[Bracketing]:
    """The teacher's tree for each sentence that it can parse.

    They are appended to `journal`, a line of JSON for each chunk of sentences. A chunk that
    the same teacher has labelled there before is read, and not labelled again.
    """
    backends = kind_of(teacher).backends_class()(teacher, Options(memory=0), None)
    saved, found = dict(_read_journal(journal)), list[Bracketing]()
    for start in range(0, len(sentences), _CHUNK):
        chunk = sorted(sentences[start : start + _CHUNK], key=len)  # so that batches are even
        key = hashlib.sha256(teacher.digest + ascii(chunk).encode()).hexdigest()
        if (trees := saved.pop(key, None)) is None:
            batches = [chunk[at : at + _BATCH] for at in range(0, len(chunk), _BATCH)]
            with ThreadPoolExecutor(jobs, "derpp") as pool:
                trees = [*chain(*pool.map(partial(_parse, backends), reversed(batches)))]
            if journal:
                _append(journal, key, trees)
            report(
                f"the teacher has labelled {start + len(chunk):,} of {len(sentences):,} sentences"
            )
        found += trees
    if not found:
        raise DerppError("the teacher found no tree for any sentence of the text")
    return found


def _parse(backends: Backends[Any], batch: Sequence[tuple[str, ...]]) -> list[Bracketing]:
    sentences = [*map(Sentence, batch)]
    together = dict(backends.parse_batch(sentences))
    results = (together.get(at) or backends.trees.parse(one) for at, one in enumerate(sentences))
    return [
        bracketing(tree)
        for result in results
        if result.status == "ok" and result.tree and (tree := clean(result.tree))
    ]


def _append(journal: Path, key: str, trees: Sequence[Bracketing]) -> None:
    with blaming(journal), journal.open("a", encoding="ascii") as file:
        file.write("\n" + json.dumps([key, trees], separators=(",", ":")))


def _read_journal(journal: Path | None) -> Iterator[tuple[str, list[Bracketing]]]:
    if not (journal and journal.exists()):
        return
    spans: dict[Span, Span] = {}  # millions of spans have a few thousand values

    def shared(start: int, end: int, labels: Iterable[str]) -> Span:
        return spans.setdefault(span := Span(start, end, tuple(labels)), span)

    def restored(words: list[str], tags: list[str], rows: list[Any]) -> Bracketing:
        found = tuple(shared(*row) for row in rows)
        return Bracketing(tuple(map(sys.intern, words)), tuple(map(sys.intern, tags)), found)

    with blaming(journal), journal.open("rb") as file:
        for line in file:
            try:
                key, trees = json.loads(line)
                yield key, [restored(*tree) for tree in trees]
            except (ValueError, TypeError):  # a run was cut off within the line
                continue
