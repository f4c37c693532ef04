"""evalb's files: its parameters, and test trees lined up with the gold ones."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from derpp.errors import DerppError, quoted, warn
from derpp.files.paths import PathLike, expand, name_of
from derpp.files.reading import read_lines
from derpp.trees.brackets import parse_brackets
from derpp.trees.dropped import Dropped
from derpp.trees.leaves import Leaves
from derpp.trees.parseval import FOREST, Score, Settings, comparable, evaluate
from derpp.trees.reading import Skipped, read_located
from derpp.trees.tree import Tree
from derpp.trees.treebank import tagged_words

_VALUES = {
    **dict.fromkeys(["LABELED", "DELETE_LABEL", "DELETE_LABEL_FOR_LENGTH", "QUOTE_LABEL"], 1),
    **dict.fromkeys(["EQ_LABEL", "EQ_WORD"], 2),
    **dict.fromkeys(["DEBUG", "MAX_ERROR", "CUTOFF_LEN"], 1),  # accepted, but without effect
}
# Text between trees that may stand for a sentence without one: derpp's own remark, or no comment.
_FAILURE = re.compile(r"# (?:no_parse|too_long|empty):|(?!\*x\*)[^#;%<]")


def read_settings(path: PathLike, encoding: str | None = None) -> Settings:
    """The settings in an evalb parameter file, dropping what evalb drops."""
    given: dict[str, list[list[str]]] = defaultdict(list)
    for number, line in enumerate(read_lines(path, encoding), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            key, *values = line.split()
            if key not in _VALUES:
                raise DerppError(f"unknown evalb parameter {quoted(key)}", name_of(path), number)
            if len(values) != _VALUES[key]:
                raise DerppError(f"{key} takes {_VALUES[key]} value(s)", name_of(path), number)
            given[key].append(values)
    return Settings(
        labelled=given["LABELED"][-1:] != [["0"]],
        deleted=frozenset(label for (label,) in given["DELETE_LABEL"]),
        not_in_length=frozenset(label for (label,) in given["DELETE_LABEL_FOR_LENGTH"]),
        same_labels=_representatives(given["EQ_LABEL"]),
        same_words=_representatives([[*map(comparable, pair)] for pair in given["EQ_WORD"]]),
        quotes=frozenset(label for (label,) in given["QUOTE_LABEL"]),
        drop=True,
    )


def read_both(
    gold: PathLike, test: PathLike, encoding: str | None, skip_bad: bool = False
) -> tuple[list[Tree], list[Tree | None]]:
    """The gold trees, and the test trees lined up with them, with None for a missing tree.

    With `skip_bad`, a bad test tree is missing, and a bad gold tree is left out with its partner.
    """
    skipped, gold_trees = Skipped(), []
    for file in expand([gold]):
        for tree, line, _ in read_located(file, encoding, skip_bad):
            gold_trees.append(tree)
            if not tree:
                skipped.add(file, line)
    if not any(gold_trees):
        raise DerppError("no trees found", name_of(gold))
    test_trees = _read_test(test, len(gold_trees), encoding, skipped if skip_bad else None)
    skipped.warn()
    bad = {at for at, tree in enumerate(gold_trees) if not tree}
    partners = [tree for at, tree in enumerate(test_trees) if at not in bad]
    return [*filter(None, gold_trees)], partners


def evaluate_files(
    gold: PathLike,
    test: PathLike,
    settings: Settings,
    encoding: str | None = None,
    skip_bad: bool = False,
) -> Score:
    """ParseEval totals for a file of test trees. Each tree without a partner counts as an error."""
    gold_trees, test_trees = read_both(gold, test, encoding, skip_bad)
    score = evaluate(zip(gold_trees, test_trees, strict=False), settings)
    shorter, longer = sorted([len(gold_trees), len(test_trees)])
    for number in range(shorter + 1, longer + 1):
        score.add_error(number, f"{len(gold_trees)} gold trees, but {len(test_trees)} to test")
    return replace(score, sentences=score.sentences + longer - shorter)


class _Line(NamedTuple):
    """A line of a test file on which trees start, or that has a parser's mark or nothing."""

    trees: list[Tree | None]
    mark: tuple[str, str, int] | None = None  # its text, file and number
    is_whole: bool = True  # its trees also end on it


def _read_test(
    path: PathLike, expected: int, encoding: str | None, skipped: Skipped | None
) -> list[Tree | None]:
    """A blank line or a line of text may stand for a sentence without a tree: the count decides."""
    lines = [line for file in expand([path]) for line in _test_lines(file, encoding, skipped)]
    by_line = [_joined(line.trees) for line in lines]
    if len(by_line) > expected and not any(by_line[expected:]):
        del by_line[expected:]
    by_tree = [tree for line in lines for tree in line.trees]
    marked = [tree for line in lines for tree in ([None] if line.mark else line.trees)]
    unmarked = [_joined(line.trees) for line in lines if not line.mark]
    one_line_each = all(line.is_whole for line in lines)
    with_marks = [by_line] * one_line_each + [marked]
    without = [unmarked] * one_line_each + [by_tree, [tree for tree in by_tree if tree]]
    chosen = min(with_marks + without, key=lambda reading: abs(len(reading) - expected))
    if marks := [line.mark for line in lines if line.mark]:
        (text, name, number), counted = marks[0], any(chosen is one for one in with_marks)
        cause = (
            "counted as a sentence without a tree" if counted else "passed over, as it is no tree"
        )
        warn(f"{cause}: {quoted(text)}", name, number)
    return chosen


def _test_lines(path: PathLike, encoding: str | None, skipped: Skipped | None) -> list[_Line]:
    lines, name = [*read_lines(path, encoding)], name_of(path)
    found = {number: _Line([]) for number, line in enumerate(lines, 1) if not line.strip()}

    def between(number: int, text: str) -> None:
        if _FAILURE.match(text):
            found[number] = _Line([], (text, name, number))

    leaves = Leaves(name, dropped := Dropped())
    for tree, first, last in parse_brackets(lines, name, skip_bad=bool(skipped), between=between):
        if skipped and not tree:
            skipped.add(path, first)
        if tree and not (tree := leaves.mended(tree, first)):
            continue
        line = found[first] = found.get(first, _Line([]))._replace(is_whole=first == last)
        line.trees.append(tree if tree and next(tagged_words(tree), None) else None)
    dropped.warn()
    return [found[number] for number in sorted(found)]


def _joined(trees: list[Tree | None]) -> Tree | None:
    real = tuple(filter(None, trees))
    return Tree(FOREST, real) if len(real) > 1 else next(iter(real), None)


def _representatives(pairs: list[list[str]]) -> dict[str, str]:
    same: dict[str, str] = {}
    for one, other in pairs:
        kept, merged = same.get(one, one), same.get(other, other)
        same = {name: kept if old == merged else old for name, old in same.items()}
        same[merged] = kept
    return same
