"""The sentence that someone is still typing, found without reading more of a long text than it must."""

from collections.abc import Iterable
from itertools import islice

from derpp.text.language import Language
from derpp.text.sentence import Sentence
from derpp.text.terminals import TerminalRules
from derpp.text.tokenise import tokenise

# After a final space this stands in for the next word, by which a stop is told from an abbreviation.
_NEXT_WORD = "Xy"
_FIRST_WINDOW, _MARGIN = 256, 32  # characters; the splitter is not trusted at a window's edge


def first_tokens(text: str, language: Language, count: int) -> Sentence:
    """The first `count` tokens of a text that is one sentence."""
    rules = language.rules
    spans = rules.scanned(text) if isinstance(rules, TerminalRules) else rules.spans(text)
    return _sentence(text, islice(spans, count))


def last_sentence(text: str, language: Language, longest: int) -> tuple[Sentence, bool]:
    """The last sentence that has a token, and whether the next word will start another.

    Only the end of the text is read, and of a sentence only about its last `longest` characters.

    >>> sentence, is_over = last_sentence("It rained. We met Dr. ", Language(), 1000)
    >>> sentence.tokens, is_over
    (('We', 'met', 'Dr.'), False)
    """
    end = len(text.rstrip())
    if not end:
        return Sentence(()), False
    is_broken = "\n" in text[end:] or "\r" in text[end:]
    more = f" {_NEXT_WORD}" if end < len(text) and not is_broken else ""
    line, size = max(text.rfind("\n", 0, end), text.rfind("\r", 0, end)) + 1, _FIRST_WINDOW
    while True:
        low = max(line, end - size)
        found = language.rules.odds(text[low:end] + more)
        stops = [low + at for at, odds in found if odds > 0 and (low == line or at > _MARGIN)]
        earlier = [stop for stop in stops if stop < end]
        if earlier or low == line or size > longest:
            break
        size *= 4
    start, is_over = max(earlier, default=low), is_broken or len(stops) > len(earlier)
    if is_over or not more:
        return tokenise(text, start, end, language=language), is_over
    offsets = tokenise(text[:end] + more, start, language=language).offsets or ()
    return _sentence(
        text, ((first, min(last, end)) for first, last in offsets if first < end)
    ), False


def _sentence(text: str, spans: Iterable[tuple[int, int]]) -> Sentence:
    offsets = tuple(spans)
    return Sentence(tuple(text[start:end] for start, end in offsets), offsets=offsets)
