"""Phrases as a table, with a row for each."""

from collections.abc import Collection, Sequence

from derpp.corpus.cells import RISKY, FieldColumns, cell, is_plain
from derpp.corpus.writers import Format
from derpp.results.phrases import Phrase
from derpp.results.result import Result, chosen_phrases, phrase_functions
from derpp.text.places import places
from derpp.text.sentence import Sentence

COLUMNS = ("id", *Phrase._fields)

_SHARES = [f"{share / 1000:.3f}" for share in range(1001)]  # quicker to look up than to format


class _Labels(dict[str, str]):
    """Labels as cells."""

    def __missing__(self, label: str) -> str:
        self[label] = cell(label)
        return self[label]


def table(
    labels: Collection[str],
    fields: Sequence[str],
    *,
    file: bool,
    line: bool,
    rank: bool,
    annotated: bool = False,
) -> Format:
    """The table of the phrases that have one of `labels`; with no labels, of all.

    Args:
        fields: The fields of the input that get a column.
        file: Add a column for the name of the sentence's file.
        line: Add a column for the number of its line.
        rank: List the phrases of each of the k best trees, with a column for the tree's rank.
        annotated: Add columns for each phrase's function tags, and for the lemma of its head.
    """
    further, shown = FieldColumns(fields), _Labels()
    titles = [*COLUMNS, *["function", "lemma"] * annotated]
    titles += [*["rank"] * rank, *["file"] * file, *["line"] * line]

    def record(number: int, sentence: Sentence, result: Result) -> str:
        more = further.cells(sentence)
        if line:
            more.insert(0, str(sentence.line or ""))
        if file:
            more.insert(0, cell(sentence.file or ""))
        ending = "\t".join(["", *more]) + "\n"
        if not rank:
            return rows(f"{number}\t", sentence, result, ending)
        ranked = enumerate(result.kbest or [result], 1)
        return "".join(rows(f"{number}\t", sentence, one, f"\t{at}{ending}") for at, one in ranked)

    def rows(opening: str, sentence: Sentence, result: Result, ending: str) -> str:
        """`result.phrases` as lines, but quicker, as most sentences have nothing to escape."""
        if not (phrases := chosen_phrases(result, labels)):
            return ""
        text, starts, ends, is_own = places(sentence)
        tokens, shares, lines = result.tokens, result.confidences, []
        plain = is_plain(text[starts[0] : ends[-1]])
        functions, lemmas = phrase_functions(result), result.lemmas
        for label, start, end, head, closed in phrases:
            first, last = starts[start], ends[end - 1]
            own, word = text[first:last], tokens[head]
            if own[:1] in RISKY or word[:1] in RISKY or not (plain or is_plain(own)):
                own, word = cell(own), cell(word)
            offsets = f"{first}\t{last}" if is_own else "\t"
            p = _SHARES[round(1000 * shares[closed])] if shares else ""
            if annotated:
                function = shown[functions[closed]] if functions else ""
                p += f"\t{function}\t{cell(lemmas[head]) if lemmas else ''}"
            lines.append(
                f"{opening}{shown[label]}\t{start}\t{end}\t{offsets}\t{own}\t{word}\t{p}{ending}"
            )
        return "".join(lines)

    return Format(record, head=further.head(titles), numbered=True)
