"""The tree type. Nothing here recurses, so depth is no limit."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from derpp.errors import DerppError
from derpp.trees.drawing import as_svg, as_text
from derpp.trees.linearised import CLOSE, LEAF, OPEN, LinearisedTree, brackets

Value = TypeVar("Value")


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Tree:
    """An immutable labelled tree whose leaves are words. `str` gives one line of brackets."""

    label: str
    children: tuple["Tree | str", ...] = ()

    @staticmethod
    def from_outline(outline: LinearisedTree, words: Iterable[str]) -> "Tree":
        leaves = iter(words)
        labels: list[str] = []
        families: list[list[Tree | str]] = [[]]
        for step in outline:
            if step == LEAF:
                families[-1].append(next(leaves))
            elif step == CLOSE:
                node = Tree(labels.pop(), tuple(families.pop()))
                families[-1].append(node)
            else:
                labels.append(step[1:])
                families.append([])
        return node

    @property
    def word(self) -> str | None:
        """The word under a part-of-speech tag; None for any other node."""
        only = self.children[0] if len(self.children) == 1 else None
        return only if isinstance(only, str) else None

    def walk(self) -> Iterator["Tree | str | None"]:
        """Nodes and words from left to right, parents first, with None where a node ends."""
        stack: list[Tree | str | None] = [self]
        while stack:
            yield (item := stack.pop())
            if isinstance(item, Tree):
                stack.append(None)
                stack.extend(reversed(item.children))

    def subtrees(self) -> Iterator["Tree"]:
        return (item for item in self.walk() if isinstance(item, Tree))

    def leaves(self) -> list[str]:
        return [item for item in self.walk() if isinstance(item, str)]

    def tagged(self) -> Iterator[tuple[str, str]]:
        """Each word, with the label above it."""
        labels = []
        for item in self.walk():
            if isinstance(item, Tree):
                labels.append(item.label)
            elif item is None:
                labels.pop()
            else:
                yield item, labels[-1]

    def outline(self) -> LinearisedTree:
        return tuple(
            OPEN + item.label if isinstance(item, Tree) else CLOSE if item is None else LEAF
            for item in self.walk()
        )

    def fold(self, combine: Callable[["Tree", list[Value | str]], Value]) -> Value:
        """Call `combine(node, what its children gave)` bottom up. Words give themselves."""
        nodes: list[Tree] = []
        families: list[list[Value | str]] = [[]]
        for item in self.walk():
            if isinstance(item, str):
                families[-1].append(item)
            elif item is not None:
                nodes.append(item)
                families.append([])
            else:
                value = combine(nodes.pop(), families.pop())
                families[-1].append(value)
        return value

    def to_nltk(self) -> Any:
        """The same tree as an `nltk.Tree`."""
        try:
            from nltk import Tree as NltkTree
        except ImportError:
            raise DerppError("to_nltk needs NLTK: pip install nltk") from None
        return self.fold(lambda node, children: NltkTree(node.label, children))

    def draw(self) -> str:
        """A picture for a terminal."""
        return as_text(self)

    def to_svg(self) -> str:
        return as_svg(self)

    _repr_svg_ = to_svg  # notebooks show this

    def __str__(self) -> str:
        return brackets(*self._flat())

    def __repr__(self) -> str:
        return f"<Tree {self}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tree) and self._flat() == other._flat()

    def __hash__(self) -> int:
        return hash(self._flat())

    def __reduce__(self) -> tuple[Any, ...]:
        return Tree.from_outline, self._flat()

    def _flat(self) -> tuple[LinearisedTree, tuple[str, ...]]:
        return self.outline(), tuple(self.leaves())
