"""Putting together again the words of a grammar that the English tokeniser has cut."""

from collections.abc import Iterable


class OwnWords:
    """The words of a user's grammar, which raw text keeps whole.

    >>> OwnWords(["C++"]).rejoined("C++.", [(0, 1), (1, 2), (2, 3), (3, 4)])
    [(0, 3), (3, 4)]
    """

    def __init__(self, words: Iterable[str]) -> None:
        self._words = frozenset(word for word in words if len(word) > 1)
        self._longest = max(map(len, self._words), default=0)

    def rejoined(self, text: str, spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """The spans of a text's tokens, with touching ones joined, from the left, into longest words."""
        if not self._words:
            return spans
        joined, first = [], 0
        while first < len(spans):
            last, start = first, spans[first][0]
            for at in range(first + 1, len(spans)):
                if spans[at][0] != spans[at - 1][1] or spans[at][1] - start > self._longest:
                    break
                if text[start : spans[at][1]] in self._words:
                    last = at
            joined.append((start, spans[last][1]))
            first = last + 1
        return joined
