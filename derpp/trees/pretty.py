"""Bracket notation over several lines, for people to read."""

from derpp.trees.linearised import escape
from derpp.trees.tree import Tree

_DEEPEST_INDENT = 100  # keeps the text of a very deep tree linear in its size


def pretty(tree: Tree) -> str:
    """A phrase of nothing but words and their tags takes one line; any other is indented.

    >>> print(pretty(Tree("S", (Tree("NP", (Tree("N", ("Birds",)),)), Tree("V", ("fly",))))))
    (S
      (NP (N Birds))
      (V fly))
    """
    lines: list[str] = []
    stack: list[tuple[Tree | str | None, int]] = [(tree, 0)]
    while stack:
        item, depth = stack.pop()
        indent = "  " * min(depth, _DEEPEST_INDENT)
        if item is None:
            lines[-1] += " )" if lines[-1].endswith("\\") else ")"
        elif isinstance(item, str):
            lines.append(indent + escape(item))
        elif all(isinstance(child, str) or child.word is not None for child in item.children):
            lines.append(indent + str(item))
        else:
            lines.append(f"{indent}({escape(item.label)}")
            stack += [(None, depth), *((child, depth + 1) for child in reversed(item.children))]
    return "\n".join(lines)
