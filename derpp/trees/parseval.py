"""ParseEval, counted as evalb (Sekine and Collins) counts it."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from derpp.errors import quoted
from derpp.trees.linearised import escape, unescape
from derpp.trees.tree import Tree
from derpp.trees.treebank import EMPTY_ELEMENT, ROOT_LABELS, bare

FOREST = "()"  # the label of a node that only holds several trees together

_QUOTES = ("'", '"', "/")


@dataclass(frozen=True)
class Settings:
    """What ParseEval counts: by default, evalb's Collins settings, with root labels ignored.

    evalb drops a sentence that has no tree, and one whose punctuation is tagged differently
    in the two trees. Unless `drop` is set, a sentence without a tree costs recall instead, and the
    gold tags decide what is punctuation.
    """

    labelled: bool = True
    deleted: frozenset[str] = frozenset({*ROOT_LABELS, EMPTY_ELEMENT, ",", ":", "``", "''", "."})
    not_in_length: frozenset[str] = frozenset({EMPTY_ELEMENT})
    same_labels: Mapping[str, str] = field(default_factory=lambda: {"PRT": "ADVP"})
    same_words: Mapping[str, str] = field(default_factory=dict)
    max_length: int | None = None
    quotes: frozenset[str] = frozenset()  # evalb's QUOTE_LABEL
    drop: bool = False


class Bracket(NamedTuple):
    """A scored phrase: its label, and its span with `end` exclusive."""

    label: str
    start: int
    end: int


@dataclass
class Score:
    """Totals over a corpus. Sentences under `errors` and `skipped` are in no other total."""

    sentences: int = 0
    errors: int = 0
    skipped: int = 0
    without_tree: int = 0
    gold_brackets: int = 0
    test_brackets: int = 0
    matched_brackets: int = 0
    crossing_brackets: int = 0
    complete_matches: int = 0
    without_crossing: int = 0
    two_or_fewer_crossing: int = 0
    words: int = 0
    correct_tags: int = 0
    first_error: str | None = None

    @property
    def f1(self) -> float:
        """The harmonic mean of bracket precision and recall, in percent."""
        return _percent(2 * self.matched_brackets, self.gold_brackets + self.test_brackets)

    def figures(self) -> dict[str, float]:
        """The scores by name. All are in percent, except `average_crossing`, which is per sentence."""
        valid = self.sentences - self.errors - self.skipped
        return {
            "f1": self.f1,
            "precision": _percent(self.matched_brackets, self.test_brackets),
            "recall": _percent(self.matched_brackets, self.gold_brackets),
            "complete_match": _percent(self.complete_matches, valid),
            "average_crossing": self.crossing_brackets / max(valid, 1),
            "no_crossing": _percent(self.without_crossing, valid),
            "two_or_less_crossing": _percent(self.two_or_fewer_crossing, valid),
            "tagging_accuracy": _percent(self.correct_tags, self.words),
        }

    def add_error(self, number: int, cause: str) -> None:
        """Count sentence `number` as unscorable, and keep the cause if it is the first."""
        self.errors += 1
        self.first_error = self.first_error or f"sentence {number}: {cause}"


def evaluate(pairs: Iterable[tuple[Tree, Tree | None]], settings: Settings | None = None) -> Score:
    """Score (gold, test) pairs. A test of None is a sentence without a tree."""
    settings, score = settings or Settings(), Score()
    for number, (gold, test) in enumerate(pairs, 1):
        length = sum(tag not in settings.not_in_length for _, tag in _leaves(gold))
        if settings.max_length is None or length <= settings.max_length:
            score.sentences += 1
            if cause := _add(score, gold, test or Tree(""), settings):
                score.add_error(number, cause)
    return score


def _add(score: Score, gold: Tree, test: Tree, settings: Settings) -> str | None:
    """Count one sentence, or say why it cannot be counted."""
    gold_leaves, test_leaves = _leaves(gold), _leaves(test)
    gold_kept = [tag not in settings.deleted for _, tag in gold_leaves]
    test_kept = [tag not in settings.deleted for _, tag in test_leaves]
    spoken = [at for at, (_, tag) in enumerate(gold_leaves) if tag != EMPTY_ELEMENT]
    heard = [at for at, (_, tag) in enumerate(test_leaves) if tag != EMPTY_ELEMENT]
    if not settings.drop and len(spoken) == len(heard):
        for in_gold, in_test in zip(spoken, heard, strict=True):
            test_kept[in_test] = gold_kept[in_gold]
    elif sum(gold_kept) != sum(test_kept):
        # As in evalb, a quote that only one tree's tag deletes is scored in both.
        for in_gold, in_test in zip(spoken, heard, strict=False):
            pair = gold_leaves[in_gold], test_leaves[in_test]
            if all(word in _QUOTES and tag in settings.quotes for word, tag in pair):
                gold_kept[in_gold] = test_kept[in_test] = gold_kept[in_gold] or test_kept[in_test]
    if settings.drop and not any(test_kept):
        score.skipped += 1
        return None

    def words(leaves: list[tuple[str, str]], kept: list[bool]) -> list[tuple[str, str]]:
        return [
            (settings.same_words.get(word, word), settings.same_labels.get(tag, tag))
            for (word, tag), keep in zip(leaves, kept, strict=True)
            if keep
        ]

    expected, found = words(gold_leaves, gold_kept), words(test_leaves, test_kept)
    if test_leaves:
        for (ours, _), (theirs, _) in zip(expected, found, strict=False):
            if ours != theirs:
                return f"the gold tree has {quoted(ours)} where the test has {quoted(theirs)}"
        if len(expected) != len(found):
            return f"the gold tree has {len(expected)} scored words and the test {len(found)}"

    wanted, got = brackets_of(gold, gold_kept, settings), brackets_of(test, test_kept, settings)
    crossing = sum(n for bracket, n in got.items() if any(_cross(bracket, b) for b in wanted))
    score.without_tree += not test_leaves
    score.gold_brackets += wanted.total()
    score.test_brackets += got.total()
    score.matched_brackets += (wanted & got).total()
    score.crossing_brackets += crossing
    score.complete_matches += bool(test_leaves) and wanted == got
    score.without_crossing += crossing == 0
    score.two_or_fewer_crossing += crossing <= 2
    score.words += len(expected)
    score.correct_tags += sum(a == b for a, b in zip(expected, found, strict=False))
    return None


def brackets_of(tree: Tree, kept: Sequence[bool], settings: Settings) -> Counter[Bracket]:
    """The scored phrases of a tree, with positions that count only the kept leaves."""
    found: Counter[Bracket] = Counter()
    opened, position, keep = [], 0, iter(kept)
    for item in tree.walk():
        if isinstance(item, Tree):
            opened.append((item, position))
        elif item is not None:
            position += next(keep)
        else:
            node, start = opened.pop()
            label = bare(node.label)
            ignored = label == FOREST or label in settings.deleted
            if node.word is None and start < position and not ignored:
                label = settings.same_labels.get(label, label) if settings.labelled else ""
                found[Bracket(label, start, position)] += 1
    return found


def comparable(word: str) -> str:
    """A word as it is compared, however a treebank or a parser escaped it."""
    return escape(unescape(word))


def _leaves(tree: Tree) -> list[tuple[str, str]]:
    return [(comparable(word), tag) for word, tag in tree.tagged()]


def _cross(a: Bracket, b: Bracket) -> bool:
    return a.start < b.start < a.end < b.end or b.start < a.start < b.end < a.end


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else 0.0
