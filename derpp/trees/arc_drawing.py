"""Dependencies as a picture in SVG, with the arcs above the words."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import accumulate

from derpp.trees.drawing import columns, visible

_LETTER, _SMALL_LETTER, _GAP = 8, 6.1, 14  # pixels
_LEVEL, _ROW, _CORNER, _FOOT = 19, 15, 6, 5
_MARK, _NOTE, _LINE = "#fb3", "#d60", "#888"  # colours


def arcs_svg(
    words: Sequence[str],
    tags: Sequence[str],
    heads: Sequence[int],
    relations: Sequence[str],
    marked: int | None = None,
    notes: Mapping[int, str] | None = None,
) -> str:
    """A sentence with its arcs, as one SVG element. Arcs that overlap or cross are at different heights.

    Args:
        heads: From 1, with 0 for the root.
        marked: A word that is shaded, and to which a page can snap as it scrolls; from 0.
        notes: Text to stand below some words, which are framed, and whose arcs are coloured.
    """
    notes = notes or {}
    rows = [
        [*map(visible, row)]
        for row in (words, tags, [notes.get(at, "") for at in range(len(words))])
    ]
    labels = [*map(visible, relations)]
    widths = [
        _GAP + max(_LETTER * columns(word), *(_SMALL_LETTER * columns(one) for one in below))
        for word, *below in zip(*rows, strict=True)
    ]
    middles, levels = _middles(widths, heads, labels), _levels(heads)
    base = _LEVEL * max(levels, default=0) + 14
    width = middles[-1] + widths[-1] / 2 + _GAP if words else 0
    height, parts, snap = base + _ROW * (2 + bool(notes)) + 8, [], ""
    for at, (x, own) in enumerate(zip(middles, widths, strict=True)):
        box = f'<rect x="{x - own / 2 + 1:.0f}" y="{base + 2}" rx="5"'
        box += f' width="{own - 2:.0f}" height="{2 * _ROW + 4}"'
        if at == marked:
            parts.append(f'{box} fill="{_MARK}" fill-opacity=".3"/>')
            snap = f' style="scroll-margin: 0 {x - width:.0f}px 0 {-x:.0f}px"'
        if at in notes:
            parts.append(f'{box} fill="none" stroke="{_NOTE}"/>')
            parts.append(_small(x, base + 3 * _ROW + 3, rows[2][at], f'fill="{_NOTE}"'))
        parts.append(f'<text x="{x:.0f}" y="{base + _ROW + 1}">{escape(rows[0][at])}</text>')
        parts.append(_small(x, base + 2 * _ROW, rows[1][at], 'opacity=".7"'))
        head = middles[heads[at] - 1] if heads[at] else None
        colour = _NOTE if at in notes and at != marked else _LINE
        parts.append(_arc(head, x, base, base - _LEVEL * levels[at], labels[at], colour))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{width:.0f}" height="{height}"'
        f' font-family="monospace" font-size="13" text-anchor="middle" fill="currentColor"{snap}>'
        f"{''.join(parts)}</svg>"
    )


def _small(x: float, y: float, text: str, look: str) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" font-size="10" {look}>{escape(text)}</text>'


def _arc(head: float | None, x: float, base: int, top: int, label: str, colour: str) -> str:
    """SVG for an arc, whose label stands over its end by the dependent. The root's comes straight down."""
    if head is None:
        line, centre = f"M{x:.0f} {top}V{base}", x
    else:
        way = 1 if x > head else -1
        start, turn = head + way * _FOOT, way * _CORNER
        line = f"M{start:.0f} {base}V{top + _CORNER}q0 {-_CORNER} {turn} {-_CORNER}"
        line += f"H{x - turn:.0f}q{turn} 0 {turn} {_CORNER}V{base}"
        centre = x - way * (_SMALL_LETTER * columns(label) / 2 + 3)
    arrow = f'<path d="M{x:.0f} {base + 1}l-3 -6h6z" fill="{colour}"/>'
    look = f'fill="{colour}"' if colour != _LINE else ""
    return f'<path d="{line}" fill="none" stroke="{colour}"/>{arrow}{_small(centre, top - 3, label, look)}'


def _middles(widths: Sequence[float], heads: Sequence[int], labels: Sequence[str]) -> list[float]:
    """Where each word's middle is, with room for its arc's label on the side of its head."""
    steps = [(left + right) / 2 for left, right in zip([_GAP, *widths], widths, strict=False)]
    for at, (head, label) in enumerate(zip(heads, labels, strict=True)):
        gap = at + (head - 1 > at)
        steps[gap] = max(steps[gap], _SMALL_LETTER * columns(label) + _GAP if head else 0)
    return [*accumulate(steps)]


def _levels(heads: Sequence[int]) -> list[int]:
    """The height of each word's arc, from 1: above every shorter arc that it overlaps."""
    spans = [sorted((at, head - 1 if head else at)) for at, head in enumerate(heads)]
    levels, over_gap = [0] * len(heads), [0] * len(heads)
    for at in sorted(range(len(heads)), key=lambda at: spans[at][1] - spans[at][0]):
        first, last = spans[at]
        if first < last:
            levels[at] = 1 + max(over_gap[first:last])
            over_gap[first:last] = [levels[at]] * (last - first)
    return [level or 1 + max(over_gap[max(at - 1, 0) : at + 1]) for at, level in enumerate(levels)]
