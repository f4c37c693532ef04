"""Phrases as a table, with a row for each."""

from collections.abc import Collection, Iterator
from functools import cache
from typing import Any

from derpp.formats.cells import DIALECTS, RISKY, FieldColumns
from derpp.formats.format import Format, of_results
from derpp.formats.inputs import Layout
from derpp.results.result import Result, chosen_phrases, phrase_functions
from derpp.text.places import places
from derpp.text.sentence import Sentence

_COLUMNS = {
    "id": int,
    "label": str,
    "start": int,
    "end": int,
    "char_start": int,
    "char_end": int,
    "text": str,
    "head": str,
    "p": float,
}
_SHARES = [f"{share / 1000:.3f}" for share in range(1001)]  # quicker to look up than to format


def table(
    form: str, labels: Collection[str], layout: Layout, *, rank: bool, annotated: bool = False
) -> Format:
    """The table of the phrases that have one of `labels`; with no labels, of all.

    Args:
        form: One of TABLE_FORMS.
        rank: List the phrases of each of the k best trees, with a column for the tree's rank.
        annotated: Add columns for each phrase's function tags, and for the lemma of its head.
    """
    further = FieldColumns(layout.fields)
    own = [("function", str), ("lemma", str)] * annotated + [("rank", int)] * rank
    own += [("file", str)] * layout.file + [("line", int)] * layout.line
    columns = further.after(_COLUMNS | dict(own))

    def trees(sentence: Sentence, result: Result) -> Iterator[tuple[Result, list[Any]]]:
        """Each tree to list, with the values that end its rows."""
        more = [*[sentence.file] * layout.file, *[sentence.line] * layout.line]
        more += further.values(sentence)
        if not rank:
            return iter([(result, more)])
        return ((one, [at, *more]) for at, one in enumerate(result.kbest or [result], 1))

    def values(number: int, sentence: Sentence, result: Result) -> list[tuple[Any, ...]]:
        return [
            (number, *phrase[:-2], *[phrase.function or None, phrase.lemma] * annotated, *more)
            for one, more in trees(sentence, result)
            for phrase in one.phrases()
            if not labels or phrase.label in labels
        ]

    if form == "parquet":
        return Format(of_results(values), columns=columns)
    dialect = DIALECTS[form]
    tab, cell, is_plain, shown = (
        dialect.separator,
        dialect.cell,
        dialect.is_plain,
        cache(dialect.cell),
    )

    def record(number: int, sentence: Sentence, result: Result) -> str:
        return "".join(
            rows(f"{number}{tab}", sentence, one, tab.join(["", *map(dialect.value, more)]) + "\n")
            for one, more in trees(sentence, result)
        )

    def rows(opening: str, sentence: Sentence, result: Result, ending: str) -> str:
        """`result.phrases` as lines, but quicker, as most sentences have nothing to escape."""
        if not (phrases := chosen_phrases(result, labels)):
            return ""
        text, starts, ends, is_own = places(sentence)
        tokens, shares, lines = result.tokens, result.confidences, []
        plain = is_plain(text[starts[0] : ends[-1]] + "".join(tokens))
        functions, lemmas = phrase_functions(result), result.lemmas
        for label, start, end, head, closed in phrases:
            first, last = starts[start], ends[end - 1]
            own, word = text[first:last], tokens[head]
            if (
                own[:1] in RISKY
                or word[:1] in RISKY
                or not (plain or (is_plain(own) and is_plain(word)))
            ):
                own, word = cell(own), cell(word)
            offsets = f"{first}{tab}{last}" if is_own else tab
            p = _SHARES[round(1000 * shares[closed])] if shares else ""
            if annotated:
                function = shown(functions[closed]) if functions else ""
                p += f"{tab}{function}{tab}{cell(lemmas[head]) if lemmas else ''}"
            lines.append(
                f"{opening}{shown(label)}{tab}{start}{tab}{end}{tab}{offsets}{tab}"
                f"{own}{tab}{word}{tab}{p}{ending}"
            )
        return "".join(lines)

    return Format(of_results(record), head=dialect.head(columns), numbered=True)
