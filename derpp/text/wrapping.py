"""Which line breaks lie within a sentence of wrapped prose, and how a word that one cuts is mended.

Text that a program wrapped has a width, and a line of it is full: the next word would not have fitted.
Any other break is within a sentence only if the words on both sides say so.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise

_NARROWEST, _WIDEST = 30, 200  # characters
_FULL = 0.88  # of the width, which a line reaches with the next word, as people wrap unevenly
_FEWEST = 3  # breaks that must be full and within a sentence, for a text to have a width
_FLOWING = 0.25  # the share of its breaks that must be
_REACH = 12  # lines within which a sentence must end, if its words alone are to join them
_HELD = 200  # lines without a stop

UNCASED = 0  # in place of a width

_CLOSERS = "\"'”’»)]*_」』）"
_STOPS = ".!?…。！？"
_STOP = re.compile(rf"[.!?…][{re.escape(_CLOSERS)}]*(?:\s|$)|[。！？]")
_TITLE = re.compile(r"\b(?:Mrs?|Ms|Dr|Prof|St|e\.g|i\.e|vs|cf)\.$")
_DANGLING = re.compile(r" (?:the|a|an|of|and|or|its|their|from|than|between|into|whose)$")
_LEANING = re.compile(r" (?:that|to|in|with|by|for|on|at|as|is|was|were|has|had|but|which)$")
_ITEM = re.compile(r"\s*(?:[-*+•◦▪‣·–]|\(?(?:\d{1,3}|[a-z]|[ivx]{2,4})[.)]|\[\d{1,3}\]|#{1,6})\s")
_RULE = re.compile(r"\s*([-=*_~])\1{2,}\s*$")
_TIME = re.compile(r"(?i)\d:\d\d(?: ?[ap]m)?$")
_LOWER_START = re.compile(r"""\s*["'“‘(\[]?([^\W\d_])""")
CUT_WORD = re.compile(r"[^\W_][-‐\u00ad]$")
UNSPACED = re.compile(r"[\u0e00-\u0eff\u3000-\u30ff\u3400-\u9fff\uff00-\uffef]")


def width_of(lines: Sequence[str]) -> int | None:
    """The width at which the first lines of a text were wrapped; None if they do not seem to be.

    It is UNCASED if they are not, and many sentences start in lower case, so that this tells nothing.

    >>> import textwrap
    >>> width_of(textwrap.wrap("We sailed to the island and then came home again. " * 9, 40))
    40
    """
    lines = [line.rstrip() for line in lines]
    lengths = sorted(
        len(line) for line in lines if " " in line.strip() or UNSPACED.match(line[-1:])
    )
    width = lengths[-1 - len(lengths) // 50] if lengths else 0  # a few may be tables or addresses
    if not _NARROWEST / 2 <= width <= _WIDEST:
        return _unwrapped(lines)
    breaks = [(line, after) for line, after in pairwise(lines) if line and after]
    flowing = sum(_is_full(*pair, width) and _runs_on(*pair) for pair in breaks)
    has_stops = 8 * sum(map(bool, map(_STOP.search, lines))) >= len(breaks)  # as stimuli may not
    return (
        width
        if has_stops and flowing >= max(_FEWEST, _FLOWING * len(breaks))
        else _unwrapped(lines)
    )


def _unwrapped(lines: list[str]) -> int | None:
    starts = [
        line for before, line in pairwise(["", *lines]) if line and ends_sentence(before, None)
    ]
    return UNCASED if 3 * sum(map(is_lower, starts)) > len(starts) else None


def ends_sentence(line: str, width: int | None) -> bool:
    """Whether the break after a line ends a sentence, whatever follows."""
    if not (line := line.rstrip()):
        return True
    return has_stop(line) and not (width and width / 2 < len(line) <= width + 2)


def has_stop(line: str) -> bool:
    """Whether a line ends as a sentence does."""
    last = line.rstrip().rstrip(_CLOSERS)
    return bool(last) and last[-1] in _STOPS and not _TITLE.search(line[-8:].rstrip())


def is_dangling(line: str) -> bool:
    """Whether a line ends with a word that no sentence ends with, or is long and few sentences do."""
    end = line.rstrip()[-12:]
    is_likely = len(line) > _NARROWEST + 10 and _LEANING.search(end)
    return bool(is_likely or _DANGLING.search(end) or _TITLE.search(end))


def paragraphs(lines: Iterable[str | None], width: int | None) -> Iterator[list[str]]:
    """Runs of lines whose breaks are spaces, lazily. A None among the lines ends a run.

    >>> [*paragraphs(["Steps", "The pump has faults that we have", "not yet mended.", "Ask us"], None)]
    [['Steps'], ['The pump has faults that we have', 'not yet mended.'], ['Ask us']]
    """
    held: list[str] = []
    for line in lines:
        if line is not None:
            held.append(line)
        if line is None or ends_sentence(line, width):
            yield from _runs(held, width)
            held = []
        elif len(held) >= _HELD and not len(held) % _HELD:
            *done, held = _runs(held, width)
            yield from done
            if len(held) >= 50 * _HELD:  # text without paragraphs is cut somewhere
                yield held
                held = []
    yield from _runs(held, width)


def _runs(lines: list[str], width: int | None) -> list[list[str]]:
    runs = [[line] for line in lines[:1]]
    for line, is_joined in zip(
        lines[1:], _joins(lines, width) if len(lines) > 1 else (), strict=True
    ):
        runs[-1].append(line) if is_joined else runs.append([line])
    return runs


def _joins(given: list[str], width: int | None) -> list[bool]:
    """For each break between some lines, whether it is a space."""
    lines = [line.rstrip() for line in given]
    items = sum(map(bool, map(_ITEM.match, lines)))
    are_barred = [_is_barred(*pair, items) for pair in pairwise(lines)]
    found: list[bool] = []
    for at, (line, after) in enumerate(pairwise(lines)):
        is_open = bool(found and found[-1]) or _begins_sentence(line)
        is_said = _is_said(lines[at : at + _REACH], is_open, width != UNCASED)
        is_wrapped = width and after and _is_full(line, after, width)
        found.append(not are_barred[at] and bool(is_wrapped or (is_said and not has_stop(line))))
    if width:
        return found
    # A line as long as a wrapped neighbour is wrapped too, though a name or a number follows it.
    for order in range(len(found)), reversed(range(len(found))):
        for at in order:
            near = [len(lines[i]) for i in (at - 1, at + 1) if 0 <= i < len(found) and found[i]]
            own = max([*near, len(lines[at])])
            is_like = near and _NARROWEST <= own <= _WIDEST and min(near) > 0.7 * own
            found[at] |= bool(
                is_like and not are_barred[at] and _is_full(lines[at], lines[at + 1], own)
            )
    return found


def _is_said(lines: list[str], is_open: bool, is_cased: bool) -> bool:
    """Whether the words say that the first of some lines goes on in the next.

    Args:
        is_open: Whether the line is within a sentence that began with a capital.
        is_cased: Whether the text's sentences do.
    """
    line, after = lines[:2]
    is_hanging = after[:1].isspace() and (_ITEM.match(line) or (is_open and line[:1].isspace()))
    if is_lower(after) and (is_hanging or CUT_WORD.search(line[-2:])):
        return True
    for before, one in pairwise(lines):  # the sentence must go on likewise, until it ends
        is_long = len(before) >= _NARROWEST
        is_led = is_dangling(before) and (is_open or is_long)
        is_like = before is not line and is_long and len(before) > _FULL * len(line)
        if not (is_led or is_like or (is_open and is_cased and is_lower(one))):
            return False
        if _STOP.search(one) or one.endswith((":", ";")):
            return True
    return is_lower(after) and is_dangling(line) and len(line) >= _NARROWEST


def _is_barred(line: str, after: str, items: int) -> bool:
    """Whether a break is before a blank line, beside a rule, or before one of a list's `items`."""
    if not (line and after) or _RULE.match(line) or _RULE.match(after) or line.startswith("# "):
        return True
    return bool(_ITEM.match(after)) and (items > 1 or line[-1] in ":;" or has_stop(line))


def _is_full(line: str, after: str, width: int) -> bool:
    if UNSPACED.match(line[-1:]):
        return width - 2 <= len(line) <= width + 2
    reach = len(line) + 1 + len(after.split(None, 1)[0])
    is_within = len(line) <= width + 2 or " " not in line.strip()
    return is_within and width >= _NARROWEST and reach > _FULL * width


def _runs_on(line: str, after: str) -> bool:
    return not has_stop(line) and (
        is_lower(after) or bool(UNSPACED.match(line[-1]) and UNSPACED.match(after))
    )


def is_lower(line: str) -> bool:
    """Whether a line's first word starts in lower case."""
    return bool((first := _LOWER_START.match(line)) and first[1].islower())


def _begins_sentence(line: str) -> bool:
    """Whether a line has some words and is no dateline, and its last sentence begins with a capital."""
    if len(line.split(None, 3)) < 3 or _TIME.search(line[-12:]):
        return False
    item = _ITEM.match(line)
    last = _STOP.split(line[item.end() if item else 0 :][-_WIDEST:])[-1]
    return len(line) > _WIDEST or bool((first := _LOWER_START.match(last)) and first[1].isupper())


def mended(before: str, after: str, is_word: Callable[[str], bool]) -> str:
    """What stands for a hyphen and the line break after it, between two words or parts of one.

    >>> known = {"committee", "long", "term"}.__contains__
    >>> mended("commit", "tee", known), mended("long", "term", known), mended("pre", "and", known)
    ('', '-', '- ')
    """
    if after in ("and", "or", "und", "oder", "en", "of"):  # as in `pre- and post-war`
        return "" if is_word((before + after).lower()) and not is_word(before.lower()) else "- "
    if not (
        before.isalpha()
        and after.isalpha()
        and after.islower()
        and before[1:] == before[1:].lower()
    ):
        return "-"
    if is_word((before + after).lower()):
        return ""
    is_compound = is_word(before.lower()) and len(after) > 5
    return "-" if is_compound or (len(after) > 2 and is_word(after)) or len(before) == 1 else ""
