"""The one writer of CoNLL-U, in the form that the validator of Universal Dependencies wants."""

import json
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from operator import eq
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from derpp.jit.arrays import Flags, Ints, Longs
from derpp.results.analyses import Analyses
from derpp.results.arrays import Column, starts_of
from derpp.results.columns import Answer
from derpp.results.joining import joined
from derpp.text.document import Segment
from derpp.text.english.clitics import with_clitics
from derpp.text.places import places
from derpp.text.sentence import ConlluExtras, Sentence
from derpp.trees.dependencies import flat_arcs
from derpp.trees.linearised import CLOSE, LEAF, OPEN

_BREAKS = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")
_ENDINGS = "_\t_\n", "_\tSpaceAfter=No\n"  # the last two columns
_GLUED, _OF_PARSES = "SpaceAfter=No", ("constituency", "status", "reason")
_RESERVED = "newdoc", "newpar", "source", "text", "global."
_NOT_COMMENTS = "id", "sent_id", "text", "tokens", "input"  # fields
_TAB = ["\t"], 0


class _Wording(NamedTuple):
    """A sentence's text and words, as CoNLL-U can hold them."""

    text: str
    words: Sequence[str]
    spaced: str  # the words, with a space after each that has no SpaceAfter=No
    ranges: Sequence[tuple[int, str]] = ()  # the line of each multiword token, after its first word


def conllu_records(analyses: Analyses, sources: Sequence[str | None] = ()) -> list[str]:
    """The lines of each sentence, with the blank line that ends them. Its `name` is its `sent_id`.

    A sentence without arcs keeps its words: the first is the root, and the rest are its `dep`s.

    Args:
        sources: For each sentence, any comment on where it is from.
    """
    segments = (
        map(with_clitics, analyses.segments)
        if analyses.language == "english"
        else analyses.segments
    )
    wordings, trees = [*map(_wording, segments)], analyses.brackets()
    each = [wording.words for wording in wordings]
    answers = [*map(_with_all_columns, analyses.answers, map(len, each))]
    words, starts = [*chain.from_iterable(each)], starts_of(each)
    lengths, rows = np.diff(starts), np.arange(starts[-1])

    def column(name: str, kind: type = str) -> Column:
        return Column.of([answer[name] for answer in answers], analyses.labels.get(name), kind)

    def cells(name: str) -> tuple[Sequence[str], Ints]:
        values, _, labels = column(name)
        return labels.mapped(_cell), values

    ranges, range_of = [""], np.zeros_like(rows)
    for start, wording in zip(starts.tolist(), wordings, strict=False):
        for word, line in wording.ranges:
            range_of[start + word] = len(ranges)
            ranges.append(line)
    lemmas = [*chain.from_iterable(answer["lemmas"] for answer in answers)]
    numbers = [f"{number}\t" for number in range(lengths.max() + 1)]
    if analyses.phrasing.is_projected:
        own = column("xpos")
        xpos = own.labels.mapped(_one_word_cell), own.values
    else:
        xpos = _tags(column("tree"), analyses.phrasing.treebank)
    table: list[tuple[Sequence[str], ArrayLike]] = [
        *((ranges, range_of), (numbers, rows + 1 - np.repeat(starts[:-1], lengths))),
        *((words, rows), _TAB, (_as_cells(lemmas), rows), _TAB),
        *(cells("upos"), xpos, cells("feats")),
        *((numbers, column("heads", int).values), cells("deprels")),
        _misc(analyses.segments, _glued(words, [wording.spaced for wording in wordings]), starts),
    ]
    parts = analyses.segments, sources or [None] * len(each), wordings, analyses.answers, trees
    records = (
        f"{head}{body}\n"
        for head, body in zip(map(_comments, *parts), joined(table, starts), strict=True)
    )
    return [one if one.isascii() else unicodedata.normalize("NFC", one) for one in records]


def _comments(
    segment: Segment, source: str | None, wording: _Wording, answer: Answer, tree: str | None
) -> str:
    own = {"sent_id": _one_word(segment.name), "source": source, "text": wording.text}
    if segment.given and (extras := segment.given.conllu):
        lines = _passed_through(extras.comments, own)
    else:
        lines = "# newdoc\n" * segment.opens_document
        if fields := segment.document.fields:
            own |= {
                _key(name): _line(
                    one
                    if isinstance(one, str)
                    else ""
                    if one is None
                    else json.dumps(one, ensure_ascii=False, default=str)
                )
                for name, one in fields.items()
                if name not in _NOT_COMMENTS
            }
        lines += "".join([f"# {name} = {value}\n" for name, value in own.items() if value])
    if "heads" in answer:
        return lines + (f"# constituency = {_line(tree)}\n" if tree else "")
    remarks = (name for name in ("status", "reason") if answer.get(name))
    return lines + "".join(f"# {name} = {_line(answer[name])}\n" for name in remarks)


def _passed_through(comments: Sequence[str], own: dict[str, str | None]) -> str:
    """A sentence's own comments, less those of an earlier parse. Those that it lacks are added."""
    lines = []
    for comment in comments:
        name, _, value = (part.strip() for part in comment.lstrip("#").partition("="))
        if name == "text" and value.replace(" ", "") == str(own.get(name)).replace(" ", ""):
            del own[name]
        elif name in ("sent_id", "text"):
            comment = f"# {name} = {own.pop(name)}" if name in own else ""
        if comment and name not in _OF_PARSES:
            lines.append(f"{_line(comment)}\n")
    return "".join([*lines, *(f"# {name} = {value}\n" for name, value in own.items() if value)])


def _key(name: str) -> str:
    """A field's name as that of a comment, which must be none that CoNLL-U or derpp gives a meaning."""
    key = _one_word(name).replace("=", "_")
    return f"input_{key}" if key in _OF_PARSES or key.startswith(_RESERVED) else key


def _misc(
    segments: Sequence[Segment], glued: Flags, starts: Longs
) -> tuple[Sequence[str], ArrayLike]:
    """The last two columns. The words of a sentence that was read from CoNLL-U keep their MISC."""
    endings, chosen = [*_ENDINGS], glued.astype(np.int32)
    for segment, start in zip(segments, starts.tolist(), strict=False):
        extras = segment.given and segment.given.conllu
        for row, cell in enumerate(extras.misc if extras else (), start):
            if cell not in ("_", _GLUED):
                endings.append(_ending(cell, is_glued=bool(glued[row])))
                chosen[row] = len(endings) - 1
    return endings, chosen


def _ending(misc: str, *, is_glued: bool) -> str:
    """The last two cells of a line, with a MISC whose SpaceAfter is made true of the text."""
    parts = [
        part for part in _line(misc).split("|") if part != "_" and (part != _GLUED or is_glued)
    ]
    parts += [_GLUED] * (is_glued and _GLUED not in parts)
    return f"_\t{'|'.join(parts) or '_'}\n"


def _with_all_columns(answer: Answer, words: int) -> Answer:
    if "heads" in answer and "tree" in answer:
        return answer
    blank, (heads, deprels) = ("_",) * words, flat_arcs(words)
    flat = {
        "lemmas": blank,
        "upos": ("X",) * words,
        "xpos": blank,
        "feats": blank,
        "heads": heads,
        "deprels": deprels,
    }
    return flat | {"tree": (OPEN, *[LEAF] * words, CLOSE)} | answer


def _wording(segment: Segment) -> _Wording:
    if not segment.tokens:
        return _Wording("_", ["_"], "_")
    if not segment.given and segment.spans is None:
        return _Wording(text := segment.text.strip(), segment.tokens, text)
    if segment.multiwords and (wording := _with_multiwords(segment)):
        return wording
    sentence = (
        _as_typed(segment.sentence()) if segment.document.markup == "prose" else segment.sentence()
    )
    written, words = sentence.written, _as_cells(sentence.tokens)
    forms = tuple(token.form for token in written)
    text, firsts, lasts, is_own = places(sentence)
    if sentence.conllu and not is_own:
        text, firsts, lasts, _ = places(replace(sentence, text=_by_misc(sentence, sentence.conllu)))
    starts, ends = [firsts[one.start] for one in written], [lasts[one.end - 1] for one in written]
    glued, own = [*map(eq, ends, starts[1:]), False], text[starts[0] : ends[-1]]
    gaps, cells = [" " * (not is_glued) for is_glued in glued], _as_cells(forms)
    if not (own.isprintable() and own.replace(" ", "") == "".join(forms) and cells is forms):
        own = "".join(map(str.__add__, cells, gaps)).rstrip()
    spaced, ranges, misc = [], [], iter(sentence.conllu.multiword_misc if sentence.conllu else ())
    for (start, end, _), form, gap in zip(written, cells, gaps, strict=True):
        spaced.append(words[start] + gap if end == start + 1 else " ".join([*words[start:end], ""]))
        if end > start + 1:
            ranges.append((start, _range(start, end, form, next(misc, "_"), is_glued=not gap)))
    return _Wording(own, words, "".join(spaced), ranges)


def _as_typed(sentence: Sentence) -> Sentence:
    """The sentence with the user's own entities in its words, so that a scorer can find them in the text.

    That is for plain text, in which the model read each entity as its character without being asked to.
    """
    tokens, (text, firsts, lasts, _) = [*sentence.tokens], places(sentence)
    for start, end, _ in sentence.written:
        own = text[firsts[start] : lasts[start]]
        if end == start + 1 and "&" in own and "<" not in own and own.split() == [own]:
            tokens[start] = own
    return replace(sentence, tokens=tuple(tokens))


def _by_misc(sentence: Sentence, extras: ConlluExtras) -> str:
    """The text of a sentence of CoNLL-U, from its SpaceAfter."""
    of_tokens = iter(extras.multiword_misc)
    cells = (
        extras.misc[start] if end == start + 1 else next(of_tokens)
        for start, end, _ in sentence.written
    )
    return "".join(
        token.form + " " * (_GLUED not in cell)
        for token, cell in zip(sentence.written, cells, strict=True)
    )


def _with_multiwords(segment: Segment) -> _Wording | None:
    """The wording of a sentence that was cut from its text, by a quicker way if the text is plain."""
    text, words, spans = segment.text.rstrip(), segment.tokens, segment.spans or ()
    if not text.isprintable() or _as_cells(words) is not words:
        return None
    spaced, ranges, done = list[str](), [], 0
    for start, end, form in segment.multiwords:
        last = spans[end - 1][1]
        spaced += text[done : spans[start][0]], " ".join([*words[start:end], ""])
        ranges.append(
            (start, _range(start, end, form, is_glued=bool(text[last : last + 1].strip())))
        )
        done = last
    whole = "".join([*spaced, text[done:]])
    is_whole = len(whole) - whole.count(" ") == sum(map(len, words))
    return _Wording(text.lstrip(), words, whole, ranges) if is_whole else None


def _range(start: int, end: int, form: str, misc: str = "_", *, is_glued: bool) -> str:
    return (
        f"{start + 1}-{end}\t{form}\t"
        + "_\t" * 6
        + (_ENDINGS[is_glued] if misc == "_" else _ending(misc, is_glued=is_glued))
    )


def _glued(words: Sequence[str], texts: Sequence[str]) -> Flags:
    """For each word, whether no space follows it in texts that are the words with some spaces."""

    def characters(text: str) -> Ints:
        return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.int32)

    ends = np.flatnonzero(characters("\0".join([*words, ""]).replace(" ", "")) == 0)
    is_letter = characters(" ".join([*texts, ""])) != ord(" ")
    return is_letter[np.flatnonzero(is_letter)[ends - np.arange(1, len(ends) + 1)] + 1]


def _tags(trees: Column, is_treebank: bool) -> tuple[Sequence[str], Ints]:
    """The cells of XPOS. A word that stands directly in a phrase has none."""
    changes = trees.depth_changes()
    leaves = np.flatnonzero(changes == 0)
    return trees.labels.mapped(_tag), trees.values[
        leaves - ((changes[leaves + 1] < 0) & is_treebank)
    ]


def _tag(step: str) -> str:
    return _one_word_cell(step[1:])


def _one_word_cell(label: str) -> str:
    return f"{_one_word(label)}\t"


def _cell(label: str) -> str:
    return f"{_line(label)}\t"


def _as_cells(texts: Sequence[str]) -> Sequence[str]:
    if all(texts) and (whole := "".join(texts)).isprintable() and " " not in whole:
        return texts
    return [_BREAKS.sub(" ", text).strip() or "_" for text in texts]


def _line(text: str) -> str:
    return text if text.isprintable() else _BREAKS.sub(" ", text).strip()


def _one_word(value: object) -> str:
    return str(value) if type(value) is int else _BREAKS.sub("_", str(value)) or "_"
