"""The derivatives of the last few texts, to which a backspace or an edit goes back."""

import math
from typing import NamedTuple

from derpp.backends.sums import Summed, Sums
from derpp.derive.dense.engine import DenseEngine
from derpp.jit.arrays import Floats, Indices
from derpp.reuse.layers import Lifetime
from derpp.reuse.tiers import EncodedToken

Words = tuple[EncodedToken, ...]

_KEPT = 4  # texts, so that a few people or fields can take turns


class _Path(NamedTuple):
    """Some words with their derivative, whose first layers are the derivatives of their prefixes."""

    words: Words
    summed: Summed
    endings: dict[int, Indices]  # under the dense engine, the `ending` after each number of words


class RecentPrefixes:
    """Answers questions about encoded prefixes. It derives only the words that it has not kept.

    Threads may share it.
    """

    def __init__(self, sums: Sums) -> None:
        self._sums = sums
        self._paths: tuple[_Path, ...] = ()

    def viable(self, words: Words) -> int:
        """How many of some words can begin a sentence."""
        return min(self._path(words).summed.prefix.derivative.viable, len(words))

    def logprobs(self, words: Words) -> Floats:
        """The log probability of each of some words, given those before it."""
        return self._sums.word_logprobs(self._path(words).summed.first(len(words)))[1:-1]

    def next_symbols(self, words: Words) -> Floats:
        """After some viable words, the forward probability of each symbol."""
        engine, derivative = self._sums.engine_of(self._path(words).summed)
        return engine.next_symbols(derivative.first(len(words)))

    def is_sentence(self, words: Words) -> bool:
        """Whether some words are a whole sentence. The last is not kept, as it may be half typed."""
        sums, count = self._sums, len(words) - 1
        if not words:
            return sums.grammar.log_empty > -math.inf
        path = self._path(words[:-1])
        engine, derivative = sums.engine_of(path.summed)
        if derivative.viable < count:
            return False
        if not isinstance(engine, DenseEngine):
            summed = path.summed.first(len(words))
            if path.words[count : count + 1] != words[count:]:
                summed = sums.derive(path.summed.first(count), words[count:], Lifetime.BORROWED)
            return bool(sums.logprobs(summed)[-1] > -math.inf)
        for at in range(len(path.endings), count + 1):
            earlier = [path.endings[before] for before in range(at)]
            path.endings.setdefault(at, engine.ending(derivative.first(at), earlier))
        return engine.can_end(path.endings[count], sums.grammar.tags_of(*words[-1][:2])[0])

    def _path(self, words: Words) -> _Path:
        """A path that begins with some words, which is kept as the latest."""
        paths, count, path = self._paths, 0, _Path((), self._sums.start, {})
        for other in paths:
            if (shared := _shared(other, words)) > count:
                count, path = shared, other
        if count < len(words):
            # Logs would take minutes, only to save analyses that are 270 digits less likely than the best.
            before, proven = path.summed.first(count), not self._sums.lexicon.grammar.trained
            summed = self._sums.derive(before, words[count:], Lifetime.OWNED, proven=proven)
            kept = count + 1 if summed.logarithmic == path.summed.logarithmic else 0
            endings = {at: path.endings[at] for at in range(min(kept, len(path.endings)))}
            path = _Path(words, summed, endings)
        if words and not (paths and paths[0] is path):
            others = (one for one in paths if one.words != path.words[: len(one.words)])
            self._paths = (path, *others)[:_KEPT]
        return path


def _shared(path: _Path, words: Words) -> int:
    """How many first words a path has in common with `words`. A path in logs must match whole."""
    most = min(len(words), len(path.words))
    if words[:most] == path.words[:most]:
        return most
    if path.summed.logarithmic:
        return 0
    return next(at for at in range(most) if words[at] != path.words[at])
