"""Files of CoNLL-U with arcs. A kernel takes all that is plain, and the reader of treebanks the rest."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import chain
from typing import Any

from derpp import limits
from derpp.errors import DerppError
from derpp.jit.arrays import Longs
from derpp.search.passages import Piece, Record, Wording
from derpp.search.record_files import LEMMAS, as_plain_tree
from derpp.search.word_lines import scan
from derpp.text.places import places
from derpp.text.sentence import Sentence
from derpp.trees.conllu import read_conllu
from derpp.trees.dependencies import checked_tree
from derpp.trees.reading import Skipped

START = re.compile(r"(?:\s*#.*\n)*+\s*[01](?:[-.]\d+)?(?:\t[^\t\n]+){9}")
HAS_ARCS = re.compile(r"(?m)^1(?:\t[^\t\n]*){5}\t *\d")
HAS_TREES = re.compile(r"(?m)^# constituency = \(")

_COMMENT = re.compile(r"(?m)^# *(\w+) *= *(.*\S|)")
_NAME = re.compile(rb"\n# *(\w+) *=")
_UNPARSED = "no_parse", "too_long"  # under which derpp's own CoNLL-U has arcs that mean nothing
_NOT_FIELDS = "text", "constituency", "status", "reason"
_OWN_ID = "input_id"
_REMEMBERED = 4096  # records
_SPACED_BLANK = re.compile(rb"\n[ \t]+(?=\n)")


def read_word_lines(runs: Iterable[bytes], name: str, skipped: Skipped | None) -> Iterator[Piece]:
    """The sentences in a file's runs of lines.

    Args:
        skipped: Counts the sentences that are malformed. Without it, such a sentence is an error.

    Raises:
        DerppError: A line is malformed, or a sentence's arcs form no tree.
    """
    held, line = b"", 1
    for run in chain(runs, [b"\n"]):
        held += run
        if b"\n\n" not in held[-len(run) - 1 :]:
            held = held[: -len(run) - 1] + _SPACED_BLANK.sub(b"\n", held[-len(run) - 1 :])
        if (end := held.rfind(b"\n\n", max(len(held) - len(run) - 1, 0)) + 2) < 2:
            limits.check(len(held), 4 * limits.LINE, "bytes in a sentence", name, line)
            continue
        text, held = held[:end], held[end:]
        plain = text if (found := scan(text)) else _mended(text, name, line, skipped)
        found = found or scan(plain)
        assert found
        yield Piece(plain, len(found.starts) - 1, name, is_conllu=True)
        line += text.count(b"\n")


def _mended(text: bytes, name: str, first: int, skipped: Skipped | None) -> bytes:
    """The sound sentences of some lines, without the stray white space that they may have."""
    lines = []
    for sentence in read_conllu(text.decode(errors="surrogatepass").split("\n"), name, first):
        try:
            checked_tree(sentence, name)
        except DerppError:
            if not skipped:
                raise
            skipped.add(name, sentence.line)
            continue
        words = sorted([*sentence.words, *sentence.ranges])
        lines += [*sentence.comment_lines, *("\t".join(word.cells) for word in words), ""]
    return "".join(f"{line}\n" for line in lines).encode(errors="surrogatepass")


def field_names(runs: Iterable[bytes]) -> list[str]:
    """The names of a file's comments, as they first come; and LEMMAS."""
    names: dict[bytes, None] = {}
    for run in runs:
        names |= dict.fromkeys(_NAME.findall(b"\n" + run))
    own = (name for name in map(bytes.decode, names) if name not in _NOT_FIELDS)
    return [*(_OWN_ID if name == "id" else name for name in own), LEMMAS]


class Records(Sequence[Record]):
    """The records of a scanned text's sentences, each made only when it is asked for."""

    def __init__(self, text: bytes, starts: Longs) -> None:
        self._starts = starts.tolist()
        self._record = lru_cache(_REMEMBERED)(partial(_record, text, self._starts))

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __getitem__(self, at: Any) -> Any:
        return self._record(at)


def _record(data: bytes, starts: list[int], at: int) -> Record:
    lines = data[starts[at] : starts[at + 1]].decode(errors="surrogatepass")
    fields = dict(_COMMENT.findall(lines, 0, max(lines.find("\n1\t"), 0)))
    text, tree, status, _ = (fields.pop(name, None) for name in _NOT_FIELDS)
    if "id" in fields:  # which is the sentence's number here
        fields[_OWN_ID] = fields.pop("id")
    arcs = None if status in _UNPARSED else partial(str, lines)
    return Record(tree and as_plain_tree(tree), fields, partial(_wording, lines, text), True, arcs)


def _wording(lines: str, text: str | None) -> Wording:
    rows = [line.split("\t") for line in lines.split("\n") if line[:1].isdigit()]
    words = [row for row in rows if row[0].isdigit()]
    tokens, lemmas = [row[1] for row in words], [row[2] for row in words]
    if len(words) == len(rows):
        return Wording(tokens, text, None, lemmas)
    multiwords = next(read_conllu(lines.split("\n"), "")).multiwords
    text, starts, ends, _ = places(Sentence(tuple(tokens), text=text, multiwords=multiwords))
    return Wording(tokens, text, [*zip(starts, ends, strict=True)], lemmas)
