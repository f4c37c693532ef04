"""The clitics of English, as its treebanks of Universal Dependencies have them."""

from collections.abc import Sequence
from dataclasses import replace

from derpp.text.document import Segment
from derpp.text.sentence import MultiwordToken

CONTRACTED = frozenset(mark + letter for mark in "'’" for letter in "sdSD")  # may stand for `have`

_CLITICS = "n't", "'s", "'m", "'d", "'ll", "'re", "'ve", "not", "na", "ta", "nt"
_SPELLINGS = frozenset(
    case(clitic).replace("'", mark)
    for clitic in _CLITICS
    for case in (str, str.upper)
    for mark in "'’"
)


def with_clitics(segment: Segment) -> Segment:
    """A sentence of raw text in which each word with its clitics, as in `don't`, is a multiword token."""
    tokens = segment.tokens
    if (
        _SPELLINGS.isdisjoint(tokens)
        or not (offsets := segment.offsets)
        or len(offsets) != len(tokens)
    ):
        return segment
    found: list[MultiwordToken] = []
    for at, token in enumerate(tokens):
        if (
            token in _SPELLINGS
            and at
            and offsets[at - 1][1] == offsets[at][0]
            and tokens[at - 1][-1].isalnum()
        ):
            start = found.pop().start if found and found[-1].end == at else at - 1
            found.append(MultiwordToken(start, at + 1, "".join(tokens[start : at + 1])))
    if not found:
        return segment
    if segment.given:
        return segment._replace(given=replace(segment.given, multiwords=tuple(found)))
    spans = [(start - segment.start, end - segment.start) for start, end in offsets]
    return segment._replace(spans=spans, multiwords=tuple(found))


def with_perfects(
    words: Sequence[str],
    lemmas: Sequence[str],
    feats: Sequence[str],
    heads: Sequence[int],
    deprels: Sequence[str],
) -> tuple[str, ...]:
    """The lemmas, with `have` for each `'s` or `'d` that makes a perfect."""
    found = [*lemmas]
    for at, word in enumerate(words):
        if word in CONTRACTED and deprels[at].startswith("aux") and heads[at] > at:
            head = heads[at] - 1
            verb = next(
                i
                for i in range(at + 1, head + 1)
                if i == head or (heads[i] == heads[at] and deprels[i][:3] in ("aux", "cop"))
            )
            is_participle = "Tense=Past" in feats[verb] and "VerbForm=Part" in feats[verb]
            if words[verb].lower() in ("been", "got") or (
                is_participle and (deprels[at] == "aux" or word[1] in "dD")
            ):
                found[at] = "have"
    return tuple(found)
