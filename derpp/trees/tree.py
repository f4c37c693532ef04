"""The tree type. Nothing here recurses, so depth is no limit."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from derpp import limits
from derpp.errors import DerppError
from derpp.errors.arguments import function, instance, items, wrong
from derpp.trees.drawing import as_svg, as_text
from derpp.trees.linearised import CLOSE, LEAF, OPEN, LinearisedTree, brackets

Value = TypeVar("Value")


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Tree:
    """An immutable labelled tree whose leaves are words. `str` gives one line of brackets.

    Attributes:
        label: The label of the root.
        children: Subtrees and words. A list or another iterable is turned into a tuple.

    Raises:
        DerppError: The label is not a string, or a child is neither a `Tree` nor a string.

    >>> tree = Tree("S", [Tree("N", ["Birds"]), Tree("V", ["fly"])])
    >>> str(tree), tree.leaves()
    ('(S (N Birds) (V fly))', ['Birds', 'fly'])
    """

    label: str
    children: tuple["Tree | str", ...] = ()

    def __post_init__(self) -> None:
        if type(self.label) is not str:
            instance(self.label, str, "a tree's label")
        if type(self.children) is not tuple:
            object.__setattr__(self, "children", tuple(items(self.children, "a tree's children")))
        for child in self.children:
            if not isinstance(child, (Tree, str)):
                raise wrong(child, "a tree's child", "a derpp.Tree or a string")

    @staticmethod
    def from_outline(outline: LinearisedTree, words: Iterable[str]) -> "Tree":
        """Build a tree from its linearised form.

        Args:
            outline: The steps of the tree, as `Tree.outline` gives them.
            words: The words for its leaves, from left to right.

        Returns:
            The tree.

        Raises:
            DerppError: The steps form no tree, or there are too few words.

        >>> Tree.from_outline(("(N", "", ")"), ["Birds"])
        <Tree (N Birds)>
        """
        leaves, node = items(words, "words"), None
        labels: list[str] = []
        families: list[list[Tree | str]] = [[]]
        try:
            for step in outline:
                if step == LEAF:
                    families[-1].append(next(leaves))
                elif step == CLOSE:
                    node = Tree(labels.pop(), tuple(families.pop()))
                    families[-1].append(node)
                else:
                    labels.append(step[1:])
                    families.append([])
        except (StopIteration, LookupError, TypeError):
            node = None
        if node is None or labels:
            raise DerppError("the outline is not a linearised tree over the given words")
        return node

    @staticmethod
    def from_nltk(tree: Any) -> "Tree":
        """Convert one of NLTK's trees.

        Args:
            tree: An `nltk.Tree`, or an instance of a subclass, whose leaves are strings.

        Returns:
            The same tree, with each label as a string.

        Raises:
            DerppError: The argument is no `nltk.Tree`, or a leaf is not a string.

        >>> import nltk
        >>> Tree.from_nltk(nltk.Tree("N", ["Birds"]))
        <Tree (N Birds)>
        """
        if not is_nltk_tree(tree):
            raise wrong(tree, "the tree", "an nltk.Tree")
        stack: list[tuple[Any, list[Tree | str]]] = [(tree, [])]
        while True:
            source, children = stack[-1]
            if len(children) == len(source):
                stack.pop()
                node = Tree(str(source.label()), tuple(children))
                if not stack:
                    return node
                stack[-1][1].append(node)
            elif is_nltk_tree(child := source[len(children)]):
                stack.append((child, []))
                limits.check(len(stack), limits.DEPTH, "levels in a tree")
            else:
                children.append(child)

    @property
    def word(self) -> str | None:
        """The word under this node if it is a preterminal, and otherwise None."""
        only = self.children[0] if len(self.children) == 1 else None
        return only if isinstance(only, str) else None

    def walk(self) -> Iterator["Tree | str | None"]:
        """An iterator over the nodes and words in preorder, with None where each node ends."""
        stack: list[Tree | str | None] = [self]
        while stack:
            yield (item := stack.pop())
            if isinstance(item, Tree):
                stack.append(None)
                stack.extend(reversed(item.children))

    def subtrees(self) -> Iterator["Tree"]:
        """An iterator over this tree and all the trees below it, in preorder."""
        return (item for item in self.walk() if isinstance(item, Tree))

    def leaves(self) -> list[str]:
        """The tree's words, from left to right."""
        return [item for item in self.walk() if isinstance(item, str)]

    def tagged(self) -> Iterator[tuple[str, str]]:
        """An iterator over (word, tag) from left to right, where the tag is the label above the word."""
        labels = []
        for item in self.walk():
            if isinstance(item, Tree):
                labels.append(item.label)
            elif item is None:
                labels.pop()
            else:
                yield item, labels[-1]

    def outline(self) -> LinearisedTree:
        """The tree linearised without words: "(" + label opens a node, "" is a leaf, ")" closes."""
        return tuple(
            OPEN + item.label if isinstance(item, Tree) else CLOSE if item is None else LEAF
            for item in self.walk()
        )

    def fold(self, combine: Callable[["Tree", list[Value | str]], Value]) -> Value:
        """Compute a value bottom up, without recursion.

        Args:
            combine: Is called with each node and the list of its children's values, and returns the
                node's value. The value of a word is the word itself.

        Returns:
            The value of the root.

        Raises:
            DerppError: `combine` is not a function.

        >>> Tree("S", [Tree("N", ["Birds"]), "fly"]).fold(lambda node, parts: "+".join(parts))
        'Birds+fly'
        """
        function(combine, "combine")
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
        """Convert the tree for NLTK.

        Returns:
            The same tree as an `nltk.Tree`.

        Raises:
            DerppError: NLTK is not installed.
        """
        try:
            from nltk import Tree as NltkTree
        except ImportError:
            raise DerppError("to_nltk needs NLTK: pip install nltk") from None
        return self.fold(lambda node, children: NltkTree(node.label, children))

    def draw(self) -> str:
        """The tree drawn sideways for a terminal, with one line for each word.

        >>> print(Tree("S", [Tree("N", ["Birds"]), Tree("V", ["fly"])]).draw())
        S ┬ N ─ Birds
          └ V ─ fly
        """
        return as_text(self)

    def to_svg(self) -> str:
        """The tree drawn top down, as the text of one SVG element."""
        return as_svg(self)

    _repr_svg_ = to_svg  # notebooks call this to show a tree as a picture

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


def is_nltk_tree(value: object) -> bool:
    """Whether a value is an `nltk.Tree`, told without importing NLTK."""
    return isinstance(value, list) and callable(getattr(value, "label", None))
