"""The words of a multiword token: those that a treebank gives it, or a token with the same ending."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

from derpp.text.memo import Memo
from derpp.text.spelling import plain, shared_start
from derpp.text.unicode import key

_REST = "*"  # stands for the part of a token that a rule keeps
_SHORTEST_HOST = 3  # letters of a word whose clitics show how to cut others
_CONTEXT = 2  # the most letters by which a rule reaches into that part


def rules_of(tokens: Iterable[tuple[str, Sequence[str]]]) -> tuple[str, ...]:
    r"""The rules of a `Segmentation`, from each occurrence of a multiword token with its words.

    >>> rules_of([("verla", ["ver", "la"])])[:2]
    ('*erla\t*er\tla', '*la\t*\tla')
    """
    counts = Counter[tuple[str, ...]]()
    for token, given in tokens:
        form, words = key(token), [*map(key, given)]
        counts[form, *words] += 1
        stem, tail = shared_start(form, words[0]), shared_start(form[::-1], words[-1][::-1])
        for kept in range(max(stem - _CONTEXT, 1), min(stem, len(form) - 1) + 1):
            if len(words[0]) >= max(len(words[-1]), _SHORTEST_HOST):
                counts[_REST + form[kept:], _REST + words[0][kept:], *words[1:]] += 1
        if len(form) > tail >= _SHORTEST_HOST and len(words[-1]) > len(words[0]):
            counts[form[:-tail] + _REST, *words[:-1], words[-1][:-tail] + _REST] += 1
    commonest = {rule[0]: rule for rule, _ in reversed(counts.most_common())}
    return tuple(sorted("\t".join(rule) for rule in commonest.values()))


class Expansions(Memo[str, tuple[str, ...]]):
    r"""By a token that holds several words, those words in its case; just itself if no rule fits.

    >>> words = Expansions(["zum\tzu\tdem", "*arlo\t*ar\tlo"])
    >>> words["Zum"], words["Amarlo"], words["Zug"]
    (('Zu', 'dem'), ('Amar', 'lo'), ('Zug',))
    """

    def __init__(self, rules: Iterable[str]) -> None:
        super().__init__(self._cased)
        self._rules = {form: words for form, *words in (rule.split("\t") for rule in rules)}
        self._longest = max(map(len, self._rules), default=0)

    def _cased(self, token: str) -> tuple[str, ...]:
        words = self._words(form := key(plain(token)))
        if len(words) == 1:
            return (token,)
        if "".join(words) == form and len(form) == len(token):
            return tuple(token[a:b] for a, b in pairwise(accumulate(map(len, words), initial=0)))
        if token.isupper() and len(token) > 1:
            return tuple(map(str.upper, words))
        return (words[0].capitalize() if token[0].isupper() else words[0], *words[1:])

    def _words(self, form: str) -> Sequence[str]:
        if _REST not in form and (words := self._rules.get(form)):
            return words
        for length in range(min(len(form) - 1, self._longest), 0, -1):
            if words := self._rules.get(_REST + form[-length:]):
                return form[:-length] + words[0][1:], *words[1:]
            if words := self._rules.get(form[:length] + _REST):
                return *words[:-1], words[-1][:-1] + form[length:]
        return (form,)
