"""Tregex's and Semgrex's relations, each spelled out in a few kinds of step from one node to another."""

from typing import NamedTuple, TypeAlias

# A step leads from a node to at most one other. `walking.step` takes them.
STOP = 0
SELF, IF_LEAF, IF_ROOT = 1, 2, 3
PARENT = 4
CHILD, FROM_CHILD = 5, 6  # down to the child with a given index, and up from it
ONLY_CHILD, FROM_ONLY_CHILD = 7, 8
HEAD, FROM_HEAD = 9, 10
NEXT_SISTER, PREVIOUS_SISTER = 11, 12
FOLLOWING, PRECEDING = 13, 14  # to the highest node that adjoins on the right, or on the left
NEXT_BELOW = 15  # to the next node in preorder that is below the walk's origin
LEAF = 16  # to the leaf with a given index
NEXT_WORD, PREVIOUS_WORD = 17, 18  # in a tree of words
NEXT_IF_SISTER, PREVIOUS_IF_SISTER = 19, 20  # likewise, if that word has the same head


class Walk(NamedTuple):
    """The nodes that one step reaches, and then a second step for as long as it can be repeated."""

    first: int
    then: int = STOP
    place: int = 1  # the index of a child or leaf: from 1 on the left, or from -1 on the right
    chained: bool = False  # the walk also starts again from each node that fits a description
    backwards: bool = False  # the last node that is reached is the first to be tried


# Each stage goes on from the nodes that the stage before it reached, by any of its walks. The order
# of the walks is Tregex's, and decides which node a name gets if several would do.
Relation: TypeAlias = tuple[tuple[Walk, ...], ...]


def _by(*walks: Walk) -> Relation:
    return (walks,)


def _repeated(step: int, place: int = 1) -> Walk:
    return Walk(step, step, place)


def _reversed(walk: Walk) -> Walk:
    return walk._replace(backwards=True)


_SELF, _PARENT, _CHILDREN = Walk(SELF), Walk(PARENT), Walk(CHILD, NEXT_SISTER)
_ANCESTORS, _DESCENDANTS = _repeated(PARENT), Walk(CHILD, NEXT_BELOW)
_TO_RIGHT, _TO_LEFT = _repeated(NEXT_SISTER), _repeated(PREVIOUS_SISTER)
_JUST_AFTER, _JUST_BEFORE = Walk(FOLLOWING, CHILD), Walk(PRECEDING, CHILD, -1)
_AND_ABOVE, _AND_BELOW = _by(_reversed(_ANCESTORS), _SELF), _by(_SELF, _DESCENDANTS)

SAME = _by(_SELF)
RELATIONS: dict[str, Relation] = {
    "==": SAME,
    "<": _by(_CHILDREN),
    ">": _by(_PARENT),
    "<=": _by(_SELF, _CHILDREN),
    "<<": _by(_DESCENDANTS),
    ">>": _by(_ANCESTORS),
    "<<<": _by(_DESCENDANTS) + _by(Walk(IF_LEAF)),
    "<,": _by(Walk(CHILD)),
    ">,": _by(Walk(FROM_CHILD)),
    "<-": _by(Walk(CHILD, place=-1)),
    ">-": _by(Walk(FROM_CHILD, place=-1)),
    "<<,": _by(_repeated(CHILD)),
    ">>,": _by(_repeated(FROM_CHILD)),
    "<<-": _by(_repeated(CHILD, -1)),
    ">>-": _by(_repeated(FROM_CHILD, -1)),
    "<:": _by(Walk(ONLY_CHILD)),
    ">:": _by(Walk(FROM_ONLY_CHILD)),
    "<<:": _by(_repeated(ONLY_CHILD)),
    ">>:": _by(_repeated(FROM_ONLY_CHILD)),
    "<#": _by(Walk(HEAD)),
    ">#": _by(Walk(FROM_HEAD)),
    "<<#": _by(_repeated(HEAD)),
    ">>#": _by(_repeated(FROM_HEAD)),
    "$": _by(_reversed(_TO_LEFT), _TO_RIGHT),
    "$+": _by(Walk(NEXT_SISTER)),
    "$-": _by(Walk(PREVIOUS_SISTER)),
    "$++": _by(_reversed(_TO_RIGHT)),
    "$--": _by(_reversed(_TO_LEFT)),
    ".": _by(_JUST_AFTER),
    ",": _by(_JUST_BEFORE),
    "..": _AND_ABOVE + _by(_TO_RIGHT) + _AND_BELOW,
    ",,": _AND_ABOVE + _by(_TO_LEFT) + _AND_BELOW,
    ":": _AND_ABOVE + _by(Walk(IF_ROOT)) + _AND_BELOW,
}
_SYNONYMS = {"<`": "<-", ">`": ">-", "<<`": "<<-", ">>`": ">>-"}
_SYNONYMS |= {"$.": "$+", "$,": "$-", "$..": "$++", "$,,": "$--"}
RELATIONS |= {synonym: RELATIONS[symbol] for synonym, symbol in _SYNONYMS.items()}

# Semgrex's relations that follow no arc.
BETWEEN_WORDS: dict[str, Relation] = {
    "==": SAME,
    ".": _by(Walk(NEXT_WORD)),
    "-": _by(Walk(PREVIOUS_WORD)),
    "..": _by(_repeated(NEXT_WORD)),
    "--": _by(_repeated(PREVIOUS_WORD)),
    "$+": _by(Walk(NEXT_IF_SISTER)),
    "$-": _by(Walk(PREVIOUS_IF_SISTER)),
    "$++": _by(_TO_RIGHT),
    "$--": _by(_TO_LEFT),
}

# The relations that depend only on where in its tree the other node is.
LEFT, ANYWHERE, RIGHT = -1, 0, 1
SIDES = {RELATIONS[",,"]: LEFT, RELATIONS[":"]: ANYWHERE, RELATIONS[".."]: RIGHT}

# The relations that a description follows, as in `<+(VP)`.
CHAINS: dict[str, Relation] = {
    "<+": _by(_CHILDREN._replace(chained=True)),
    ">+": _by(_PARENT._replace(chained=True)),
    ".+": _by(_reversed(_JUST_AFTER._replace(chained=True))),
    # Tregex goes down the left edge of the phrase before, where `,` goes down its right edge.
    ",+": _by(Walk(PRECEDING, CHILD, chained=True, backwards=True)),
}
# The steps of the relations that a number follows, as in `<2`.
NUMBERED = {"<": CHILD, ">": FROM_CHILD, "<<<": LEAF}

_OPPOSITE_WALKS = {_CHILDREN: _PARENT, _DESCENDANTS: _ANCESTORS, _JUST_AFTER: _JUST_BEFORE}
_OPPOSITE_WALKS |= {one: other for other, one in _OPPOSITE_WALKS.items()}
_OPPOSITE_STEPS = {
    CHILD: FROM_CHILD,
    ONLY_CHILD: FROM_ONLY_CHILD,
    HEAD: FROM_HEAD,
    NEXT_SISTER: PREVIOUS_SISTER,
    NEXT_WORD: PREVIOUS_WORD,
    NEXT_IF_SISTER: PREVIOUS_IF_SISTER,
    **{step: step for step in (STOP, SELF, IF_LEAF)},
}
_OPPOSITE_STEPS |= {one: other for other, one in _OPPOSITE_STEPS.items()}


def numbered(step: int, place: int) -> Relation:
    """The relation of one step that counts children or leaves."""
    return _by(Walk(step, place=place))


def within(relation: Relation, least: int, most: int) -> Relation:
    """A relation of one walk, repeated from `least` to `most` times."""
    return relation * least + _by(_SELF, *relation[0]) * (most - least) or SAME


def converse(relation: Relation) -> Relation | None:
    """The relation that holds from B to A wherever one holds from A to B.

    It is None for `<<<i`, `,+` and the relations in SIDES.

    >>> converse(RELATIONS["<<#"]) == RELATIONS[">>#"]
    True
    """
    if relation[0][0].first == LEAF or relation == CHAINS[",+"] or relation in SIDES:
        return None
    return tuple(tuple(map(_opposite, stage)) for stage in reversed(relation))


def _opposite(walk: Walk) -> Walk:
    if whole := _OPPOSITE_WALKS.get(Walk(walk.first, walk.then, walk.place)):
        return whole._replace(chained=walk.chained)
    return Walk(_OPPOSITE_STEPS[walk.first], _OPPOSITE_STEPS[walk.then], walk.place)
