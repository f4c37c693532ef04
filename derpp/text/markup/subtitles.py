"""The spoken text of subtitles in SRT or WebVTT. No library for these formats keeps offsets."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

from derpp.text.markup.pieces import BREAK, Piece, unescaped

_TIME = r"(?:\d{1,4}:)?\d{1,2}:\d{1,2}(?:[,.]\d{1,3})?"
TIMING = re.compile(rf" *({_TIME}) *--> *({_TIME})")
_TAG = re.compile(r"</?[a-zA-Z][^<>]*>|<\d[\d:.]*>|\{\\[^{}]*\}|[♪♫]")
_SPEAKER = re.compile(
    r"\s*(?:(?:<[^<>]*>|\{[^{}]*\})\s*)*(?:[-–—](?![-\d])|>>|&gt;&gt;)|\s*<v\b[^<>]*>"
)
_NOT_SPOKEN = re.compile(r"(?:WEBVTT|NOTE|STYLE|REGION)(?:\s|$)")
_PAUSE = 2.0  # seconds between cues that end a sentence, unless it goes on in lower case


def pieces(lines: Iterable[str], unwrap: bool, name: str | None = None) -> Iterator[Piece]:
    """The spoken text of lines that have their ends, lazily.

    A sentence may run over lines and cues, whatever `unwrap` is. A new speaker or a pause ends it.
    """
    start, last_end, pause = 0, -math.inf, 0.0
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
            speaker = _SPEAKER.match(line)
            spoken = [*_spoken(line, speaker.end() if speaker else 0, start)]
            goes_on = "".join(piece.text for piece in spoken).lstrip(" .…")[:1].islower()
            yield from [BREAK] * bool(speaker or (abs(pause) > _PAUSE and not goes_on))
            yield from spoken
            pause = 0.0
        start, opens_block = start + len(line), not line.strip()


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
