"""Basic dependency trees, and the CoNLL-U treebanks that they are learnt from."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from derpp.errors import DerppError, listing, quoted
from derpp.files.paths import PathLike, expand, is_rereadable, name_of
from derpp.files.reading import read_lines
from derpp.text.sentence import MultiwordToken, Sentence
from derpp.trees.conllu import ConlluSentence, WordLine, read_conllu

ROOT_RELATION = "root"

_COLUMNS, _GLUED = 10, "SpaceAfter=No"
_FIRST_WORD = re.compile(r"1(?:-\d+)?\t[^\t]+\t")
_FEATURES = re.compile(r"_|[^=|]+=[^|]+(?:\|[^=|]+=[^|]+)*")


class DependencyTree(NamedTuple):
    """The columns of a sentence in CoNLL-U, each with an item for each word."""

    words: tuple[str, ...]
    lemmas: tuple[str, ...]
    upos: tuple[str, ...]
    xpos: tuple[str, ...]
    feats: tuple[str, ...]
    heads: tuple[int, ...]  # from 1; 0 is the root
    deprels: tuple[str, ...]
    multiwords: tuple[MultiwordToken, ...] = ()
    glued: tuple[bool, ...] = ()  # whether a word ends a written token that no space follows
    text: str | None = None  # of the comment `text`

    @property
    def written(self) -> list[MultiwordToken]:
        """Every written token, with the words that it holds."""
        return Sentence(self.words, multiwords=self.multiwords).written


def read_dependencies(
    paths: Iterable[PathLike], encoding: str | None = None
) -> Iterator[DependencyTree]:
    """The sentences of CoNLL-U files or folders.

    Raises:
        DerppError: A line is malformed, a sentence's arcs form no tree, or there is no sentence.
    """
    files, found = expand(paths), False
    for path in files:
        name = name_of(path)
        for sentence in read_conllu(read_lines(path, encoding), name):
            found = True
            yield checked_tree(sentence, name)
    if not found:
        raise DerppError("no sentences in CoNLL-U found", listing(map(name_of, files)))


def is_conllu(path: PathLike, encoding: str | None = None) -> bool:
    """Whether a file, or the first of a folder, is CoNLL-U: by its name, or else by its first lines.

    A pipe is not, as looking would use it up.
    """
    with warnings.catch_warnings(action="ignore"):  # reading the file gives the same ones
        first = expand([path])[0]
        if ".conll" in Path(first).name.lower() or not is_rereadable(first):
            return ".conll" in Path(first).name.lower()
        lines = (line for line in read_lines(first, encoding) if line.strip()[:1] not in ("", "#"))
        return bool(_FIRST_WORD.match(next(lines, "")))


def is_subject(relation: str) -> bool:
    """Whether a relation is that of a subject, of which a head has only one beside any outer ones."""
    return relation.startswith(("nsubj", "csubj")) and not relation.endswith(":outer")


def flat_arcs(words: int) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """The heads and relations that stand in for missing ones: all depend on the first word."""
    return (0, *[1] * (words - 1)), (ROOT_RELATION, *["dep"] * (words - 1))


def outside_tree(heads: Sequence[int]) -> int | None:
    """The place of a word that is a second root or never reaches the root; None in a tree.

    >>> outside_tree([2, 0, 2]), outside_tree([0, 3, 2]), outside_tree([0, 0])
    (None, 1, 1)
    """
    if len(roots := [at for at, head in enumerate(heads) if not head]) > 1:
        return roots[1]
    rooted = {0}
    for start in range(1, len(heads) + 1):
        path, word = set[int](), start
        while word not in rooted:
            if word in path:
                return start - 1
            path.add(word)
            word = heads[word - 1]
        rooted |= path
    return None


def checked_tree(sentence: ConlluSentence, name: str) -> DependencyTree:
    """A sentence's tree. A DerppError gives the line of any fault."""
    lines = sentence.words
    for expected, word in enumerate(lines, 1):
        if fault := _fault(word, expected):
            raise DerppError(fault, name, word.number)
    numbers, _, rows = zip(*lines, strict=True)
    _, words, lemmas, upos, xpos, feats, written, deprels, _, misc = zip(*rows, strict=True)
    heads = tuple(map(int, written))
    for number, head, deprel in zip(numbers, heads, deprels, strict=True):
        if head > len(heads):
            raise DerppError(f"the head {head} is past the sentence's last word", name, number)
        if head and deprel == ROOT_RELATION:
            raise DerppError(f"a word with the relation root has the head {head}", name, number)
    if (at := outside_tree(heads)) is not None:
        cause = "its heads run in a circle" if heads[at] else "it is a second root"
        raise DerppError(f"word {at + 1} is in no tree: {cause}", name, numbers[at])
    deprels = tuple(
        one if head else ROOT_RELATION for one, head in zip(deprels, heads, strict=True)
    )
    glued = [_GLUED in cell for cell in misc]
    for token, line in zip_longest(sentence.multiwords, sentence.ranges):
        if not (token and line.cells[0] == f"{token.start + 1}-{token.end}"):
            cause = f"the range {quoted(line.cells[0])} is not that of the words after it"
            raise DerppError(cause, name, line.number)
        is_glued = _GLUED in line.cells[-1]
        glued[token.start : token.end] = [False] * (token.end - token.start - 1) + [is_glued]
    written_as = sentence.multiwords, tuple(glued), sentence.comments.get("text")
    return DependencyTree(words, lemmas, upos, xpos, feats, heads, deprels, *written_as)


def _fault(word: WordLine, expected: int) -> str | None:
    cells = word.cells if "\t" in word.line else [word.line]
    if len(cells) != _COLUMNS:
        return f"a line of CoNLL-U has {_COLUMNS} columns between tabs, and this has {len(cells)}"
    if cells[0] != str(expected):
        return f"expected word {expected}, not {quoted(cells[0])}; is a blank line missing?"
    if "" in cells:
        return f"column {cells.index('') + 1} is empty; CoNLL-U writes _ for no value"
    if not (cells[6].isascii() and cells[6].isdigit() and len(cells[6]) < 10):
        return f"the head {quoted(cells[6])} is not the number of a word"
    if cells[7] == "_":
        return "this word has no relation"
    if not _FEATURES.fullmatch(cells[5]):
        return f"the features {quoted(cells[5])} are not written as in Case=Nom|Number=Sing"
    if " " in cells[3]:
        return f"the part of speech {quoted(cells[3])} has a space in it"
    return None
