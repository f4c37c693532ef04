"""The tokens of a grammar with regular expressions, by the terminals that they fit.

Engines read one number for a token. A token that fits a single terminal has that terminal's number.
Each set of terminals that one token can fit is a *token class*, and has a number after the terminals'.
"""

from collections.abc import Sequence

from derpp.grammar.overlaps import overlaps
from derpp.text.terminals import Matcher


class TokenClasses:
    """The token classes of a grammar's `words`, of which `patterns` are regular expressions.

    Attributes:
        members: The numbers of the terminals in each class.

    Raises:
        DerppError: An expression is faulty, or the expressions overlap in too many ways.

    >>> classes = TokenClasses(["to", "/[a-z]+/"], ["/[a-z]+/"])
    >>> classes.number("tea"), classes.number("to"), classes.members
    (1, 2, [(0, 1)])
    """

    def __init__(self, words: Sequence[str], patterns: Sequence[str]) -> None:
        self._literals = {word: number for number, word in enumerate(words)}
        numbers = [self._literals.pop(name) for name in patterns]
        expressions = tuple(name[1:-1] for name in patterns)
        self._patterns = [*zip(numbers, map(Matcher, expressions), strict=True)]
        self.members = [tuple(numbers[at] for at in one) for one in overlaps(expressions)]
        self.members += [one for one in map(self._fitted, self._literals) if len(one) > 1]
        self._terminals = [*((number,) for number in range(len(words))), *self.members]
        self._numbers = {one: number for number, one in enumerate(self._terminals)}

    def number(self, token: str) -> int | None:
        """The number of a token's terminal or class; None if it fits no terminal."""
        return self._numbers[fitted] if (fitted := self._fitted(token)) else None

    def terminals(self, number: int) -> tuple[int, ...]:
        """The terminals that a token of some `number` fits."""
        return self._terminals[number]

    def _fitted(self, token: str) -> tuple[int, ...]:
        literal = [self._literals[token]] if token in self._literals else []
        return (*literal, *(number for number, one in self._patterns if one.fits(token)))
