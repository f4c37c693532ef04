"""Basic dependency trees, and the CoNLL-U treebanks that they are learnt from."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from derpp.errors import DerppError, listing, quoted
from derpp.files.paths import PathLike, expand, name_of
from derpp.files.reading import read_lines
from derpp.trees.conllu import WordLine, read_conllu

ROOT_RELATION = "root"

_COLUMNS = 10


class DependencyTree(NamedTuple):
    """The columns of a sentence in CoNLL-U, each with an item for each word."""

    words: tuple[str, ...]
    lemmas: tuple[str, ...]
    upos: tuple[str, ...]
    xpos: tuple[str, ...]
    feats: tuple[str, ...]
    heads: tuple[int, ...]  # from 1; 0 is the root
    deprels: tuple[str, ...]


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
            yield _tree(sentence.words, name)
    if not found:
        raise DerppError("no sentences in CoNLL-U found", listing(map(name_of, files)))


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


def _tree(lines: Sequence[WordLine], name: str) -> DependencyTree:
    for expected, word in enumerate(lines, 1):
        if fault := _fault(word, expected):
            raise DerppError(fault, name, word.number)
    numbers, _, rows = zip(*lines, strict=True)
    _, words, lemmas, upos, xpos, feats, written, deprels, *_ = zip(*rows, strict=True)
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
    return DependencyTree(words, lemmas, upos, xpos, feats, heads, deprels)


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
    return None
