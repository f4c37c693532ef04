"""How a decoder in Python writes a linearised tree, depth first and without recursion."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from derpp.trees.linearised import CLOSE, LEAF, OPEN, LinearisedTree

Node = TypeVar("Node")


def linearise(
    roots: Sequence[Node],
    expand: Callable[[Node], tuple[str | None, Sequence[Node | None]]],
    label: str | None = None,
) -> LinearisedTree:
    """The steps of the derivations under `roots`, inside one more node if it is given a `label`.

    Args:
        expand: Gives a node's label, or None to hide it; and its children, with None for a word.
            It is called on parents before their children, from left to right.

    >>> linearise([2], lambda n: ("A", [None, n - 1]) if n else (None, [None]))
    ('(A', '', '(A', '', '', ')', ')')
    """
    steps: list[str] = []
    stack: list[tuple[Node] | str] = []

    def enter(label: str | None, children: Sequence[Node | None]) -> None:
        if label is not None:
            steps.append(OPEN + label)
            stack.append(CLOSE)
        stack.extend([LEAF if child is None else (child,) for child in reversed(children)])

    enter(label, roots)
    while stack:
        if isinstance(top := stack.pop(), str):
            steps.append(top)
        else:
            enter(*expand(*top))
    return tuple(steps)
