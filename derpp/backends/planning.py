"""Planning a batch: which earlier work each sentence goes on from. A batch itself keeps no layers."""

from collections.abc import Mapping
from typing import NamedTuple

from derpp.backends.reuse import LONG, Reuse
from derpp.backends.tiers import TOKEN, shared_tokens
from derpp.derive.derivative import Run


class Plan(NamedTuple):
    """The sentences of a batch by their places. Any that it lacks are to be derived one by one.

    Attributes:
        shared: In the order of parsing, how many first words each has in common with the one before.
        resumed: For each of the others, the snapshot of a cached prefix.
    """

    shared: dict[int, int]
    resumed: dict[int, Run]


def plan(sentences: Mapping[int, bytes], reuse: Reuse | None) -> Plan:
    """Sort encoded sentences so that a shared prefix is derived once. Without `reuse`, none is shared.

    A sentence leaves the batch if the caches have more of it than its neighbour has, but no snapshot.
    It also leaves if its long prefix keeps recurring, so that `Reuse.derive` can cache that prefix.
    """
    if not (reuse and reuse.tiers):
        return Plan(dict.fromkeys(sentences, 0), {})
    found, last = Plan({}, {}), b""
    begun = reuse.cached_first({data[:TOKEN] for data in sentences.values()})
    for at in sorted(sentences, key=sentences.__getitem__):
        common = shared_tokens(last, data := sentences[at])
        cached, snapshot = reuse.longest(data) if data[:TOKEN] in begun else (0, None)
        if TOKEN * max(cached, common) < LONG and reuse.recurs(data):
            continue
        if cached <= common:
            found.shared[at], last = common, data
        elif snapshot:
            found.resumed[at] = snapshot
    return found
