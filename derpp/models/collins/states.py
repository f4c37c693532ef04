"""The information on finished and unfinished symbols (Yehle 2016, table 5.1), and how it changes.

A head child takes its left modifiers, from the inside out, and then its right ones; so a tree has
one derivation. Training, the fold and the compiled engine all go by these functions.
"""

from typing import NamedTuple

from derpp.jit.arrays import Ints
from derpp.jit.kernels import portable

FINISHED, LEFT, RIGHT, TOP = range(4)  # the stages; the root is a modifier of TOP
PUNCTUATION, CONJUNCTION, BASE_NP, VERB = 1, 2, 4, 8  # the bits of a label's traits
SEPARATOR = PUNCTUATION | CONJUNCTION
LONG = 16
ROOT = 0
NOTHING = 0  # no modifier or neighbour; the root is neither, so its number is free


class Info(NamedTuple):
    """What a finished or unfinished symbol carries: all that later probabilities depend on."""

    stage: int
    label: int
    tag: int
    word: int
    has_verb: int
    parent: int  # the label that it will be a child of; a tag can be any label's
    length: int  # in words, up to LONG
    # The rest is for unfinished symbols: what their next modifier depends on.
    child: int  # the head child's label
    anchor_tag: int  # the head's; but in a base noun phrase, that of the last modifier
    anchor_word: int
    previous: int  # the label of the last modifier on this side
    earlier: int  # if that is punctuation or a conjunction, the label of the last that is not
    over_verb: int  # whether the modifiers on this side have a verb in them
    seen: int  # the SEPARATOR bits of all its modifiers


class Context(NamedTuple):
    """All that a probability may be conditioned on."""

    stage: int
    label: int
    child: int
    tag: int
    word: int
    previous: int
    earlier: int
    over_verb: int
    parent: int
    length: int
    seen: int
    modifier: int
    modifier_tag: int


@portable
def finished(label: int, tag: int, word: int, has_verb: int, parent: int, length: int) -> Info:
    """The information of a finished symbol, which has no need of the fields about modifiers."""
    return Info(FINISHED, label, tag, word, has_verb, parent, length, 0, 0, 0, 0, 0, 0, 0)


@portable
def leaf(traits: Ints, tag: int, word: int) -> Info:
    """The information of a tag over one word, where `word` is the word's stand-in."""
    return finished(tag, tag, word, 1 if traits[tag] & VERB else 0, NOTHING, 1)


@portable
def top() -> Info:
    """The information of the phrase above the root, whose one modifier is the root."""
    return Info(TOP, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)


@portable
def fits(child: Info, label: int) -> bool:
    """Whether a finished symbol may be a child of `label`: a tag always, a phrase if that is its
    parent.
    """
    return (child.label == child.tag) | (child.parent == label)


@portable
def projected(head: Info, label: int, parent: int) -> Info:
    """U -> F: a finished symbol becomes the head child of a new phrase."""
    tag, word = head.tag, head.word
    return Info(
        LEFT,
        label,
        tag,
        word,
        head.has_verb,
        parent,
        head.length,
        head.label,
        tag,
        word,
        0,
        0,
        0,
        0,
    )


@portable
def joined(traits: Ints, phrase: Info, modifier: Info) -> Info:
    """U -> F U, and U -> U F: an unfinished phrase takes one more modifier on its present side."""
    base, separator = traits[phrase.label] & BASE_NP, traits[modifier.label] & SEPARATOR
    verb, moves = 0 if base else modifier.has_verb, base and not separator
    earlier = phrase.earlier if traits[phrase.previous] & SEPARATOR else phrase.previous
    return Info(
        phrase.stage,
        phrase.label,
        phrase.tag,
        phrase.word,
        phrase.has_verb | verb,
        phrase.parent,
        min(phrase.length + modifier.length, LONG),
        phrase.child,
        modifier.tag if moves else phrase.anchor_tag,
        modifier.word if moves else phrase.anchor_word,
        modifier.label,
        earlier if separator else NOTHING,
        phrase.over_verb | verb,
        phrase.seen | separator,
    )


@portable
def stopped(traits: Ints, phrase: Info) -> Info:
    """A phrase takes no more modifiers on its present side: U -> U on the left, F -> U on the right."""
    label, tag, word = phrase.label, phrase.tag, phrase.word
    if phrase.stage == RIGHT:
        return finished(
            label,
            tag,
            word,
            0 if traits[label] & BASE_NP else phrase.has_verb,
            phrase.parent,
            phrase.length,
        )
    return Info(
        RIGHT,
        label,
        tag,
        word,
        phrase.has_verb,
        phrase.parent,
        phrase.length,
        phrase.child,
        tag,
        word,
        0,
        0,
        0,
        phrase.seen,
    )


@portable
def head_context(head: Info, label: int, parent: int) -> Context:
    """The context in which a phrase of `label`, under `parent`, chooses its head child."""
    return Context(0, label, 0, head.tag, head.word, 0, 0, 0, parent, 0, 0, 0, 0)


@portable
def modifier_context(phrase: Info, label: int, tag: int) -> Context:
    """The context of a phrase's next modifier. Only the modifier's word depends on `label` and `tag`."""
    return Context(
        phrase.stage,
        phrase.label,
        phrase.child,
        phrase.anchor_tag,
        phrase.anchor_word,
        phrase.previous,
        phrase.earlier,
        phrase.over_verb,
        phrase.parent,
        (phrase.length > 1) + (phrase.length > 3) + (phrase.length > 7) + (phrase.length >= LONG),
        phrase.seen,
        label,
        tag,
    )
