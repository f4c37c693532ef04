"""The features of a gap between two units, and of a token. Model files depend on every one of them.

A gap lies before the unit `at`, which is no space, and after the unit before that or its space.
A feature is the hash of a template's number and of the values that fill the template.
"""

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import Indices, int64, uint32, uint64
from derpp.jit.kernels import inlined, subroutine
from derpp.text.learnt.units import (
    CLOSING,
    DIGIT,
    EDGE,
    HAN,
    KIND,
    LETTER_SHIFT,
    LOWER,
    OPENING,
    SCRIPT,
    SPACE,
    STOP,
)

MOST_FEATURES = 72
# An entry of the lexicon: the top of a word's hash, its flags, how common it is, and its part of speech.
ENTRY_BITS, CLASS_BITS, COUNT_BITS, PROBES = 12, 5, 2, 4
ABBREVIATED, CONTINUED, UNCAPITALISED, AFTER_NUMBER = (1 << 7 + bit for bit in range(4))

_CLASS, _COUNTED = (1 << CLASS_BITS) - 1, (1 << CLASS_BITS + COUNT_BITS) - 1
_LONGEST_RUN, _LONGEST_WORD, _LOOK_BACK = 24, 8, 120  # units
_TOKEN, _SENTENCE, _MULTIWORD = 1 << 8, 2 << 8, 3 << 8  # the first template of each classifier

Lexicon = NDArray[np.uint32]


@inlined
def mixed(seed: int, value: int) -> int:
    """A hash of 32 bits, extended by a number."""
    product = (uint64(seed) * uint64(0x10001) + uint64(value) + uint64(1)) * uint64(
        0x9E3779B97F4A7C15
    )
    return int64(uint32(product >> uint64(32)))


@inlined
def kind(units: Indices, at: int) -> int:
    """The kind of a unit, or EDGE if there is none."""
    return int64(units[at] & KIND) if 0 <= at < len(units) else EDGE


@inlined
def gap_kind(units: Indices, at: int) -> int:
    """The kind of the gap before a unit, as an index below GAP_KINDS."""
    is_spaced = int64(kind(units, at - 1) == SPACE)
    return (kind(units, at - 1 - is_spaced) << 5 | kind(units, at)) << 1 | is_spaced


@subroutine
def spelling(units: Indices, start: int, end: int) -> int:
    """The hash of some units' letters."""
    found = 0
    for at in range(start, end):
        found = mixed(found, units[at] >> LETTER_SHIFT if 0 <= at < len(units) else 0)
    return found


@subroutine
def _kinds(units: Indices, start: int, end: int) -> int:
    found = 0
    for at in range(start, end):
        found = found << 5 | kind(units, at)
    return found


@subroutine
def _entry(lexicon: Lexicon, word: int) -> int:
    """What the lexicon has on the word with a hash, or 0."""
    for probe in range(PROBES):
        entry = int64(lexicon[word + probe & len(lexicon) - 1])
        if entry >> ENTRY_BITS == word >> ENTRY_BITS:
            return entry & (1 << ENTRY_BITS) - 1
    return 0


@subroutine
def _run(units: Indices, at: int, step: int, least: int, most: int) -> int:
    """How many units from `at` on, going by `step`, have kinds from `least` to `most`."""
    count = 0
    while count < _LONGEST_RUN and least <= kind(units, at + step * count) <= most:
        count += 1
    return count


@subroutine
def _word(units: Indices, at: int, step: int) -> int:
    """The length of the word from `at` on. Of a script without spaces, two units stand for one."""
    if HAN <= kind(units, at) <= SCRIPT:
        return min(_run(units, at, step, HAN, SCRIPT), 2)
    return _run(units, at, step, LOWER, DIGIT)


@subroutine
def _put(out: Indices, count: int, family: int, first: int, second: int) -> int:
    """Write the feature of the template that is next in a family, and return how many there are."""
    out[count] = mixed(mixed(family + count, first), second)
    return count + 1


@subroutine
def _window(units: Indices, at: int, family: int, out: Indices) -> int:
    """The letters and the kinds of each run of up to three units within three of `at`."""
    count = _put(out, 0, family, 0, 0)
    for start in range(at - 3, at + 3):
        for end in range(start + 1, min(start + 3, at + 3) + 1):
            count = _put(out, count, family, spelling(units, start, end), 0)
            count = _put(out, count, family, _kinds(units, start, end), 0)
    return count


@subroutine
def token_features(units: Indices, lexicon: Lexicon, at: int, out: Indices) -> int:
    """Write the features by which a token may end at a gap, and count them."""
    end = at - (kind(units, at - 1) == SPACE)
    n = _window(units, end, _TOKEN, out)
    n = _put(out, n, _TOKEN, spelling(units, end - 2, at + 2), 0)
    n = _put(out, n, _TOKEN, _kinds(units, end - 2, at + 4), 0)
    if HAN <= kind(units, end - 1) <= SCRIPT or HAN <= kind(units, at) <= SCRIPT:
        return _listed_words(units, lexicon, at, out, n)

    signs, after = _run(units, end - 1, -1, STOP, KIND), _run(units, at, 1, STOP, KIND)
    first = end - signs - _word(units, end - signs - 1, -1)
    last = at + after + _word(units, at + after, 1)
    left, right = spelling(units, first, end), spelling(units, at, last)
    before = _entry(lexicon, spelling(units, first, end - signs))
    ahead = _entry(lexicon, spelling(units, at + after, last))
    between, is_last = spelling(units, end - signs, at + after), int64(last == len(units))
    next_word = spelling(units, last + 1, last + 1 + _word(units, last + 1, 1))
    for value in left, right, mixed(left, right), mixed(left, between), mixed(right, is_last):
        n = _put(out, n, _TOKEN, value, signs > 0)
    for value in (
        before >> 7,
        before & _COUNTED,
        ahead & _COUNTED,
        mixed(before & _CLASS, ahead & _CLASS),
        _entry(lexicon, spelling(units, first, last)) & _COUNTED,
        mixed(min(end - first, 5), kind(units, first)),
        _kinds(units, last, last + 2),
        mixed(_entry(lexicon, next_word) >> 7, kind(units, last + 1)),
    ):
        n = _put(out, n, _TOKEN, value, mixed(between, 2 * is_last + (signs > 0)))
    for value in (
        before & _CLASS,
        spelling(units, end - 1, end),
        spelling(units, end - 2, end),
        spelling(units, end - 3, end),
        _entry(lexicon, spelling(units, first, last)) & _CLASS,
    ):
        n = _put(out, n, _TOKEN, value, right)
    return n


@subroutine
def _listed_words(units: Indices, lexicon: Lexicon, at: int, out: Indices, n: int) -> int:
    """Features of the lexicon's words that end at a gap, that start there, and that span it."""
    family, ending, starting, spanning = _TOKEN + MOST_FEATURES, 0, 0, 0
    for length in range(1, _LONGEST_WORD + 1):
        left = _entry(lexicon, spelling(units, at - length, at))
        right, across = _entry(lexicon, spelling(units, at, at + length)), 0
        for start in range(at - length + 1, at):
            found = _entry(lexicon, spelling(units, start, start + length)) & _COUNTED
            across = max(across, found)
        ending = length << 7 | left & _COUNTED if left else ending
        starting = length << 7 | right & _COUNTED if right else starting
        spanning = length << 7 | across if across else spanning
        if length <= 4:
            for value in left & _COUNTED, right & _COUNTED, across:
                n = _put(out, n, family, value, 0)
    lengths = mixed(mixed(ending >> 5, starting >> 5), spanning >> 5)
    n = _put(out, n, family, lengths, 0)
    n = _put(out, n, family, mixed(ending >> 7, starting >> 7), spanning >> 7)
    n = _put(out, n, family, ending & ~(3 << 5), starting & ~(3 << 5))
    n = _put(out, n, family, ending, spelling(units, at, at + 1))
    n = _put(out, n, family, starting, spelling(units, at - 1, at))
    for value in ending, starting, spanning:
        n = _put(out, n, family, value, _kinds(units, at - 1, at + 1))
    return n


@subroutine
def sentence_features(
    units: Indices, lexicon: Lexicon, at: int, caseless: int, out: Indices
) -> int:
    """Write the features by which a sentence may end at a gap, and count them.

    Args:
        caseless: 1 if the paragraph has no capital.
    """
    end = at - (kind(units, at - 1) == SPACE)
    family = _SENTENCE + (caseless * MOST_FEATURES if kind(units, at) == LOWER else 0)
    n = _window(units, end, family, out)
    stop = end - _run(units, end - 1, -1, STOP, KIND)
    start = at + _run(units, at, 1, STOP, KIND)
    signs, opening = spelling(units, stop, at), spelling(units, at, start)
    is_stopped = 0
    for place in range(stop, end):
        is_stopped |= kind(units, place) == STOP
    stop, start = stop - (kind(units, stop - 1) == SPACE), start + (kind(units, start) == SPACE)
    first, last = stop - _word(units, stop - 1, -1), start + _word(units, start, 1)
    left, right = spelling(units, first, stop), spelling(units, start, last)
    earlier = spelling(units, first - 1 - _word(units, first - 2, -1), first - 1)
    later = spelling(units, last + 1, last + 1 + _word(units, last + 1, 1))
    before, ahead, case = _entry(lexicon, left), _entry(lexicon, right), kind(units, start)
    shape = mixed(min(stop - first, 5), _kinds(units, first - 1, first + 1))
    for value in (
        mixed(opening, case),
        left,
        mixed(right, case),
        shape,
        mixed(shape, case),
        before >> 7,
        mixed(before >> 7, mixed(ahead >> 7, case)),
        mixed(kind(units, first), mixed(ahead >> 7, case)),
        mixed(ahead & _CLASS, case),
        before & _CLASS,
        _in_brackets(units, stop),
    ):
        n = _put(out, n, family, value, signs)
        n = _put(out, n, _SENTENCE, value, is_stopped)
    for value in (
        mixed(before & _CLASS, mixed(ahead & _CLASS, case)),
        mixed(earlier, kind(units, first)),
        mixed(_entry(lexicon, earlier) & _CLASS, before & _CLASS),
        mixed(_entry(lexicon, later) & _CLASS, mixed(ahead & _CLASS, case)),
        mixed(_kinds(units, last, last + 2), case),
        mixed(is_stopped, kind(units, at)),
    ):
        n = _put(out, n, family, value, is_stopped)
    return n


@inlined
def _in_brackets(units: Indices, at: int) -> int:
    for place in range(at - 1, max(at - _LOOK_BACK, -1), -1):
        if OPENING <= kind(units, place) <= CLOSING:
            return int64(units[place] >> LETTER_SHIFT) * (kind(units, place) == OPENING)
    return 0


@subroutine
def multiword_features(units: Indices, lexicon: Lexicon, start: int, end: int, out: Indices) -> int:
    """Write the features by which the token from `start` to `end` may hold several words."""
    own, n = spelling(units, start, end), _put(out, 0, _MULTIWORD, 0, 0)
    known = _entry(lexicon, own) & _COUNTED
    n = _put(out, n, _MULTIWORD, own, 0)
    n = _put(out, n, _MULTIWORD, own, _kinds(units, start - 1, start + 1))
    n = _put(out, n, _MULTIWORD, known, kind(units, start))
    for length in range(1, 7):
        cut = max(end - length, start)
        ending = spelling(units, cut, end)
        n = _put(out, n, _MULTIWORD, ending, known > 0)
        n = _put(out, n, _MULTIWORD, ending, _entry(lexicon, spelling(units, start, cut)) & _CLASS)
    for length in range(1, 4):
        cut = min(start + length, end)
        rest = _entry(lexicon, spelling(units, cut, end)) & _CLASS
        n = _put(out, n, _MULTIWORD, spelling(units, start, cut), rest)
    stop = start - (kind(units, start - 1) == SPACE)
    first, after = stop - max(_word(units, stop - 1, -1), 1), end + (kind(units, end) == SPACE)
    left = spelling(units, first, stop)
    right = spelling(units, after, after + max(_word(units, after, 1), 1))
    earlier = spelling(units, first - 1 - _word(units, first - 2, -1), first - 1)
    before, ahead = _entry(lexicon, left) & _CLASS, _entry(lexicon, right) & _CLASS
    for value in (
        left,
        right,
        before,
        ahead,
        mixed(before, ahead),
        mixed(before, _entry(lexicon, earlier) & _CLASS),
        earlier,
        spelling(units, stop - 2, stop),
        spelling(units, stop - 3, stop),
        kind(units, after),
    ):
        n = _put(out, n, _MULTIWORD, value, own)
    return n
