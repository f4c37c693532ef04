"""evalb's files: its parameters, and test trees lined up with the gold ones."""

from collections import defaultdict
from dataclasses import replace

from derpp.errors import DerppError, quoted
from derpp.text.files import PathLike, expand, name_of, read_lines
from derpp.trees.brackets import parse_brackets, read_trees
from derpp.trees.parseval import FOREST, Score, Settings, comparable, evaluate
from derpp.trees.tree import Tree
from derpp.trees.treebank import tagged_words

_VALUES = {
    **dict.fromkeys(["LABELED", "DELETE_LABEL", "DELETE_LABEL_FOR_LENGTH"], 1),
    **dict.fromkeys(["EQ_LABEL", "EQ_WORD"], 2),
    **dict.fromkeys(
        ["DEBUG", "MAX_ERROR", "CUTOFF_LEN", "QUOTE_LABEL"], 1
    ),  # accepted, but without effect
}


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
        drop=True,
    )


def read_both(
    gold: PathLike, test: PathLike, encoding: str | None
) -> tuple[list[Tree], list[Tree | None]]:
    """The gold trees, and the test trees lined up with them, with None for a missing tree."""
    if not (gold_trees := list(read_trees(gold, encoding=encoding))):
        raise DerppError("no trees found", name_of(gold))
    return gold_trees, _read_test(test, len(gold_trees), encoding)


def evaluate_files(
    gold: PathLike, test: PathLike, settings: Settings, encoding: str | None = None
) -> Score:
    """ParseEval totals for a file of test trees. Each tree without a partner counts as an error."""
    gold_trees, test_trees = read_both(gold, test, encoding)
    score = evaluate(zip(gold_trees, test_trees, strict=False), settings)
    shorter, longer = sorted([len(gold_trees), len(test_trees)])
    for number in range(shorter + 1, longer + 1):
        score.add_error(number, f"{len(gold_trees)} gold trees, but {len(test_trees)} to test")
    return replace(score, sentences=score.sentences + longer - shorter)


def _read_test(path: PathLike, expected: int, encoding: str | None) -> list[Tree | None]:
    """A blank line may be a sentence without a tree, or mere spacing: the count decides."""
    by_line: list[Tree | None] = []
    by_tree: list[Tree | None] = []
    one_line_each = True
    for file in expand([path]):
        lines = list(read_lines(file, encoding))
        on_line = defaultdict(list)
        for tree, first, last in parse_brackets(lines, name_of(file)):
            one_line_each &= first == last
            on_line[first].append(tree)
            by_tree.append(tree if next(tagged_words(tree), None) else None)
        for number, line in enumerate(lines, 1):
            if trees := on_line[number]:
                by_line.append(trees[0] if len(trees) == 1 else Tree(FOREST, tuple(trees)))
            elif not line.strip():
                by_line.append(None)
    if one_line_each and len(by_line) > expected and not any(by_line[expected:]):
        del by_line[expected:]
    readings = [by_line] * one_line_each + [by_tree, [tree for tree in by_tree if tree]]
    return min(readings, key=lambda reading: abs(len(reading) - expected))


def _representatives(pairs: list[list[str]]) -> dict[str, str]:
    same: dict[str, str] = {}
    for one, other in pairs:
        kept, merged = same.get(one, one), same.get(other, other)
        same = {name: kept if old == merged else old for name, old in same.items()}
        same[merged] = kept
    return same
