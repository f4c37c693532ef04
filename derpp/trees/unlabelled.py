"""Unlabelled F1, as grammar induction is scored, with left- and right-branching baselines.

Punctuation is dropped, and so are the trivial spans of single words and of the whole sentence. Words
are matched without regard to case, and a test tree may lack the gold tree's punctuation.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

from derpp.trees.heads import PUNCTUATION
from derpp.trees.parseval import Settings, brackets_of, comparable
from derpp.trees.tree import Tree
from derpp.trees.treebank import EMPTY_ELEMENT, tagged_words

Spans = set[tuple[int, int]]

_UNLABELLED = Settings(labelled=False, deleted=frozenset())


@dataclass
class _Totals:
    matched: int = 0
    gold: int = 0
    test: int = 0
    by_sentence: list[float] = field(default_factory=list)

    def add(self, gold: Spans, test: Spans) -> None:
        matched = len(gold & test)
        self.matched += matched
        self.gold += len(gold)
        self.test += len(test)
        self.by_sentence.append(2 * matched / (len(gold) + len(test)) if gold or test else 1.0)

    def figures(self, prefix: str) -> dict[str, float]:
        return {
            f"{prefix}sentence_f1": 100 * sum(self.by_sentence) / max(len(self.by_sentence), 1),
            f"{prefix}corpus_f1": 200 * self.matched / max(self.gold + self.test, 1),
        }


def evaluate_unlabelled(
    pairs: Iterable[tuple[Tree, Tree | None]], max_length: int | None = None
) -> dict[str, object]:
    """Score (gold, test) pairs, leaving out sentences under three words or over `max_length`."""
    found, left, right, errors = _Totals(), _Totals(), _Totals(), []
    for number, (gold, test) in enumerate(pairs, 1):
        if not (kept := _aligned(gold, test)):
            errors.append(f"sentence {number}: the two trees have different words")
        elif 3 <= (n := sum(kept[0])) <= (max_length or n):
            wanted = _spans(gold, kept[0])
            found.add(wanted, _spans(test, kept[1]) if test else set())
            left.add(wanted, {(0, end) for end in range(2, n)})
            right.add(wanted, {(start, n) for start in range(1, n - 1)})
    figures = found.figures("")
    return {
        **figures,
        **left.figures("left_branching_"),
        **right.figures("right_branching_"),
        "f1": figures["corpus_f1"],
        "precision": 100 * found.matched / max(found.test, 1),
        "recall": 100 * found.matched / max(found.gold, 1),
        "sentences": len(found.by_sentence) + len(errors),
        "errors": len(errors),
        "first_error": next(iter(errors), None),
    }


def _aligned(gold: Tree, test: Tree | None) -> tuple[list[bool], list[bool]] | None:
    """For each tree, which leaves are scored."""
    theirs = [comparable(word).lower() for word, _ in tagged_words(test)] if test else []
    scored, matched = [], list[bool]()
    for word, tag in gold.tagged():
        spoken, is_word = tag != EMPTY_ELEMENT, tag not in PUNCTUATION
        if spoken and theirs[len(matched) : len(matched) + 1] == [comparable(word).lower()]:
            matched.append(is_word)
        elif spoken and is_word and theirs:
            if any(char.isalnum() for char in word):
                return None
            is_word = False
        scored.append(spoken and is_word)
    if len(matched) < len(theirs):
        return None
    flags = iter(matched)
    leaves = test.tagged() if test else ()
    return scored, [tag != EMPTY_ELEMENT and next(flags) for _, tag in leaves]


def _spans(tree: Tree, kept: list[bool]) -> Spans:
    return {(i, j) for _, i, j in brackets_of(tree, kept, _UNLABELLED) if 1 < j - i < sum(kept)}
