"""A token as three 32-bit numbers, which hold all that a neural model's results depend on.

The first is what the network reads; the second, the word in the model's PCFG and any given tag;
the third, the flags of closed cells, as under every model. Cache keys are made of these numbers.
"""

from derpp.jit.kernels import portable
from derpp.models.neural.vocabulary import END_ROW, NO_ROW, Rows

SPELLING, LEXICAL, CLOSED = range(3)

_SHAPE_BITS, _AFFIX_BITS, _TAG_BITS = 5, 13, 10
ANY_TAG, UNKNOWN_TAG, FIRST_TAG = range(3)
MOST_TAGS = (1 << _TAG_BITS) - FIRST_TAG
MOST_LEXICON = 1 << (31 - _TAG_BITS)

END_MARK = END_ROW  # the spelling of what the network reads after the last word
CUT_MARK = NO_ROW  # and after the last word of an unfinished sentence: an embedding of zeros


def spelling_code(rows: Rows) -> int:
    """A token's rows in one number: a known word by its own row, any other by its affixes'."""
    if rows.word != NO_ROW:
        return ~(rows.word << _SHAPE_BITS | rows.shape)
    return (rows.prefix << _AFFIX_BITS | rows.suffix) << _SHAPE_BITS | rows.shape


@portable
def embedding_rows(code: int) -> tuple[int, int, int]:
    """The three rows whose sum is the embedding of a `spelling_code`."""
    shapes, affixes = (1 << _SHAPE_BITS) - 1, (1 << _AFFIX_BITS) - 1
    if code < 0:
        return ~code & shapes, ~code >> _SHAPE_BITS, NO_ROW
    return code & shapes, code >> _SHAPE_BITS & affixes, code >> _SHAPE_BITS + _AFFIX_BITS


def lexical_code(word: int, tag: int = ANY_TAG) -> int:
    """A word's number in the PCFG's lexicon and its given tag, in one number."""
    return word << _TAG_BITS | tag


@portable
def word_and_tag(code: int) -> tuple[int, int]:
    """The two parts of a `lexical_code`. Tag `t` of the model is given as FIRST_TAG + t."""
    return code >> _TAG_BITS, code & (1 << _TAG_BITS) - 1
