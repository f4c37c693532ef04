"""What a dependency model learns beside its network: its language and its lemmas."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import regex

from derpp.models.neural.annotation.dictionary import Dictionary
from derpp.models.neural.annotation.lemmas import Lemmas
from derpp.models.neural.dependency.treebanks import Treebank, as_written
from derpp.models.neural.learn.consulting import dictionary_for
from derpp.text.identifying import Identified, identify
from derpp.text.language import UNNAMED, Language
from derpp.text.learning import common_words
from derpp.text.learnt.lexicon import Words
from derpp.text.learnt.training import Written, learn_segmentation
from derpp.text.unicode import UNSPACED
from derpp.trees.dependencies import DependencyTree

IS_UNSPACED = regex.compile(rf"[{UNSPACED}]").search

_SAMPLE, _MOSTLY = 400, 0.8  # sentences that show the language, and the share that must be in it


def language_from(
    treebanks: Sequence[Treebank], text: Sequence[str], taught: Sequence[DependencyTree], seed: int
) -> Language:
    """The language of some treebanks.

    Args:
        text: Raw paragraphs.
        taught: A teacher's sentences. Those that have their `text` were cut by the teacher too.
    """
    written = [_written(tree, one.source) for one in treebanks for tree in one.trees]
    trees = [*chain(*(one.trees for one in treebanks), taught)]
    tagged = Counter(chain.from_iterable(zip(tree.words, tree.upos, strict=True) for tree in trees))
    words = Words(tagged, chain(text, (one.text for one in written)))
    written += [_written(tree, 0)._replace(is_whole=False) for tree in taught if tree.text]
    common, coverage = common_words(Counter(chain.from_iterable(tree.words for tree in trees)))
    name, segmentation = language_name(treebanks), learn_segmentation(written, words, seed)
    return Language(name, common=common, coverage=coverage, segmentation=segmentation)


def language_name(treebanks: Sequence[Treebank]) -> str:
    """The name of some treebanks' language, or UNNAMED if it is not recognised."""
    return known.name if (known := _identified(treebanks)) else UNNAMED


def lemmas_from(
    treebanks: Sequence[Treebank], tokens: Counter[str], taught: Iterable[DependencyTree] = ()
) -> Lemmas:
    """The treebanks' lemmas, with a dictionary's for some `tokens`, or else those that `taught` shows.

    A related treebank adds only words that the others lack, and no names, as conventions differ there.
    """
    own = [tree for one in treebanks if not one.source for tree in one.trees]
    if not (table := Lemmas.of(own)).words:
        return table
    taken = {*zip(map(str.lower, table.words), table.upos, strict=True)}
    related = (tree for one in treebanks if one.source for tree in one.trees)
    known = _identified(treebanks)
    dictionary = dictionary_for(known and known.code, tokens)
    if not dictionary.forms:
        dictionary = Dictionary.of({}, _base_forms(table, taught))
    return replace(table + Lemmas.of(_without(taken, related)), dictionary=dictionary)


def _base_forms(table: Lemmas, trees: Iterable[DependencyTree]) -> Iterator[str]:
    """The words that have tags under which nearly all of a table's words are their own lemmas."""
    balance = Counter[tuple[str, str]]()
    for word, upos, feats, lemma in zip(
        table.words, table.upos, table.feats, table.lemmas, strict=True
    ):
        balance[upos, feats] += 1 if word.lower() == lemma.lower() else -9
    for tree in trees:
        for word, upos, feats in zip(tree.words, tree.upos, tree.feats, strict=True):
            if balance[upos, feats] > 0 and word.isalpha():
                yield word if upos == "PROPN" else word.lower()


def _without(
    taken: set[tuple[str, str]], trees: Iterable[DependencyTree]
) -> Iterator[DependencyTree]:
    for tree in trees:
        rows = zip(tree.words, tree.upos, tree.lemmas, strict=True)
        kept = (
            "_" if tag == "PROPN" or (word.lower(), tag) in taken else lemma
            for word, tag, lemma in rows
        )
        yield tree._replace(lemmas=tuple(kept))


def _identified(treebanks: Sequence[Treebank]) -> Identified | None:
    trees = [tree for one in treebanks if not one.source for tree in one.trees]
    sample = islice(trees, 0, None, len(trees) // _SAMPLE + 1)
    found = identify("\n".join(as_written(tree)[0] for tree in sample))
    return found if found and found.share >= _MOSTLY else None


def _written(tree: DependencyTree, source: int) -> Written:
    tokens = enumerate(tree.written)
    several = {at: tree.words[start:end] for at, (start, end, _) in tokens if end > start + 1}
    return Written(*as_written(tree), several, source)
