"""A result as a sentence of CoNLL-U, in the form that the validator of Universal Dependencies wants."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from operator import eq

from derpp.text.places import places
from derpp.text.sentence import Sentence
from derpp.trees.dependencies import DependencyTree

_BREAKS = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")
_NUMBERS = [*map(str, range(256))]  # looking these up is quicker than formatting them
_ENDINGS = "_\t_\n", "_\tSpaceAfter=No\n"


def flat_tree(words: Sequence[str]) -> DependencyTree:
    """What stands in for a missing tree: the first word is the root, and the rest its `dep`s."""
    words, rest = tuple(words), len(words) - 1
    blank, upos = ("_",) * len(words), ("X",) * len(words)
    arcs = (0, *[1] * rest), ("root", *["dep"] * rest)
    return DependencyTree(words, blank, upos, blank, blank, *arcs)


def conllu(
    tree: DependencyTree, sentence: Sentence, sent_id: object, comments: Mapping[str, object]
) -> str:
    """The lines of one sentence, with the blank line that ends them.

    Args:
        sentence: Says how the words were spaced.
        comments: They follow `sent_id` and `text`. One whose value is None is left out.
    """
    words, lemmas, upos, xpos, feats, heads, deprels = tree
    text, starts, ends, _ = places(sentence) if sentence.tokens else ("_", [0], [1], False)
    glued, own = [*map(eq, ends, starts[1:]), False], text[starts[0] : ends[-1]]
    letters = "".join(words)
    if not (own.isprintable() and own.replace(" ", "") == letters and all(words)):
        words, lemmas = _cells(words), _cells(lemmas)
        own = "".join(word + " " * (not tight) for word, tight in zip(words, glued, strict=True))
    tags = "".join(xpos)
    xpos = xpos if tags.isprintable() and " " not in tags else tuple(map(_one_word, xpos))
    lines = [f"# sent_id = {_one_word(sent_id)}\n# text = {own.rstrip()}\n"]
    lines += [
        f"# {name} = {_line(value)}\n" for name, value in comments.items() if value is not None
    ]
    numbers = _NUMBERS if len(words) < len(_NUMBERS) else [*map(str, range(len(words) + 1))]
    arcs = map(numbers.__getitem__, heads), deprels, map(_ENDINGS.__getitem__, glued)
    columns = numbers[1 : len(words) + 1], words, lemmas, upos, xpos, feats, *arcs
    lines += map("\t".join, zip(*columns, strict=False))
    block = "".join(lines) + "\n"
    return block if block.isascii() else unicodedata.normalize("NFC", block)


def _line(value: object) -> str:
    text = str(value)
    return text if text.isprintable() else _BREAKS.sub(" ", text).strip()


def _one_word(value: object) -> str:
    return _BREAKS.sub("_", str(value)) or "_"


def _cells(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(_BREAKS.sub(" ", text).strip() or "_" for text in texts)
