"""Keeping derpp's span groups on their characters when a Doc's tokens are merged or split.

spaCy's span groups count tokens, and its retokenizer neither moves them nor tells anyone. A span then
covers other words, or lies past the Doc's end, where saving the Doc fails. So each of derpp's groups
is checked whenever it is taken from `doc.spans`, as spaCy does too before it saves or copies one.
"""

from typing import Any

import msgpack
import numpy as np
from spacy.tokens import Doc, Span, SpanGroup
from spacy.tokens._dict_proxies import SpanGroups

PREFIX = "derpp"  # of the names of the groups

# A span in `SpanGroup.to_bytes`, which alone gives the characters that it had when it was stored.
_STORED = np.dtype([("names", ">u8", 3), ("tokens", ">i4", 2), ("characters", ">i4", 2)])


def watch_span_groups() -> None:
    """Have `doc.spans[name]` realign derpp's groups, in every Doc, however it was made or loaded."""
    groups: Any = SpanGroups
    groups.__getitem__ = _checked_group


def _checked_group(groups: SpanGroups, name: str) -> SpanGroup:
    is_ours = isinstance(name, str) and (name == PREFIX or name.startswith(f"{PREFIX}_"))
    group, doc = groups.data[name], groups.doc_ref()
    if is_ours and doc and len(group) and (spans := _realigned(group, doc)) is not None:
        groups.data[name] = group = SpanGroup(doc, name=name, attrs=group.attrs, spans=spans)
    return group


def _realigned(group: SpanGroup, doc: Doc) -> list[Span] | None:
    """The spans that still start and end with a token; None if none has moved."""
    stored = np.frombuffer(b"".join(msgpack.unpackb(group.to_bytes())["spans"]), _STORED)
    starts, lengths = doc.to_array(["IDX", "LENGTH"]).astype(np.int64).T
    firsts, lasts = stored["characters"].T
    ends = starts + lengths
    first = np.searchsorted(starts, firsts).clip(max=len(doc) - 1)
    last = np.searchsorted(ends, lasts).clip(max=len(doc) - 1)
    fits, tokens = (starts[first] == firsts) & (ends[last] == lasts), np.c_[first, last + 1]
    if fits.all() and (tokens == stored["tokens"]).all():
        return None
    rows = zip(tokens[fits].tolist(), stored["names"][fits].tolist(), strict=True)
    return [
        Span(doc, start, end, label, kb_id=kb_id, span_id=own)
        for (start, end), (own, kb_id, label) in rows
    ]
