"""Trees as pictures: sideways for a terminal, so that no sentence is too wide, and as SVG."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from html import escape
from itertools import accumulate, count
from typing import Any, NamedTuple, Protocol

_CHARACTER, _GAP, _ROW, _NOTE_ROW = 8, 12, 38, 12  # pixels
_NOTE = "#d60"  # a colour
_DEEPEST_INDENT = 400  # keeps the text of a very deep tree linear in its size


class Drawable(Protocol):
    """All that a picture needs of a `Tree`."""

    @property
    def label(self) -> str:
        """The label of the root."""

    @property
    def children(self) -> Sequence["Drawable | str"]:
        """The subtrees and words under the root."""

    def fold(self, combine: Callable[[Any, list[Any]], Any]) -> Any:
        """Combine the nodes bottom up, as `Tree.fold` does."""


def visible(text: str) -> str:
    """The text with escapes for characters that a terminal would act on, or XML cannot hold."""
    if text.isprintable():
        return text
    unsafe = ("Cc", "Cs", "Cn", "Zl", "Zp")
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in unsafe else char for char in text
    )


def columns(text: str) -> int:
    """The width of some text in a terminal, where East Asian characters take two columns."""
    wide = (
        unicodedata.east_asian_width(char) in "WF"
        for char in text
        if not unicodedata.combining(char)
    )
    return len(text) if text.isascii() else sum(1 + is_wide for is_wide in wide)


def as_text(tree: Drawable) -> str:
    """A tree drawn sideways in text, with one line for each word.

    >>> from derpp import Tree
    >>> print(as_text(Tree("S", (Tree("NP", (Tree("N", ("Birds",)),)), Tree("V", ("fly",))))))
    S ┬ NP ─ N ─ Birds
      └ V ─ fly
    """
    lines, line = [], ""
    # Each entry is a node or word, the branch to its left, and the indent of the lines below it.
    stack: list[tuple[Drawable | str, str, str]] = [(tree, "", "")]
    while stack:
        item, lead, below = stack.pop()
        text = visible(item if isinstance(item, str) else item.label)
        line += lead + text
        if isinstance(item, str) or not item.children:
            lines.append(line)
            line = ""
            continue
        below, last = (below + " " * columns(text))[:_DEEPEST_INDENT], len(item.children) - 1
        for at, child in reversed(list(enumerate(item.children))):
            first = " ┬ " if last else " ─ "
            later = below + (" └ " if at == last else " ├ ")
            stack.append((child, later if at else first, below + ("   " if at == last else " │ ")))
    return "\n".join(lines)


class _Box(NamedTuple):
    text: str
    width: float
    middle: float  # the centre of the box's text, from the box's left edge
    children: tuple[tuple[float, "_Box"], ...] = ()  # each with its left edge
    is_word: bool = False
    levels: int = 1  # of text, in the box and below it


def _box(text: str, children: list["_Box"], *, is_word: bool = False) -> _Box:
    edges = [0.0, *accumulate(child.width for child in children)]
    half = (_CHARACTER * columns(text := visible(text)) + _GAP) / 2
    middle = (children[0].middle + edges[-2] + children[-1].middle) / 2 if children else half
    shift = max(half - middle, 0)
    placed = tuple((shift + edge, child) for edge, child in zip(edges, children, strict=False))
    width = shift + max(edges[-1], middle + half)
    levels = 1 + max((child.levels for child in children), default=0)
    return _Box(text, width, shift + middle, placed, is_word, levels)


def as_svg(
    tree: Drawable, marked: int | None = None, notes: Mapping[int, str] | None = None
) -> str:
    """A tree drawn top down, as one SVG element.

    Args:
        marked: A node whose subtree is shaded, and to which a page can snap as it scrolls. Nodes and
            words are numbered in preorder, from 0.
        notes: Text to stand below the subtrees of some nodes, which are framed.
    """

    def boxed(node: Drawable, parts: list[_Box | str]) -> _Box:
        return _box(
            node.label, [_box(p, [], is_word=True) if isinstance(p, str) else p for p in parts]
        )

    root, texts, lines, grounds, snap = tree.fold(boxed), [], [], [], ""
    stack, numbers, width, height = [(0.0, 16, root)], count(), root.width, 0
    noted = Counter[int]()  # the notes so far at each height, which take turns on three lines
    while stack:
        (left, y, box), number = stack.pop(), next(numbers)
        x, bottom = left + box.middle, y + _ROW * (box.levels - 1) + 8
        style = ' fill="#1f77b4" font-weight="bold"' if box.is_word else ""
        texts.append(f'<text x="{x:.0f}" y="{y}"{style}>{escape(box.text)}</text>')
        if number == marked:
            grounds.append(_ground(left, y, box, 'fill="#fb3" fill-opacity=".3"'))
            snap = (
                f' style="scroll-margin: 0 {left + box.width - root.width:.0f}px 0 {-left:.0f}px"'
            )
        if notes and (note := visible(notes.get(number, ""))):
            grounds.append(_ground(left, y, box, f'fill="none" stroke="{_NOTE}"'))
            noted[bottom] += 1
            bottom += _NOTE_ROW * (1 + (noted[bottom] - 1) % 3)
            look = f'text-anchor="start" font-size="11" fill="{_NOTE}"'
            texts.append(f'<text x="{left + 2:.0f}" y="{bottom - 2}" {look}>{escape(note)}</text>')
            width = max(width, left + _CHARACTER * columns(note))
        height = max(height, bottom)
        for edge, child in reversed(box.children):
            lines.append(f"M{x:.0f} {y + 5}L{left + edge + child.middle:.0f} {y + _ROW - 14}")
            stack.append((left + edge, y + _ROW, child))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{width:.0f}" height="{height}"'
        f' font-family="monospace" font-size="13" text-anchor="middle" fill="currentColor"{snap}>'
        f'{"".join(grounds)}<path d="{"".join(lines)}" stroke="#888"/>{"".join(texts)}</svg>'
    )


def _ground(left: float, y: int, box: _Box, look: str) -> str:
    """SVG for a rectangle behind a subtree, whose root's text stands at the height `y`."""
    size = f'width="{box.width - 2:.0f}" height="{_ROW * (box.levels - 1) + 21}"'
    return f'<rect x="{left + 1:.0f}" y="{y - 14}" {size} rx="5" {look}/>'
