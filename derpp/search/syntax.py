"""Reading a pattern in Tregex's notation.

pattern    = node {"|" node}
node       = operand [any]
operand    = "(" node ")" | ["!"] ["@"] (description {"#" number "%" name} ["=" name]
                                         | "~" name ["=" name] | "=" name)
any        = all {"|" all}
all        = condition {["&"] condition}
condition  = "!" condition | ["?"] ("[" any "]" | "(" any ")" | relation operand
                                    | "<..." "{" [operand {";" operand}] "}")
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NoReturn

from derpp import limits
from derpp.errors import DerppError, quoted, warn
from derpp.errors.arguments import instance
from derpp.search.descriptions import Description, described
from derpp.search.patterns import AllOf, AnyOf, Condition, Maybe, Node, Not, Related
from derpp.search.relations import CHAINS, CHILD, NUMBERED, RELATIONS, SAME, numbered

MOST_CHARACTERS, MOST_NODES, MOST_LEVELS = 100_000, 500, 50  # the limits on a pattern

_ALL_CHILDREN = "<..."
_SYMBOLS = sorted([*RELATIONS, *CHAINS, _ALL_CHILDREN], key=len, reverse=True)
_RELATION = "|".join(map(re.escape, _SYMBOLS))
_SPACE = r" \t\r\n"
_RESERVED = rf"{_SPACE}()/@!#%&=?\[\]><~.,$:"
_NUMBER = rf"[0-9]+|-[0-9]+(?![^{_RESERVED}])"
_FIRST = rf"(?!{_NUMBER})[^{_RESERVED}|_{{}};]"
_IDENTIFIER, _IN_BRACES = rf"{_FIRST}[^{_RESERVED}]*", rf"{_FIRST}[^{_RESERVED};}}]*"
_EXPRESSION = r"/(?:[^/\r\n]|(?<=\\)/)*/"
_NAMING = "=(?!=)"
_CONDITION = rf"[{_SPACE}!(]*(?:[?[]|{_RELATION})"  # how a condition starts, and a node does not
_CLOSING = {"(": ")", "[": "]"}
_FARTHEST = 2**31 - 1  # no node has so many children or leaves


def parse_pattern(pattern: str) -> Condition:
    """The condition that a node must meet to match a pattern.

    Raises:
        DerppError: The pattern is faulty. The message gives the position and what was expected.

    >>> parse_pattern("NP < (PP")
    Traceback (most recent call last):
    derpp.errors.DerppError: at character 9 of the pattern: expected a relation or ')', not its end
    """
    instance(pattern, str, "the pattern")
    limits.check(len(pattern), MOST_CHARACTERS, "characters in a pattern")
    return _Parser(pattern).pattern()


def _joined(kind: type[AllOf | AnyOf], parts: list[Condition]) -> Condition:
    return parts[0] if len(parts) == 1 else kind(tuple(parts))


def _with_condition(node: Node, condition: Condition) -> Node:
    both = AllOf((node.condition, condition)) if node.condition else condition
    return replace(node, condition=both)


class _Parser:
    """Recursive descent, with a method for each rule of the grammar."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._start = self._at = 0  # of the latest token, and of the one after it
        self._names = set[str]()  # those that may have a node at this point
        self._identifier = _IDENTIFIER
        self._nodes = self._depth = self._negations = 0
        self._take("")

    def pattern(self) -> Condition:
        whole = self._alternatives(lambda: Related(SAME, self._node()), r"\|")
        if self._at < len(self._text):
            self._expected("a relation, such as < or $+")
        return whole

    def _peek(self, token: str) -> re.Match[str] | None:
        return re.compile(rf"({token})[{_SPACE}]*").match(self._text, self._at)

    def _take(self, token: str) -> str | None:
        """The next token, if it is of the given kind."""
        if not (found := self._peek(token)):
            return None
        self._start, self._at = found.span()
        return found[1]

    def _need(self, token: str, expected: str) -> str:
        return self._take(token) or self._expected(expected)

    def _expected(self, expected: str) -> NoReturn:
        rest = self._text[self._at :]
        self._refuse(
            f"expected {expected}, not {quoted(rest, 20) if rest else 'its end'}", self._at
        )

    def _refuse(self, cause: str, at: int | None = None) -> NoReturn:
        raise DerppError(self._located(cause, self._start if at is None else at))

    def _located(self, cause: str, at: int) -> str:
        return f"at character {at + 1} of the pattern: {cause}"

    @contextmanager
    def _nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > MOST_LEVELS:
            self._refuse(f"more than {MOST_LEVELS} levels of nesting, which is the limit")
        yield
        self._depth -= 1

    def _alternatives(self, part: Callable[[], Condition], bar: str) -> Condition:
        """Parts with bars between them. A part cannot see the names that another gives."""
        before, parts, given = self._names, list[Condition](), set[str]()
        while not parts or self._take(bar):
            self._names = before.copy()
            parts.append(part())
            given |= self._names
        self._names = given
        return _joined(AnyOf, parts)

    def _node(self) -> Node:
        node = self._operand()
        return _with_condition(node, self._any()) if self._peek(rf"[!?([]|{_RELATION}") else node

    def _any(self) -> Condition:
        return self._alternatives(self._all, rf"\|(?={_CONDITION})" if not self._depth else r"\|")

    def _all(self) -> Condition:
        parts = [self._condition()]
        while self._take("&") or self._peek(rf"[!?([]|{_RELATION}"):
            parts.append(self._condition())
        return _joined(AllOf, parts)

    def _condition(self) -> Condition:
        at, modifier = self._at, self._take("[!?]")
        if modifier:
            with self._nested():
                self._negations += modifier == "!"
                part = self._condition()
                self._negations -= modifier == "!"
            return self._modified(Not if modifier == "!" else Maybe, part, at)
        if opening := self._take(r"[([]"):
            with self._nested():
                inner = self._any()
            self._close(opening, "a relation or ")
            return inner
        return self._related(self._need(_RELATION, "a relation, such as < or $+"))

    def _modified(self, kind: type[Not | Maybe], part: Condition, at: int) -> Condition:
        if not isinstance(part, Not | Maybe):
            return kind(part)
        if not isinstance(part, kind):
            self._refuse("a relation cannot be both negated and optional", at)
        if kind is Not:
            warn(self._located("as in Tregex, two negations of one relation count as one", at))
        return part

    def _close(self, opening: str, otherwise: str = "") -> None:
        self._need(re.escape(_CLOSING[opening]), f"{otherwise}'{_CLOSING[opening]}'")

    def _related(self, symbol: str) -> Condition:
        if symbol == _ALL_CHILDREN:
            return self._children()
        if symbol in CHAINS:
            links = self._links()
            return Related(CHAINS[symbol], self._operand(), links)
        counts = symbol.removesuffix("-")
        if counts not in NUMBERED or not (number := self._take(_NUMBER)):
            return Related(RELATIONS[symbol], self._operand())
        if not (digits := number.lstrip("-0")):
            self._refuse("children and leaves are counted from 1, or from -1 on the right")
        place = min(int(digits[:11]), _FARTHEST) * (-1 if "-" in symbol + number else 1)
        return Related(numbered(NUMBERED[counts], place), self._operand())

    def _children(self) -> Condition:
        """`<... { A ; B }`, which is `<1 A <2 B !<3 __`."""
        self._need(r"\{", "'{'")
        outer, self._identifier, nodes = self._identifier, _IN_BRACES, list[Node]()
        while not self._take(r"\}"):
            if nodes:
                self._need(";", "';' or '}'")
            nodes.append(self._operand())
        self._identifier = outer
        parts = [Related(numbered(CHILD, place), node) for place, node in enumerate(nodes, 1)]
        return AllOf((*parts, Not(Related(numbered(CHILD, len(nodes) + 1), Node(Description())))))

    def _links(self) -> Description:
        """The description of a chain's links. Only an expression may do without brackets."""
        if not (opening := self._take(r"[([]")) and not self._peek(rf"(?:![{_SPACE}]*)?/"):
            self._expected("a description in brackets, as in <+(VP)")
        negated, basic = bool(self._take("!")), bool(self._take("@"))
        links = replace(self._description(in_chain=True), negated=negated, basic=basic)
        if opening:
            self._close(opening)
        return links

    def _operand(self) -> Node:
        if self._take(r"\("):
            outer, self._identifier = self._identifier, _IDENTIFIER
            with self._nested():
                node = self._node()
            self._close("(", "a relation or ")
            self._identifier = outer
            return node
        self._nodes += 1
        if self._nodes > MOST_NODES:
            self._refuse(f"more than {MOST_NODES} nodes, which is the limit", self._at)
        at, negated, basic = self._at, bool(self._take("!")), bool(self._take("@"))
        if reference := self._take(f"~|{_NAMING}"):
            if negated:
                cause = f"as in Tregex, a '!' before '{reference}' is ignored"
                warn(self._located(f"{cause}; write (__ !== {reference}name)", at))
            return self._reference(reference, Description(basic=basic))
        description = replace(self._description(), basic=basic)
        variables = self._variables(description)
        name = self._new_name()
        if name and self._negations:
            self._refuse("a node under a negation cannot be named")
        if negated and variables:  # it fits unless both the label and the variables do
            unless = Related(SAME, Node(description, variables=variables))
            return Node(Description(), name, condition=Not(unless))
        return Node(replace(description, negated=negated), name, variables=variables)

    def _description(self, *, in_chain: bool = False) -> Description:
        text = self._take(f"{_EXPRESSION}|{self._identifier}|__{'' if in_chain else '|_ROOT_'}")
        if not text and self._peek("/"):
            self._refuse("expected a second '/', to end the regular expression", self._at)
        if not text:
            hint = " (put other labels between slashes)" * bool(self._peek(r"[0-9.,$:#_]"))
            self._expected(f"a label, a /regular expression/ or __{hint}")
        try:
            return described(text, in_chain=in_chain)
        except DerppError as error:
            self._refuse(f"in the regular expression {quoted(text)}, {error.cause}")

    def _variables(self, description: Description) -> tuple[tuple[int, str], ...]:
        variables = []
        while self._take("#"):
            group = int(self._need("[0-9]{1,9}", "the number of a group"))
            if description.has_groups and group > description.expression.groups:
                self._refuse(f"the regular expression has no group {group}")
            self._need("%", "'%' and the name of a variable")
            variables.append((group, self._need(self._identifier, "the name of a variable")))
        return tuple(variables)

    def _reference(self, sign: str, description: Description) -> Node:
        if (name := self._need(self._identifier, "a name")) not in self._names:
            self._refuse(f"expected the name of an earlier node, not {quoted(name)}")
        if sign == "=":
            return Node(description, same_node=name)
        return Node(description, self._new_name(), same_label=name)

    def _new_name(self) -> str | None:
        if not self._take(_NAMING):
            return None
        if (name := self._need(self._identifier, "a name")) in self._names:
            self._refuse(
                f"an earlier node is named {quoted(name)}; write ={name} alone for that node"
            )
        self._names.add(name)
        return name
