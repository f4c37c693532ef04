"""Plain text as people paste it: wrapped, and with the debris of web pages, spreadsheets and terminals."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, groupby

from derpp.text.markup.elements import TAG
from derpp.text.markup.pieces import BREAK, Piece, at_break, unescaped
from derpp.text.spelling import shared_start
from derpp.text.wrapping import paragraphs, width_of

_ENTITY = r"&(?:[a-zA-Z][a-zA-Z\d]{1,31}|\#\d{1,8}|\#[xX][\da-fA-F]{1,8});"
# UTF-8 that was read as Windows-1252.
_MISREAD = r"[ÂÃÅÄÐÑ][\x80-\xbfŒœŠšŸŽžƒˆ˜–—‘’‚“”„†‡•…‰‹›€™]|â€"
# This and TAG are compiled only at need, as most text has none of `_SUSPECT`.
_DEBRIS = rf"""(?x) (?P<entity> {_ENTITY} ) | (?P<line> _x000[AD]_ ) | (?P<colour> \x1b\[[\d;]*[mK] )
    | (?<![^\s("“‘'\[—-]) _ (?P<italic> [^\W_] (?: [^_\n]{{0,200}} [^\s_] )? ) _ (?![\w@/]|\.\w)
    | (?P<misread> (?:{_MISREAD}) (?: [^\x00-\x7f]{{0,40}} ) )"""
_SUSPECT = re.compile("[<&_\x1bÂÃÅÄÐÑâ]")  # each kind has one of these, which are quick to look for


def has_debris(text: str) -> bool:
    """Whether a text that is read as plain prose holds anything that a reader would not see as it is.

    >>> has_debris("Good.<br />Bad."), has_debris("It was _very_ late"), has_debris("a < b, <name>")
    (True, True, False)
    """
    return bool(_SUSPECT.search(text) and (re.search(_DEBRIS, text) or re.search(TAG, text)))


def pieces(lines: Iterable[str], unwrap: bool | None, name: str | None = None) -> Iterator[Piece]:
    """The visible text of lines that have their ends, without HTML's own tags and other debris."""
    if any(map(re.compile(TAG).search, lines := [*lines])):
        from derpp.text.markup import html

        found = html.pieces(lines, unwrap, name, only_known=True)
    else:
        found = plain_pieces(lines, unwrap)
    for piece in found:
        is_source = type(piece) is Piece and len(piece.text) == piece.end - piece.start > 2
        yield from _cleaned(piece.text, piece.start, bool(unwrap)) if is_source else [piece]


def plain_pieces(
    lines: Iterable[str], unwrap: bool | None, name: str | None = None
) -> Iterator[Piece]:
    """The text of lines that have their ends, as it stands.

    Args:
        unwrap: Whether a single line break is a space. By default that is decided for each.
    """
    start = 0
    for run in runs_of([*lines], unwrap):
        indent = 0
        for line, after in zip(run, [*run[1:], None], strict=True):
            text, gap = line.rstrip("\r\n"), BREAK
            if after is not None:
                text, gap = at_break(text, after, start + len(text), start + len(line))
            yield from (Piece(text[indent:], start + indent, start + len(text)), gap)
            start, indent = start + len(line), len(after) - len(after.lstrip()) if after else 0


def runs_of(lines: list[str], unwrap: bool | None) -> Iterable[list[str]]:
    """The runs of a text's lines in which sentences go on over the breaks."""
    if unwrap is None:
        return paragraphs(lines, width_of(lines))
    if not unwrap:
        return ([line] for line in lines)
    groups = ((is_text, [*run]) for is_text, run in groupby(lines, lambda line: bool(line.strip())))
    return chain.from_iterable(
        [run] if is_text else ([one] for one in run) for is_text, run in groups
    )


def _cleaned(text: str, start: int, unwrap: bool) -> Iterator[Piece]:
    done = 0
    for found in re.finditer(_DEBRIS, text) if _SUSPECT.search(text) else ():
        first, last = start + found.start(), start + found.end()
        yield Piece(text[done : found.start()], start + done, first)
        done = found.end()
        if found["entity"]:
            yield from unescaped(found[0], first)
        elif found["line"]:  # before a real line end, it is that line end's first half
            yield Piece(" ", first, last) if unwrap or done == len(text) else BREAK
        elif found["italic"]:
            yield from _cleaned(found["italic"], first + 1, unwrap)
        elif found["misread"]:
            yield from _decoded_again(found[0], first)
    yield Piece(text[done:], start + done, start + len(text))


def _decoded_again(text: str, start: int) -> Iterator[Piece]:
    import ftfy  # only now, as it would delay every start

    # It is given a word around the characters, as it judges them by their neighbours.
    fixed = ftfy.fix_encoding(f"a{text}a")[1:-1]
    kept = shared_start(fixed[::-1], text[::-1])
    end = start + len(text) - kept
    yield from (
        Piece(fixed[: len(fixed) - kept], start, end),
        Piece(text[len(text) - kept :], end, end + kept),
    )
