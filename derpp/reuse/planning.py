"""Planning a batch: which earlier work each sentence goes on from. A batch itself keeps no layers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from derpp.reuse.layers import MIN_PREFIX_BYTES, Reuse
from derpp.reuse.tiers import TOKEN, shared_tokens


class Plan(NamedTuple):
    """The sentences of a batch by their places. Any that it lacks are to be derived one by one.

    Attributes:
        shared: In the order of parsing, how many first words each has in common with the one before.
        resumed: For each of the others, its cached prefix, as `Reuse.longest` gives it.
    """

    shared: dict[int, int]
    resumed: dict[int, Any]


def plan(sentences: Mapping[int, bytes], reuse: Reuse | None) -> Plan:
    """Sort encoded sentences so that a shared prefix is derived once. Without `reuse`, none is shared.

    A sentence leaves the batch if it cannot be resumed from the caches, although they have more of it
    than its neighbour has. It also leaves if its long prefix keeps recurring, so that `Reuse.derive`
    can cache that prefix.
    """
    if not (reuse and reuse.tiers):
        return Plan(dict.fromkeys(sentences, 0), {})
    found, last = Plan({}, {}), b""
    begun = reuse.cached_first({data[:TOKEN] for data in sentences.values()})
    for at in sorted(sentences, key=sentences.__getitem__):
        common = shared_tokens(last, data := sentences[at])
        cached, prefix = reuse.longest(data) if data[:TOKEN] in begun else (0, None)
        if TOKEN * max(cached, common) < MIN_PREFIX_BYTES and reuse.recurs(data):
            continue
        if cached <= common:
            found.shared[at], last = common, data
        elif prefix:
            found.resumed[at] = prefix
    return found
