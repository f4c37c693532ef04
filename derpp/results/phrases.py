"""The phrases of a tree, in the user's own characters."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from derpp.errors import listing, quoted, warn
from derpp.text.sentence import Sentence
from derpp.trees.linearised import LinearisedTree

_LISTED = 60  # labels in a warning


class Phrase(NamedTuple):
    """One phrase of a sentence, as `Result.phrases` gives it.

    Attributes:
        label: The label of the phrase, such as NP.
        start: The position of the first token, from 0.
        end: The position after the last token.
        char_start: The offset of the first character in the user's text; None if the sentence came
            as tokens without a text.
        char_end: The offset after the last character, or None.
        text: The user's own characters between the offsets; or else the tokens, joined by spaces.
        head: The head word.
        p: A neural model's confidence that the words form a phrase with this label; None under
            other models.
        function: With the option `functions`, its function tags, such as "SBJ", "LOC-PRD" or "".
        lemma: With the option `dependencies`, the head word's lemma. This and `function` are None
            without their options.

    >>> from derpp import Grammar, Parser
    >>> parser = Parser(Grammar.from_string("S -> NP 'fly'\\nNP -> 'some' 'birds'"))
    >>> parser.parse("some  birds fly").phrases("NP")[0][:7]
    ('NP', 0, 2, 0, 11, 'some  birds', 'birds')
    """

    label: str
    start: int
    end: int
    char_start: int | None
    char_end: int | None
    text: str
    head: str
    p: float | None
    function: str | None = None
    lemma: str | None = None


@dataclass(frozen=True)
class Phrasing:
    """What a result needs of its model to list phrases. Pickling leaves the model's functions behind.

    Attributes:
        treebank: Whether the model gives a treebank's trees, in which tags and ROOT are no phrases.
        labels: Gives the labels that phrases can have, if they are known.
        confidences: Gives `Result.confidences` for a sentence's tree, if the model has any.
        heads: The table of head rules of the model's language.
        functions: Whether the labels in its trees have function tags.
        is_projected: Whether its trees come from its arcs, which then give the heads of phrases.
    """

    treebank: bool = False
    labels: Callable[[], Collection[str]] | None = None
    confidences: Callable[[Sentence, LinearisedTree], tuple[float, ...]] | None = None
    heads: str = ""
    functions: bool = False
    is_projected: bool = False

    def __reduce__(self) -> tuple[Any, ...]:
        return Phrasing, (self.treebank, None, None, self.heads, self.functions, self.is_projected)


def check_labels(labels: Sequence[str], known: Collection[str] | None) -> None:
    """Warn of the labels that no phrase can have, if that is known, and list those that one can."""
    if known is not None and (unknown := [label for label in labels if label not in known]):
        warn(
            f"no phrase can have the label {listing(map(quoted, unknown))}; "
            f"the model's labels are {listing(sorted(known), _LISTED)}"
        )
