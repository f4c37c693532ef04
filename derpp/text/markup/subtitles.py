"""The spoken text of subtitles in SRT or WebVTT. No library for these formats keeps offsets."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple, cast

import regex

from derpp.text.markup.pieces import BREAK, Piece, Speaker, unescaped

_TIME = r"(?:\d{1,4}:)?\d{1,2}:\d{1,2}(?:[,.]\d{1,3})?"
TIMING = re.compile(rf"[ \t]*({_TIME})[ \t]*-->[ \t]*({_TIME})")
_STAMP = re.compile(r"<\d[\d:.]*>")  # of a word, as rolling captions have them
_SOUND = r"\[[^\[\]]{1,60}\]|\((?:[a-z]+(?:s|ing|ter|se|ic|ible)|[A-Z ]{4,40})\)"
_TAG = re.compile(rf"</?[a-zA-Z][^<>]*>|{_STAMP.pattern}|\{{\\[^{{}}]*\}}|[♪♫]|{_SOUND}")
_STYLES = rf"\s*(?:(?:<(?!v\b)[^<>]*>|\{{[^{{}}]*\}}|{_SOUND})\s*)*"
_TURN = re.compile(rf"{_STYLES}(?:[-–—](?![-\d])|>>|&gt;&gt;)")
_VOICE = re.compile(rf"{_STYLES}<v(?:\.[^\s<>]*)?\s+([^<>]*)>")
_NAME = regex.compile(rf"{_STYLES}(\p{{Lu}}[\w.'’-]*(?: [\p{{Lu}}\d][\w.'’-]*){{0,3}}): ")
_NOT_SPOKEN = re.compile(r"(?:WEBVTT|NOTE|STYLE|REGION)(?:\s|$)")
_PAUSE = 2.0  # seconds between cues that end a sentence, unless it goes on in lower case


class _Line(NamedTuple):
    text: str
    start: int
    pause: float | None  # in seconds before its cue, if it is the cue's first


def pieces(lines: Iterable[str], unwrap: bool | None, name: str | None = None) -> Iterator[Piece]:
    """The spoken text of lines that have their ends, without sounds and the names of speakers.

    A sentence may run over lines and cues, whatever `unwrap` is. A new speaker or a pause ends it.
    The lines are all read first, as only a name that recurs or is plainly one is taken for a speaker's.
    """
    found = [*_in_cues(lines)]
    names = Counter(own[1] for line in found if (own := _NAME.match(line.text, _after_turn(line))))
    speakers = {one for one, count in names.items() if count > 1 or " " in one or one.isupper()}
    again = [one.text == before.text for before, one in pairwise(found) if one.pause is not None]
    is_rolling = 3 * sum(again) > len(again) or any(_STAMP.search(line.text) for line in found)
    speaker, last = "", ""
    for line in found:
        done = turn = _after_turn(line)
        own = _VOICE.match(line.text, done) or _NAME.match(line.text, done)
        if own and (own.re is _VOICE or own[1] in speakers):
            done = own.end()
        spoken = [*_spoken(line.text, done, line.start)]
        words = " ".join("".join(piece.text for piece in spoken).split())
        if (
            line.pause is not None
            and words == last
            and (is_rolling or len(words) > 20)
            and line.pause < 0.1
        ):
            continue  # a rolling caption shows the line before once more
        if done > turn and own and own[1].strip() != speaker:
            yield Speaker(speaker := own[1].strip(), 0, 0)
        elif turn:
            yield Speaker(speaker := speaker * (done > turn), 0, 0)
        elif abs(line.pause or 0) > _PAUSE and not words.lstrip(".… ")[:1].islower():
            yield BREAK
        yield from spoken
        last = words or last


def _in_cues(lines: Iterable[str]) -> Iterator[_Line]:
    """The lines that hold the text of cues."""
    start, last_end, pause = 0, -math.inf, cast(float | None, None)
    opens_block, is_note, is_vtt = True, False, False
    for line, following in pairwise(chain(lines, [""])):
        is_vtt = is_vtt or (not start and line.startswith("WEBVTT"))
        if timing := TIMING.match(line):
            pause, last_end, is_note = _seconds(timing[1]) - last_end, _seconds(timing[2]), False
        elif opens_block and is_vtt and _NOT_SPOKEN.match(line):
            is_note = True
        elif not line.strip():
            is_note = False
        elif not (is_note or _names_cue(line, following, opens_block and is_vtt)):
            yield _Line(line, start, pause)
            pause = None
        start, opens_block = start + len(line), not line.strip()


def _after_turn(line: _Line) -> int:
    """Where a line goes on after any dash or arrows that mark a new speaker."""
    return turn.end() if (turn := _TURN.match(line.text)) else 0


def _names_cue(line: str, following: str, may_be_words: bool) -> bool:
    return (may_be_words or line.strip().isdigit()) and bool(TIMING.match(following))


def _spoken(line: str, done: int, start: int) -> Iterator[Piece]:
    """The pieces of a line after its first `done` characters, and a space for its end."""
    line = line.rstrip("\r\n")
    for tag in _TAG.finditer(line, done):
        yield from unescaped(line[done : tag.start()], start + done)
        done = tag.end()
    yield from unescaped(line[done:], start + done)
    yield Piece(" ", start + len(line), start + len(line) + 1)


def _seconds(time: str) -> float:
    parts = reversed(time.replace(",", ".").split(":"))
    return sum(float(part) * 60**power for power, part in enumerate(parts))
