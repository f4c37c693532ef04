"""The one reader of CoNLL-U. It cuts a file into sentences and cells, which its callers check."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from derpp.files.lines import runs_of_lines
from derpp.text.sentence import MultiwordToken

_COMMENT = re.compile(r"#\s*(\w+)\s*=\s*(.*)")
_NOT_A_WORD = re.compile(r"(\d+)([-.])(\d+)")  # the ID of a multiword token, or of an empty node


class WordLine(NamedTuple):
    """A line that should describe a word. Its cells are parted by tabs, or else by white space."""

    number: int
    line: str
    cells: list[str]


class ConlluSentence(NamedTuple):
    """The lines between two blank lines, without any empty nodes."""

    line: int  # the number of the first
    comments: dict[str, str]  # those of the form `# name = value`
    words: list[WordLine]
    multiwords: tuple[MultiwordToken, ...]
    ranges: list[WordLine]  # the lines of those, and of any that are passed over
    comment_lines: list[str]


def read_conllu(lines: Iterable[str], name: str, first: int = 1) -> Iterator[ConlluSentence]:
    """The sentences that have a word line. `first` is the number of the first of `lines`.

    A multiword token whose range is not that of the words after it is passed over.
    """
    for start, run in runs_of_lines(lines, name, first):
        comments, words, tokens = {}, list[WordLine](), list[MultiwordToken]()
        ranges, remarks = [], []
        for number, line in enumerate(run, start):
            bare = line.strip()
            cells = [cell.strip() for cell in bare.split("\t" if "\t" in bare else None)]
            remarks += [bare] * bare.startswith("#")
            if comment := _COMMENT.match(bare):
                comments[comment[1]] = comment[2]
            elif other := _NOT_A_WORD.fullmatch(cells[0]):
                is_next = other[1] == str(len(words) + 1) and (
                    not tokens or tokens[-1].end <= len(words)
                )
                if is_next and other[2] == "-" and len(other[3]) < 10 and len(cells) > 1:
                    tokens.append(MultiwordToken(len(words), int(other[3]), cells[1]))
                if other[2] == "-":
                    ranges.append(WordLine(number, line, cells))
            elif not bare.startswith("#"):
                words.append(WordLine(number, line, cells))
        if words:
            sound = tuple(one for one in tokens if one.start + 1 < one.end <= len(words))
            yield ConlluSentence(start, comments, words, sound, ranges, remarks)
