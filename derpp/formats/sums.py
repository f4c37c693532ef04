"""Surprisals as a table with a row for each word, region or sentence."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

from derpp.formats.cells import FieldColumns, Flag, Measure
from derpp.formats.format import Format
from derpp.formats.inputs import Columns, Layout
from derpp.formats.surprisals import measure_columns, value_at
from derpp.formats.tables import table
from derpp.text.sentence import Sentence

if TYPE_CHECKING:
    from derpp.results.prediction import Surprisals

UNITS = ("word", "region", "sentence")

_NAMES: dict[str, Columns] = {
    "word": {"word_index": int, "word": str},
    "region": {"region": str, "text": str},
    "sentence": {"text": str},
}
_FIGURES = {"tokens": int, "surprisal": Measure, "entropy": Measure, "unknown": Flag}


class _Answered(NamedTuple):
    number: int
    sentence: Sentence
    found: "Surprisals"


class _Token(NamedTuple):
    of: _Answered
    at: int

    @property
    def word(self) -> int:
        return words[self.at] if (words := self.of.sentence.words) else self.at


def sums(form: str, unit: str, measures: Sequence[str], layout: Layout) -> Format:
    """The table of sums over each of UNITS, in one of TABLE_FORMS."""
    further = FieldColumns(layout.fields)
    own = {"id": int, "line": int, **_NAMES[unit], **_FIGURES, "status": str, "reason": str}
    own |= measure_columns(measures) | ({"file": str} if layout.file else {})
    held: list[_Answered] = []  # a word or a region may run on into the next sentence of its text

    def rows(number: int, sentence: Sentence, found: "Surprisals") -> list[list[Any]]:
        is_same = held and (held[0].sentence.file, held[0].sentence.line) == (
            sentence.file,
            sentence.line,
        )
        before = [] if is_same else rest()
        held.append(_Answered(number, sentence, found))
        return before if unit != "sentence" and _may_go_on(sentence) else before + rest()

    def rest() -> list[list[Any]]:
        done = [row(*group) for group in _groups(unit, held)] if held else []
        held.clear()
        return done

    def row(names: list[Any], tokens: list[_Token]) -> list[Any]:
        number, sentence, _ = first = tokens[0].of if tokens else held[0]
        results = [token.of.found for token in tokens] or [first.found]
        worst = next((found for found in results if found.status != "ok"), results[0])
        words = groupby(tokens, lambda token: token.word)
        text = " ".join("".join(of.found.tokens[at] for of, at in word) for _, word in words)
        return [
            *(number, sentence.line, *names, text, len(tokens)),
            *(_total(name, tokens) for name in ("surprisals", "entropies")),
            any(of.found.unknown[at] for of, at in tokens),
            *(worst.status, worst.reason),
            *(_total(name, tokens) for name in measures),
            *[sentence.file] * layout.file,
            *further.values(sentence),
        ]

    return table(form, further.after(own), rows, rest)


def _may_go_on(sentence: Sentence) -> bool:
    """Whether more than white space follows a sentence in its text."""
    if sentence.line is None or not (sentence.text and sentence.offsets):
        return False
    return len(sentence.text.rstrip()) > sentence.offsets[-1][1]


def _groups(unit: str, text: list[_Answered]) -> Iterator[tuple[list[Any], list[_Token]]]:
    """The tokens of each unit of a text, after the cells that name the unit."""
    tokens = [_Token(one, at) for one in text for at in range(len(one.found.tokens))]
    first = text[0].sentence
    if unit == "sentence":
        yield [], tokens
    elif first.fault and not tokens:
        yield [None], []
    elif unit == "word":
        yield from (([1 + at], [*word]) for at, word in groupby(tokens, lambda token: token.word))
    else:
        ends, regions = [end for _, end in first.regions], [list[_Token]() for _ in first.regions]
        for token in tokens:
            start, _ = (token.of.sentence.offsets or ())[token.at]
            regions[bisect(ends, start)].append(token)
        yield from (([title], own) for (title, _), own in zip(first.regions, regions, strict=True))


def _total(name: str, tokens: list[_Token]) -> Any:
    """The sum of a field of `Surprisals`; but the first depth, and the last entropy."""
    chosen = {"depth": tokens[:1], "entropies": tokens[-1:]}.get(name, tokens)
    values: list[Any] = [value_at(getattr(of.found, name), at) for of, at in chosen]
    return sum(values) if values and None not in values else None
