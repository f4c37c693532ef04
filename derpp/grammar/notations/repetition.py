"""Groups and repetition as ordinary rules, of helper symbols that trees do not show.

A group is a helper with a rule for each alternative. `X?` is `H -> X | ε` and `X*` is `H -> H X | ε`,
each with even odds, and `X+` is `X X*`.
"""

from collections import Counter
from collections.abc import Collection, Iterable

from derpp.grammar.notations.draft import DraftRule
from derpp.grammar.rules import Regex, Word

Item = str | Word
Alternative = tuple[tuple[Item, ...], float | None]  # its items, and the log of any weight


class Helpers:
    """Makes the helper symbols of one grammar. Those in the rules of `S` are `S<1>`, `S<2>` and so on.

    Args:
        taken: The names of the grammar's own symbols.

    Attributes:
        rules: The rules of all helpers so far.
    """

    def __init__(self, taken: Collection[str]) -> None:
        self.rules: list[DraftRule] = []
        self._taken, self._counts = taken, Counter[str]()
        self._first_owners: dict[Regex, str] = {}

    def group(self, owner: str, alternatives: Iterable[Alternative], line: int) -> str:
        """A new symbol that rewrites to any of some alternatives, for a rule of `owner`."""
        return self._defined(self._name(owner), alternatives, line)

    def repeated(self, owner: str, item: Item, operator: str, line: int) -> list[Item]:
        """The items that stand for one item followed by `?`, `*` or `+`, in a rule of `owner`."""
        name = self._name(owner)
        once = (item,) if operator == "?" else self.apart(owner, [name, item], line)
        self._defined(name, [(once, None), ((), None)], line)
        return [item, name] if operator == "+" else [name]

    def apart(self, owner: str, items: list[Item], line: int) -> tuple[Item, ...]:
        """A right-hand side in which no pattern is shared with a longer rule of another owner.

        Engines give a terminal that stands beside other items one symbol for the whole grammar. A
        completion could then not tell whose pattern it expects.
        """

        def own(item: Item) -> Item:
            if not isinstance(item, Regex) or self._first_owners.setdefault(item, owner) == owner:
                return item
            return self.group(owner, [((item,), None)], line)

        return tuple(items if len(items) < 2 else map(own, items))

    def _name(self, owner: str) -> str:
        while True:
            self._counts[owner] += 1
            if (name := f"{owner}<{self._counts[owner]}>") not in self._taken:
                return name

    def _defined(self, name: str, alternatives: Iterable[Alternative], line: int) -> str:
        self.rules += [DraftRule(name, rhs, logweight, line) for rhs, logweight in alternatives]
        return name
