"""The answers of caches of formats 1 to 3, which are tuples where format 4 has named columns."""

from collections.abc import Iterable
from typing import Any

from derpp.cache.disk import Disk
from derpp.cache.node import RESULT, child_key
from derpp.results.columns import Answer
from derpp.trees.linearised import CLOSE, LEAF

# A tree's tuple has these, up to the last that had been found.
_NAMES = "tree", "logprob", "score", "confidences", "functions", "dependencies", "status", "reason"
_DEPENDENCIES = "upos", "feats", "heads", "deprels"


def in_own_node(disk: Disk, roots: Iterable[bytes], encoded: bytes) -> Any:
    """A tuple from format 1 or 2, or None. It is a node under the key of all its encoded tokens."""
    nodes = (disk.get(child_key(root, RESULT, encoded)) for root in roots)
    return next((node.header for node in nodes if node), None)


def upgraded(stored: Any) -> Answer:
    """The answer that a tuple holds. Its columns are yet to be checked.

    Raises:
        TypeError, ValueError: It is not such a tuple.

    >>> upgraded(("(S %s)", -1.0)), upgraded((0.0, -1.0, -2.0))
    ({'tree': ('(S', '', ')'), 'logprob': -1.0}, {'logprobs': (0.0, -1.0, -2.0)})
    """
    if type(stored) is not tuple or len(stored) < 2:
        raise TypeError
    if type(stored[0]) is float:
        return {"logprobs": stored}
    pairs = zip(_NAMES[: len(stored)], stored, strict=True)
    answer = {name: value for name, value in pairs if value is not None}
    if type(tree := answer.get("tree")) is str:  # brackets with %s for each word
        if not tree.isprintable():
            raise ValueError
        answer["tree"] = tuple(tree.replace("%s", LEAF).replace(CLOSE, f" {CLOSE}").split(" "))
    elif tree is None and answer.get("status") != "no_parse":
        raise ValueError
    if "dependencies" in answer:
        answer.update(zip(_DEPENDENCIES, answer.pop("dependencies"), strict=True))
    return answer
