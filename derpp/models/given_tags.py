"""Tags in the older Penn style, as NLTK's tagger gives them, under models that use the newer."""

from collections.abc import Iterable
from dataclasses import replace

from derpp.errors import listing
from derpp.text.sentence import Sentence
from derpp.trees.linearised import LEAF, OPEN, LinearisedTree

_ANY = None
_RENAMED = {
    **dict.fromkeys(["(", "[", "{", "-LSB-", "-LCB-"], "-LRB-"),
    **dict.fromkeys([")", "]", "}", "-RSB-", "-RCB-"], "-RRB-"),
    **dict.fromkeys(["#", '"', "--"], _ANY),
}
_PENN = {"TO", "IN", "NN", "DT"}  # a model with these has the Penn Treebank's tags
_LISTED = 60


class GivenTags:
    """Translates a user's tags for one model, and puts them back in its trees.

    Args:
        known: The model's tags.
        trained: Whether it was learned from a treebank. A user's own grammar takes tags as they are.

    >>> GivenTags(["TO", "IN", "NN", "DT"], True).normalised(Sentence(["to", "tea"], ["TO", "NN"])).tags
    (None, 'NN')
    """

    def __init__(self, known: Iterable[str], trained: bool) -> None:
        self._known = frozenset(known)
        self._is_penn = trained and self._known >= _PENN

    def normalised(self, sentence: Sentence) -> Sentence:
        """The sentence with the tags that the model should be held to."""
        if not (self._is_penn and sentence.tags):
            return sentence
        tags = tuple(self._tag(*pair) for pair in sentence.tagged())
        return sentence if tags == sentence.tags else replace(sentence, tags=tags)

    def with_own_tags(self, tree: LinearisedTree, sentence: Sentence) -> LinearisedTree:
        """A tree of the normalised sentence, with the user's own tags in place of the model's."""
        steps, leaves = [*tree], (at for at, step in enumerate(tree) if step == LEAF)
        for at, tag in zip(leaves, sentence.tags or (), strict=False):
            if tag is not None and steps[at - 1].startswith(OPEN):
                steps[at - 1] = OPEN + tag
        return tuple(steps)

    def explained(self, reason: str) -> str:
        """A reason for a failure, with the known tags if it is that a tag is unknown."""
        if "unknown tag" not in reason or not self._known:
            return reason
        return f"{reason}; the known tags are {listing(sorted(self._known), _LISTED)}"

    def _tag(self, token: str, tag: str | None) -> str | None:
        if tag == "TO" and token.lower() == "to":  # the older style has it for the preposition too
            return _ANY
        if tag in _RENAMED and tag not in self._known:
            return _RENAMED[tag] if _RENAMED[tag] in self._known else _ANY
        return tag
